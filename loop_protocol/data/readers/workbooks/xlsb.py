"""`.xlsb`, rewritten so that errors and percentages can be seen. Record numbers are MS-XLSB's."""

import struct
from collections.abc import Iterator

from loop_protocol.data.readers.workbooks.markup import ERRORS, PERCENT, Markup, shows_percent
from loop_protocol.data.readers.workbooks.package import Package

_ROW, _SHORT_NUMBER, _TEXT = 0, 2, 6
_VALUES, _NUMBERS, _ERRORS = range(2, 12), (2, 5, 9), (3, 11)
_FORMAT, _STYLE, _SHEET, _MERGE, _CELL_STYLES = 44, 47, 156, 176, 617


def prepare(package: Package) -> dict[str, Markup]:
    targets, styles, markups = package.targets("workbook.bin"), _percent_styles(package), {}
    for kind, body in _records(package["xl/workbook.bin"]):
        if kind == _SHEET:
            link, end = _string(body, 8)
            if (name := targets.get(link, "")) in package:
                markups[_string(body, end)[0]] = markup = Markup()
                package[name] = b"".join(_rewritten(package[name], styles, markup))
    return markups


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _whole(part, at)
        size, at = _whole(part, at)
        yield kind, part[at : at + size]
        at += size


def _whole(part: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while part[at] & 0x80 and shift < 21:
        value, shift, at = value | (part[at] & 0x7F) << shift, shift + 7, at + 1
    return value | (part[at] & 0x7F) << shift, at + 1


def _written(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _written(value >> 7)


def _first(body: bytes) -> int:
    return int.from_bytes(body[:4], "little")


def _style(cell: bytes) -> int:
    return int.from_bytes(cell[4:7], "little")


def _string(body: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * _first(body[at:])
    return body[at + 4 : end].decode("utf-16-le", "replace"), end


def _percent_styles(package: Package) -> set[int]:
    if "xl/styles.bin" not in package:
        return set()
    codes, formats = dict[int, str](), list[int]()
    for kind, body in _records(package["xl/styles.bin"]):
        if kind == _FORMAT:
            codes[int.from_bytes(body[:2], "little")] = _string(body, 2)[0]
        elif kind == _CELL_STYLES:
            formats.clear()
        elif kind == _STYLE:
            formats.append(int.from_bytes(body[2:4], "little"))
    return {at for at, key in enumerate(formats) if shows_percent(key, codes.get(key))}


def _number(kind: int, cell: bytes) -> float:
    if kind != _SHORT_NUMBER:
        return float(struct.unpack_from("<d", cell, 8)[0])
    (bits,) = struct.unpack_from("<i", cell, 8)
    value = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return float(value / 100 if bits & 1 else value)


def _rewritten(sheet: bytes, percent_styles: set[int], markup: Markup) -> Iterator[bytes]:
    rows, columns, cells, row = set[int](), set[int](), 0, 0
    for kind, body in _records(sheet):
        if kind == _ROW:
            row = _first(body)
        elif kind in _VALUES:
            rows.add(row)
            columns.add(_first(body))
            cells += 1
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            markup.merges.append(((top, left), (bottom, right)))
    markup.close_gaps(rows, columns, cells)
    for kind, body in _records(sheet):
        text = None
        if kind == _ROW:
            body = struct.pack("<I", markup.row_at(_first(body))) + body[4:]
        elif kind in _VALUES:
            body = struct.pack("<I", markup.column_at(_first(body))) + body[4:]
        if kind in _ERRORS:
            text = ERRORS.get(body[8], "#VALUE!")
        elif kind in _NUMBERS and _style(body) in percent_styles:
            text = f"{PERCENT}{_number(kind, body)!r}"
        if text:
            kind, body = _TEXT, body[:8] + struct.pack("<I", len(text)) + text.encode("utf-16-le")
        yield _written(kind) + _written(len(body)) + body
