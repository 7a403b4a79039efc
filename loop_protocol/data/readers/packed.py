"""One file, compressed."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable

from loop_protocol.data import limits
from loop_protocol.errors import DataError

_BLOCK = 1 << 24


def _inflate(content: bytes, most: int) -> bytes:
    stream = zlib.decompressobj()
    unpacked = stream.decompress(content, most)
    if len(unpacked) < most and not stream.eof:
        raise EOFError
    return unpacked


def _streamed(
    open_stream: Callable[[io.BytesIO], io.BufferedIOBase],
) -> Callable[[bytes, int], bytes]:
    def read(content: bytes, most: int) -> bytes:
        unpacked = io.BytesIO()
        with open_stream(io.BytesIO(content)) as stream:
            while block := stream.read(min(_BLOCK, most - unpacked.tell())):
                unpacked.write(block)
        return unpacked.getvalue()

    return read


_METHODS = (
    (rb"\x1f\x8b", "gzip", _streamed(lambda file: gzip.GzipFile(fileobj=file))),
    (rb"BZh\d1AY", "bzip2", _streamed(bz2.BZ2File)),
    (rb"\xfd7zXZ", "xz", _streamed(lzma.LZMAFile)),
    # Compressed Dataset-JSON.
    (rb"x[\x01\x9c\xda]", "zlib", _inflate),
)


def unpack(content: bytes, only: int | None = None) -> tuple[bytes, str | None]:
    """The content, or `only` its first bytes, and the method if it was compressed."""
    for magic, method, read in _METHODS:
        if re.match(magic, content):
            try:
                unpacked = read(content, only or limits.UNPACKED_BYTES + 1)
            except (EOFError, OSError, zlib.error, lzma.LZMAError):
                raise DataError(
                    f"is compressed with {method}, but is damaged or cut off."
                ) from None
            limits.check(len(unpacked), limits.UNPACKED_BYTES, "bytes once unpacked")
            return unpacked, method
    return content, None
