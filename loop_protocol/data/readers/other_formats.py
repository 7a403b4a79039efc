"""Formats that are not read. Each is named, so that none is taken for damaged text."""

import re
from contextlib import suppress

from loop_protocol.errors import DataError
from loop_protocol.plan.yaml_source import marked_encoding

_EXPORT = "Export the data as CSV, Excel, Stata, SPSS or SAS."
_SAVE = "Open it in a spreadsheet program, and save it as `.xlsx` or CSV."
_UNPACK = "Unpack it, and give the data file."
_FORMATS = (
    (rb"\s*<\?xml.{0,1000}office:spreadsheet", "an Excel 2003 XML workbook", _SAVE),
    (rb"\s*<\?xml.{0,1000}<ODM\b", "CDISC ODM or Define XML", _EXPORT),
    (
        rb"(?i:\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|meta|style|table|div)\b)"
        rb"|MIME-Version:",
        "a web page (HTML), whatever its name",
        _SAVE,
    ),
    (rb"\s*<\?xml", "XML", _EXPORT),
    (rb'\s*\[\s*(\{\s*"|\[)', "JSON, but not CDISC Dataset-JSON", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\{\\rtf", "an RTF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "a picture", _EXPORT),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb".{4}Standard (Jet|ACE) DB", "an Access database", _EXPORT),
    (rb"ARROW1\0|FEA1\0", "an Arrow or Feather file", "Save it as Parquet."),
    (rb"MATLAB \d", "a MATLAB file", _EXPORT),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"\x80[\2-\5]", "a Python pickle", "Save it as Parquet or CSV."),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"\*\*COMPRESSED\*\*|LIB CONTROL ", "a SAS CPORT file", "Export it with the XPORT engine."),
    (rb"\0{12}\xc2\xea\x81\x63", "a SAS catalogue, which holds no data", "Give the data set."),
    (rb".{8}ENCRYPTEDSAV", "an encrypted SPSS file", "Save it without a password."),
    (rb"Salted__|-----BEGIN PGP MESSAGE|age-encryption\.org/", "encrypted", "Decrypt it first."),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file with `git lfs pull`."),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ", "compressed twice", _UNPACK),
)


def refuse_other_format(content: bytes) -> None:
    start = content[:4000].removeprefix(b"\xef\xbb\xbf")
    if encoding := marked_encoding(start):
        with suppress(UnicodeError):
            start = start.decode(encoding).encode()
    for magic, kind, remedy in _FORMATS:
        if re.match(magic, start, re.DOTALL):
            raise DataError(f"is {kind}. {remedy}")
