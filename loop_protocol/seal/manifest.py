"""`SHA256SUMS`, as `sha256sum` writes and checks it."""

import hashlib
import re
from collections.abc import Iterator

from loop_protocol.errors import VerificationError
from loop_protocol.seal.bundle import Files, is_safe

_LINE = re.compile(r"([0-9a-f]{64}) [ *](.+)")


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def write_manifest(files: Files) -> bytes:
    return "".join(f"{sha256(files[name])}  {name}\n" for name in sorted(files)).encode()


def read_manifest(content: bytes) -> dict[str, str]:
    listed: dict[str, str] = {}
    lines = content.decode(errors="replace").replace("\r\n", "\n").removesuffix("\n").split("\n")
    for number, line in enumerate(lines, 1):
        if not (match := _LINE.fullmatch(line)):
            raise VerificationError(f"SHA256SUMS, line {number}, is not a hash and a file name")
        name = match[2].removeprefix("./")
        if not is_safe(name) or name in listed:
            raise VerificationError(f"SHA256SUMS lists {name!r} twice or outside the folder")
        listed[name] = match[1]
    return listed


def other_line_ends(content: bytes) -> tuple[bytes, bytes]:
    plain = content.replace(b"\r\n", b"\n")
    return plain, plain.replace(b"\n", b"\r\n")


def discrepancies(listed: dict[str, str], files: Files) -> Iterator[str]:
    for name in sorted(listed.keys() | files.keys()):
        if name not in files:
            yield f"{name} is missing"
        elif name not in listed:
            yield f"{name} was added"
        elif sha256(files[name]) != listed[name]:
            only_ends = listed[name] in map(sha256, other_line_ends(files[name]))
            yield f"{name} {'differs only in its line ends' if only_ends else 'was changed'}"
