"""What every reader gives: the wanted columns, cell by cell, not yet interpreted."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import reduce
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from pyarrow import compute

from loop_protocol.estimator.arrays import Bools, Floats, Ints
from loop_protocol.strict import LARGEST_WHOLE


@dataclass(frozen=True)
class Cells:
    """One column. A cell is a stored number, or else text, which may be empty."""

    text: Any
    """An Arrow array of strings."""
    numbers: Floats
    """NaN where the cell is not a stored number."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """The file's value labels, by code."""

    @classmethod
    def of_text(cls, text: Any) -> "Cells":
        return cls(text, np.full(len(text), np.nan))

    @classmethod
    def of_numbers(cls, numbers: Floats, single: bool = False) -> "Cells":
        if single:
            # A 4-byte 5.59 is 5.590000152587891 as a double, but 5.59 in any other export.
            numbers = numbers.astype(np.float32).astype(str).astype(np.float64)
        return cls(pa.repeat("", len(numbers)), numbers)

    @classmethod
    def of_values(cls, values: Sequence[Any]) -> "Cells":
        split = [_split(value) for value in values]
        numbers = np.array([number for _, number in split], dtype=np.float64)
        return cls(pa.array([text for text, _ in split], pa.large_string()), numbers)


def _filled_rows(columns: Iterable[Cells]) -> Bools:
    """The rows that hold anything in any of these columns."""
    filled = (
        ~np.isnan(cells.numbers)
        | (compute.utf8_length(compute.utf8_trim_whitespace(cells.text)).to_numpy() > 0)
        for cells in columns
    )
    return np.asarray(reduce(np.logical_or, filled))


def _split(value: Any) -> tuple[str, float]:
    if value is None:
        return "", np.nan
    if isinstance(value, bool):
        return str(value).upper(), np.nan
    if isinstance(value, float) or (
        isinstance(value, int | Decimal) and -LARGEST_WHOLE <= value <= LARGEST_WHOLE
    ):
        return "", float(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value), np.nan


def spell(number: float) -> str:
    """A stored number as a text file would have it."""
    return str(int(number)) if abs(number) < 1e18 and number == int(number) else f"{number:.15g}"


@dataclass(frozen=True)
class Sheet:
    columns: dict[str, Cells]
    """By the plan's name for each."""
    header: list[str]
    """Every column's name in the file."""
    row_numbers: Ints
    """Where a person would look for each row: its line, or its observation number."""
    notes: list[str]
    """How the file was read, starting with its format."""
    thousands_point: Literal["never", "unlikely", "likely"] = "unlikely"
    """Whether a file like this would write 1234 as `1.234`."""

    def without_empty_rows(self, every_column: Iterable[Cells]) -> "Sheet":
        """`every_column` of the file is read only if some row has nothing in the plan's."""
        if not self.columns or _filled_rows(self.columns.values()).all():
            return self
        kept = _filled_rows(every_column)
        columns = {
            name: replace(cells, text=cells.text.filter(kept), numbers=cells.numbers[kept])
            for name, cells in self.columns.items()
        }
        return replace(self, columns=columns, row_numbers=self.row_numbers[kept])
