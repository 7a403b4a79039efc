"""Stata, SPSS and SAS files. The values that they declare missing arrive as missing."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyreadstat

from loop_protocol.data import limits
from loop_protocol.data.readers.cells import Cells, Sheet, spell
from loop_protocol.data.readers.header import Request
from loop_protocol.errors import DataError

_READERS: dict[str, Callable[..., Any]] = {
    "Stata": pyreadstat.read_dta,
    "SPSS": pyreadstat.read_sav,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}
_XPORT_CARD = 80
_COLUMNS_AT_ONCE = 100


def read_labelled(kind: str, content: bytes, request: Request) -> Sheet:
    header, expected = (
        (about := _parse(kind, content, metadataonly=True)[1]).column_names,
        about.number_rows,
    )
    limits.check(expected or 0, limits.ROWS, "rows")
    names = {column: header[at] for column, at in request.locate(header).items()}
    if not names:
        return Sheet({}, header, np.arange(0), [kind])
    widths = about.variable_storage_width
    values, about = _parse(kind, content, usecols=list(names.values()), row_limit=limits.ROWS + 1)
    columns = {column: _cells(values[name], name, about) for column, name in names.items()}
    rows = len(next(iter(columns.values())).numbers)
    limits.check(rows, limits.ROWS, "rows")
    if kind == "SAS transport":
        _check_transport_ends(content, rows * sum(widths.values()))
    elif expected is not None and 0 <= expected != rows:
        raise DataError(f"declares {expected:,} rows but holds {rows:,}. Is it cut off?")
    sheet = Sheet(columns, header, np.arange(1, rows + 1), [f"{kind} file"])
    return sheet.without_empty_rows(_every_column(kind, content, header))


def _every_column(kind: str, content: bytes, header: list[str]) -> Iterator[Any]:
    for start in range(0, len(header), _COLUMNS_AT_ONCE):
        values, about = _parse(kind, content, usecols=header[start : start + _COLUMNS_AT_ONCE])
        yield from (_cells(column, name, about).filled for name, column in values.items())


def _parse(kind: str, content: bytes, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return _READERS[kind](io.BytesIO(content), output_format="dict", **options)
        except UnicodeDecodeError:
            # Older versions of these formats do not record their encoding.
            options["encoding"] = "WINDOWS-1252"
            return _READERS[kind](io.BytesIO(content), output_format="dict", **options)


def _cells(values: Any, name: str, about: Any) -> Cells:
    cells = Cells.of_values(values.tolist() if isinstance(values, np.ndarray) else values)
    if about.readstat_variable_types[name] == "float":
        cells = replace(cells, numbers=Cells.of_numbers(cells.numbers, single=True).numbers)
    labels = {
        code.strip() if isinstance(code, str) else spell(code): label
        for code, label in about.variable_value_labels.get(name, {}).items()
    }
    return replace(cells, labels=labels)


def _check_transport_ends(content: bytes, used: int) -> None:
    """The format stores no row count, but only padding may follow the last whole row."""
    if len(re.findall(rb"HEADER RECORD\*{7}MEMB", content)) > 1:
        raise DataError("holds more than one data set. Export the right one alone.")
    start = content.index(b"HEADER RECORD*******OBS") + _XPORT_CARD
    if len(content) % _XPORT_CARD or content[start + used :].strip(b" \0"):
        raise DataError("ends in the middle of a row. Is it cut off?")
