"""One reader for each format, chosen by the file's content and never by its name."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from loop_protocol.data import limits
from loop_protocol.data.readers.cells import Sheet
from loop_protocol.data.readers.delimited import read_delimited
from loop_protocol.data.readers.excel import read_workbook
from loop_protocol.data.readers.header import Request
from loop_protocol.data.readers.labelled import read_labelled
from loop_protocol.data.readers.parquet import read_parquet
from loop_protocol.errors import DataError

_FORMATS: tuple[tuple[bytes, str, Callable[[bytes, Request], Sheet]], ...] = (
    (rb"PAR1\x15", "Parquet", read_parquet),
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "Excel", read_workbook),
    (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "Stata", partial(read_labelled, "Stata")),
    (rb"\$FL[23]", "SPSS", partial(read_labelled, "SPSS")),
    (rb"\x00{12}\xc2\xea\x81\x60", "SAS", partial(read_labelled, "SAS")),
    (rb"HEADER RECORD\*{7}LIB", "SAS transport", partial(read_labelled, "SAS transport")),
)
_COMPRESSED = rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf"


def read_bytes(path: Path) -> bytes:
    """Read once, so that the bytes hashed are the bytes analysed."""
    try:
        limits.check(path.stat().st_size, limits.FILE_BYTES, "bytes")
        if path.is_char_device():
            raise DataError("is not a file.")
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"cannot be read: {error.strerror}.") from None


def read_sheet(content: bytes, request: Request) -> Sheet:
    if re.match(_COMPRESSED, content):
        raise DataError("is compressed. Unpack it and give the data file.")
    for magic, kind, read in _FORMATS:
        if re.match(magic, content):
            try:
                return read(content, request)
            except (DataError, KeyboardInterrupt, MemoryError, SystemExit):
                raise
            # Each library has errors of its own, and a Rust panic is not even an Exception.
            except BaseException as error:
                cause = " ".join(str(error).split())[:200]
                raise DataError(
                    f"cannot be read as {kind} ({cause}). Is it cut off, or protected by a "
                    "password?"
                ) from None
    return read_delimited(content, request)
