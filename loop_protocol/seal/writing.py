"""Write a file or folder whole or not at all, and never over anything."""

import io
import os
import re
import secrets
import shutil
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from loop_protocol.errors import LoopProtocolError
from loop_protocol.seal.user import keep_private

PRIVATE = 0o600
_SIGNATURE = "SHA256SUMS.p7s"
# A virus scanner or a search indexer holds a new file for a moment.
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 3)


class AlreadyThereError(LoopProtocolError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} already exists, and nothing is overwritten. Choose another name.")


class NotMovedError(LoopProtocolError):
    def __init__(self, path: Path, kept: Path, error: OSError) -> None:
        super().__init__(
            f"Cannot write {path}: {error.strerror}. The finished work is kept as {kept}; rename "
            "it yourself."
        )


def check_free(path: Path) -> None:
    """Fail before long work, where writing its result is bound to."""
    if os.path.lexists(path):
        raise AlreadyThereError(path)
    parents = [p for p in Path(os.path.realpath(path)).parents if os.path.exists(p)]  # noqa: PTH110
    if not parents[0].is_dir() or not os.access(parents[0], os.W_OK):
        raise LoopProtocolError(f"Cannot write {path}: {parents[0]} is not a writable folder.")
    for parent in parents:
        if os.path.lexists(parent / _SIGNATURE) and os.path.lexists(parent / "signer.pem"):
            raise LoopProtocolError(
                f"{path} is inside the sealed folder {parent}, which would then fail to verify."
            )


@contextmanager
def _staging(path: Path) -> Iterator[Path]:
    staged, keep = path.with_name(f".partial-{secrets.token_hex(8)}"), False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield staged
    except NotMovedError:
        keep = True
        raise
    except OSError as error:
        if os.path.lexists(path):
            raise AlreadyThereError(path) from None
        raise LoopProtocolError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        if not keep:
            shutil.rmtree(staged, ignore_errors=True)
            with suppress(OSError):
                staged.unlink()
    _sync(path.parent)


def _move(staged: Path, path: Path, attempt: Callable[[Path, Path], object]) -> None:
    for pause in (*_PAUSES, None):
        try:
            attempt(staged, path)
            return
        except OSError as error:
            if os.path.lexists(path):
                raise
            if pause is None:
                raise NotMovedError(path, staged, error) from None
            time.sleep(pause)


def _create(path: Path, content: bytes, mode: int = 0o666) -> None:
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        if mode == PRIVATE:
            keep_private(path)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _sync(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder.
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def write_file(path: Path, content: bytes, mode: int = 0o666) -> None:
    check_free(path)
    with _staging(path) as staged:
        _create(staged, content, mode)
        _move(staged, path, _link)


def _link(staged: Path, path: Path) -> None:
    try:
        # Unlike a rename, a link fails if the name has been taken meanwhile.
        os.link(staged, path)
    except FileExistsError:
        raise
    except OSError:  # This file system has no links, so claim the name first.
        _create(path, b"")
        try:
            staged.replace(path)
        except OSError:
            path.unlink()
            raise


def write_folder(path: Path, files: Mapping[str, bytes], mode: int = 0o666) -> None:
    """As a zip, if the name ends in `.zip`."""
    if path.suffix.lower() == ".zip":
        return write_file(path, _zipped(path.stem, files), mode)
    check_free(path)
    with _staging(path) as staged:
        # The signature goes last, so that what a power cut leaves cannot verify.
        for name in sorted(files, key=lambda name: (name == _SIGNATURE, name.count("/"))):
            (staged / name).parent.mkdir(parents=True, exist_ok=True)
            _create(staged / name, files[name], mode)
        for folder in {(staged / name).parent for name in files}:
            _sync(folder)
        # Renaming onto a folder that holds anything fails, so a race has one winner.
        _move(staged, path, Path.rename)
    return None


def _zipped(folder: str, files: Mapping[str, bytes]) -> bytes:
    content = io.BytesIO()
    # The zip may be unpacked on a system that allows fewer names than this one.
    folder = re.sub(r"[^\w .+-]", "-", folder).strip(" .") or "sealed"
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in sorted(files):
            archive.writestr(f"{folder}/{name}", files[name])
    return content.getvalue()
