"""Write a DataFrame in each format, with other people's writers."""

import io
import tempfile
from pathlib import Path

import pyreadstat


def _readstat(write):
    def written(frame, **options):
        with tempfile.TemporaryDirectory() as folder:
            write(frame, path := Path(folder, "file"), **options)
            return path.read_bytes()

    return written


def _pandas(method, **fixed):
    def written(frame, **options):
        getattr(frame, method)(content := io.BytesIO(), **fixed, **options)
        return content.getvalue()

    return written


WRITERS = {
    "csv": _pandas("to_csv", index=False),
    "xlsx": _pandas("to_excel", index=False, engine="openpyxl"),
    "parquet": _pandas("to_parquet"),
    "dta": _pandas("to_stata", write_index=False, version=118),
    "old dta": _pandas("to_stata", write_index=False, version=114),
    "sav": _readstat(pyreadstat.write_sav),
    "xpt": _readstat(pyreadstat.write_xport),
    "sas7bdat": _readstat(pyreadstat.write_sas7bdat),
}
