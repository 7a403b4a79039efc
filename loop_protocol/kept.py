"""Compiled code, kept beside a module's bytecode and so trusted as that is. It is safe to lose."""

import hashlib
import os
from contextlib import suppress
from importlib.util import MAGIC_NUMBER, cache_from_source
from pathlib import Path

_DIGEST_BYTES = 32


def beside(module_file: str, suffix: str) -> Path:
    return Path(cache_from_source(module_file)).with_suffix(suffix)


def with_digest(content: bytes) -> bytes:
    return hashlib.sha256(MAGIC_NUMBER + content).digest() + content


def if_intact(stored: bytes) -> bytes | None:
    """Damaged code may still load, and then crash or give another result."""
    content = stored[_DIGEST_BYTES:]
    return content if with_digest(content) == stored else None


def load(path: Path) -> bytes | None:
    with suppress(OSError):
        return if_intact(path.read_bytes())
    return None


def save(path: Path, content: bytes) -> None:
    draft = path.with_name(f"{path.name}.{os.getpid()}")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(with_digest(content))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
