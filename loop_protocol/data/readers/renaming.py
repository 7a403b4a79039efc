"""Renames choose the header's row as well as its columns, and must hide nothing by that."""

import re
from collections.abc import Sequence

from loop_protocol.data.readers.header import Request
from loop_protocol.errors import DataError
from loop_protocol.plan.columns import column_key

_NUMBER = re.compile(r"\s*[-+]?[0-9][0-9.,]*\s*")
Row = list[str]


def hidden_columns(
    request: Request, above: Sequence[Row], header: Row, below: Sequence[Row]
) -> list[str]:
    """Renamed columns whose own names head another column, in a further row of headings."""
    if not request.renames:
        return []
    read, either = request.locate(header), request.own_names_first
    # A title or a group's name fills less of its row.
    headings = [row for row in above if _filled(header) - 1 <= _filled(row) <= len(header)]
    if headings:  # Rows of headings may repeat each other, so the likeliest are left out.
        _refuse_values(header, [*headings[2:], *below[1:]], list(read.values()))
    headings += [row for row in below[:1] if not any(map(_NUMBER.fullmatch, row))]
    headings += [row for row in (*above, *below) if either.score(row) == len(request.columns)]
    found = {
        # R gives its row names no heading.
        (column_key(cell), at + (not header[0] and len(row) == len(header) - 1))
        for row in headings
        for at, cell in enumerate(row)
    }
    return [
        name
        for name, place in read.items()
        if name in request.renames and any(k == column_key(name) and at != place for k, at in found)
    ]


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _refuse_values(header: Row, rows: Sequence[Row], places: Sequence[int]) -> None:
    """A participant's row, taken for the header, would drop everyone above it."""
    others = [row for row in rows if row != header and len(row) >= len(header)]
    values = [
        header[at]
        for at in places
        if _NUMBER.fullmatch(header[at]) or any(row[at] == header[at] for row in others)
    ]
    if 2 * len(values) > len(places):
        raise DataError(
            f"has `{values[0]}` in a row of data, so --columns cannot name a column by it. Give "
            "the names in the file's header."
        )
