"""Everything wrong with a file's content, gathered so that it can be told at once."""

from collections.abc import Callable

import numpy as np

from loop_protocol.errors import DataError
from loop_protocol.estimator.arrays import Bools, Ints

_SHOWN = 5


def quoted(value: str) -> str:
    return f"`{' '.join(value[:60].splitlines())}`" if value.strip() else "(blank)"


class Faults:
    def __init__(self, row_numbers: Ints) -> None:
        self._row_numbers = row_numbers
        self._found: dict[str, None] = {}

    def in_rows(self, column: str, fault: str, faulty: Bools, value: Callable[[int], str]) -> None:
        """Note the first few of the `faulty` rows, if there are any."""
        if len(rows := np.flatnonzero(faulty)):
            shown = [f"row {self._row_numbers[row]} {quoted(value(row))}" for row in rows[:_SHOWN]]
            more = f", and {len(rows) - _SHOWN:,} more" if len(rows) > _SHOWN else ""
            self.add(f"column `{column}`: {fault}: {', '.join(shown)}{more}")

    def add(self, message: str) -> None:
        self._found[message] = None

    def raise_any(self) -> None:
        if self._found:
            raise DataError("\n".join(self._found))
