"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum

from loop_protocol.data import limits
from loop_protocol.data.readers.cells import Cells, Sheet, spell
from loop_protocol.data.readers.header import Request
from loop_protocol.errors import DataError
from loop_protocol.plan.columns import column_key

_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\b[^>]*\bt=)["']e["']""")
_UNCALCULATED = re.compile(
    rb'<c (r="\w+")(?![^>]*"str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_OPEN_ERROR_CELL = re.compile(rb'(<table:table-cell\b[^<>]*)calcext:value-type="error"([^<>]*)')
_OPEN_VALUE = re.compile(rb'office:(?:string-)?value(?:-type)?="[^"]*"')
_CELL_COLUMN = re.compile(rb'<c r="([A-Z]{1,3})[0-9]+"[^>/]*>')
_CELL_ROW = re.compile(rb'<c r="[A-Z]{1,3}([0-9]+)"[^>/]*>')


def read_workbook(content: bytes, request: Request) -> Sheet:
    if content.startswith(b"PK"):
        content = _with_errors_as_text(content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if request.sheet is not None:
        if not (chosen := [n for n in names if column_key(n) == column_key(request.sheet)]):
            raise DataError(f"has no sheet `{request.sheet}`; it has {_listed(names)}.")
        names = chosen
    scores = {name: _best_header(book.get_sheet_by_name(name), request) for name in names}
    name = max(names, key=lambda name: scores[name][0])
    fitting = [name for name in names if scores[name][0] == len(request.columns) > 0]
    if len(fitting) > 1:
        raise DataError(
            f"has the plan's columns in more than one sheet: {_listed(fitting)}. Save the right "
            "one in a file of its own, or name it under `data.sheet` before locking."
        )
    grid, top = book.get_sheet_by_name(name).to_python(skip_empty_area=False), scores[name][1]
    if not grid:
        raise DataError("is empty.")
    header = _names(grid[top])
    filled = [at for at in range(top + 1, len(grid)) if any(str(c).strip() for c in grid[at])]
    limits.check(len(filled), limits.ROWS, "rows")
    columns = {
        column: Cells.of_values([grid[row][at] for row in filled])
        for column, at in request.locate(header).items()
    }
    notes = [f"Workbook, sheet `{name}`", *[f"The header is in row {top + 1}"] * (top > 0)]
    return Sheet(columns, header, np.array(filled, dtype=np.int64) + 1, notes)


def _listed(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _names(row: list[Any]) -> list[str]:
    return [spell(cell) if isinstance(cell, float) else str(cell) for cell in row]


def _best_header(sheet: Any, request: Request) -> tuple[int, int]:
    """The score and index of the likeliest header."""
    top = sheet.to_python(skip_empty_area=False, nrows=limits.HEADER_ROWS)
    scores = [request.score(_names(row)) for row in top] or [0]
    return max(scores), scores.index(max(scores))


def _with_errors_as_text(content: bytes) -> bytes:
    """Calamine reads `#DIV/0!`, and a formula saved without its value, as an empty cell."""
    patched = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(patched, "w") as target:
        if not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(source.namelist()):
            raise DataError("is a zip archive, not a workbook. Unpack it and give the data file.")
        size = sum(entry.file_size for entry in source.infolist())
        limits.check(size, limits.UNPACKED_BYTES, "bytes once unpacked")
        for name in dict.fromkeys(source.namelist()):
            part = source.read(name)
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                _check_extent(part)
                part = _ERROR_CELL.sub(rb'\1"str"', part)
                part = _UNCALCULATED.sub(rb'<c \1 t="str"><v>#UNCALCULATED!</v></c>', part)
            elif name == "content.xml":
                part = _OPEN_ERROR_CELL.sub(_as_open_text, part)
            target.writestr(name, part)
    return patched.getvalue()


def _as_open_text(cell: re.Match[bytes]) -> bytes:
    return b' office:value-type="string" '.join(_OPEN_VALUE.sub(b"", s) for s in cell.groups())


def _check_extent(sheet: bytes) -> None:
    """Calamine allocates the whole rectangle, so one far-off cell could exhaust the memory."""
    last = max({(len(m[1]), m[1]) for m in _CELL_COLUMN.finditer(sheet)}, default=(0, b""))[1]
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
    rows = max((int(m[1]) for m in _CELL_ROW.finditer(sheet)), default=0)
    limits.check(rows * columns, limits.WORKSHEET_CELLS, "cells in a sheet's used range")
