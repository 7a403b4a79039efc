"""A data file, opened as the columns that a plan reads."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from loop_protocol.data.readers import read_sheet
from loop_protocol.data.readers.cells import Sheet
from loop_protocol.data.readers.header import Request
from loop_protocol.data.values import numerals
from loop_protocol.data.values.column import Column
from loop_protocol.data.values.faults import Faults
from loop_protocol.errors import DataError
from loop_protocol.plan.columns import named_values, uses_of
from loop_protocol.plan.models import Plan


@dataclass(frozen=True)
class Source:
    file_hash: str
    sheet: Sheet
    columns: dict[str, Column]
    faults: Faults
    notes: list[str]

    @classmethod
    def open(cls, plan: Plan, content: bytes, request: Request) -> "Source":
        sheet = read_sheet(content, request)
        if len(sheet.row_numbers) == 0:
            raise DataError("has a header but no rows.")
        numeric = {use.column for use in uses_of(plan) if use.kind in ("number", "binary")}
        mark = numerals.decimal_mark(
            sheet, sorted(numeric & sheet.columns.keys()), plan.data.decimal
        )
        faults = Faults(sheet.row_numbers)
        columns = {
            name: Column(
                name, cells, plan.data.declared(name), named_values(plan, name), mark, faults
            )
            for name, cells in sheet.columns.items()
        }
        notes = [*sheet.notes, *["Numbers have decimal commas"] * (mark == "comma")]
        return cls(hashlib.sha256(content).hexdigest(), sheet, columns, faults, notes)

    def __len__(self) -> int:
        return len(self.sheet.row_numbers)


@contextmanager
def naming(file: object) -> Iterator[None]:
    """Begin each line of a data error with the file that it is about."""
    try:
        yield
    except DataError as error:
        raise DataError("\n".join(f"{file}: {line}" for line in str(error).split("\n"))) from None
