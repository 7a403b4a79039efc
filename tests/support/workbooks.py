"""One small sheet in each kind of workbook, with cells that are more than their values."""

import io
import struct
import zipfile
from dataclasses import dataclass

import openpyxl
import xlwt


@dataclass(frozen=True)
class Percent:
    value: float


@dataclass(frozen=True)
class Merged:
    """Down this many rows."""

    value: str
    rows: int


DIVISION_BY_ZERO = "#DIV/0!"


def cells_of(frame):
    """By (row, column)."""
    lines = [frame.columns, *frame.astype(object).to_numpy()]
    return {(r, c): v for r, line in enumerate(lines) for c, v in enumerate(line) if v is not None}


def zipped(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx(cells):
    book = openpyxl.Workbook()
    for (row, column), held in cells.items():
        cell = book.active.cell(row + 1, column + 1, getattr(held, "value", held))
        if isinstance(held, Percent):
            cell.number_format = "0.0%"
        elif isinstance(held, Merged):
            book.active.merge_cells(None, row + 1, column + 1, row + held.rows, column + 1)
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls(cells):
    sheet = (book := xlwt.Workbook()).add_sheet("Sheet")
    percent = xlwt.easyxf(num_format_str="0.0%")
    for (row, column), held in cells.items():
        if isinstance(held, Percent):
            sheet.write(row, column, held.value, percent)
        elif isinstance(held, Merged):
            sheet.write_merge(row, row + held.rows - 1, column, column, held.value)
        elif held == DIVISION_BY_ZERO:
            sheet.row(row).set_cell_error(column, held)
        else:
            sheet.write(row, column, held)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _record(kind, body=b""):
    head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
    return bytes([*head, len(body)]) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(cells):
    body, merges, last = b"", b"", None
    for (row, column), held in sorted(cells.items()):
        body += _record(0, struct.pack("<I", row) + bytes(21)) * (row != last)
        start, value = struct.pack("<II", column, isinstance(held, Percent)), held
        value, last = getattr(held, "value", held), row
        if value == DIVISION_BY_ZERO:
            body += _record(3, start + b"\7")
        elif isinstance(value, str):
            body += _record(6, start + _wide(value))
        elif isinstance(held, Percent) and round(value, 2) == value:
            body += _record(2, start + struct.pack("<i", round(100 * value) << 2 | 3))
        else:
            body += _record(5, start + struct.pack("<d", value))
        if isinstance(held, Merged):
            merges += _record(176, struct.pack("<4I", row, row + held.rows - 1, column, column))
    sheet = _record(129) + _record(148, bytes(16)) + _record(145) + body + _record(146) + merges
    styles = b"".join(_record(47, struct.pack("<HH", 0, key) + bytes(12)) for key in (0, 10))
    entry = _record(156, struct.pack("<II", 0, 1) + _wide("rId1") + _wide("Sheet"))
    link = '<Relationship Id="rId1" Type="worksheet" Target="worksheets/sheet1.bin"/>'
    return zipped(
        {
            "xl/workbook.bin": _record(131) + _record(143) + entry + _record(144) + _record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/styles.bin": _record(617, struct.pack("<I", 2)) + styles + _record(618),
            "xl/worksheets/sheet1.bin": sheet + _record(130),
        }
    )


def _open_cell(held):
    value = getattr(held, "value", held)
    if held is None:
        return "<table:table-cell/>"
    if isinstance(value, str):
        more = f' table:number-rows-spanned="{held.rows}"' if isinstance(held, Merged) else ""
        more += ' calcext:value-type="error"' * (value == DIVISION_BY_ZERO)
        typed = f'office:value-type="string"{more}'
    else:
        kind = "percentage" if isinstance(held, Percent) else "float"
        typed = f'office:value-type="{kind}" office:value="{value}"'
    return f"<table:table-cell {typed}><text:p>{value}</text:p></table:table-cell>"


def ods(cells):
    body, last, width = "", -1, max(column for _, column in cells) + 1
    for row in sorted({row for row, _ in cells}):
        if gap := row - last - 1:
            body += f'<table:table-row table:number-rows-repeated="{gap}"><table:table-cell/>'
            body += "</table:table-row>"
        line, last = "".join(_open_cell(cells.get((row, at))) for at in range(width)), row
        body += f"<table:table-row>{line}</table:table-row>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f'<table:table table:name="Sheet">{body}</table:table>',
        }
    )


WORKBOOKS = {"xlsx": xlsx, "xls": xls, "xlsb": xlsb, "ods": ods}
