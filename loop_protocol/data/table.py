"""The typed table: everything that the analysis may know about the data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Factor:
    """A categorical column: `codes` index `levels`, and -1 is missing."""

    codes: NDArray[np.int64]
    levels: tuple[str, ...]


@dataclass(frozen=True)
class Exclusion:
    """Rows left out for one reason. The arm is None where such a row names none of the plan's."""

    reason: str
    arm: str | None
    rows: int


@dataclass(frozen=True)
class Table:
    """The eligible rows, in canonical order. Missing numbers are NaN.

    Nothing here depends on the file's format, dialect, row order or column order.
    """

    hash: str
    """SHA-256 of the canonical form of every cell that the plan reads."""
    ids: tuple[str, ...] | None
    arm: Factor
    """Levels are the plan's arms, control first."""
    block: Factor | None
    cluster: Factor | None
    probabilities: dict[str, NDArray[np.float64]] | None
    """For each arm, every row's probability of it; None unless the plan reads them from columns."""
    outcomes: dict[str, NDArray[np.float64]]
    """By outcome name: derived, but with missing values not yet filled."""
    numeric: dict[str, NDArray[np.float64]]
    """By column, in the order of `Covariates.all_numeric`."""
    categorical: dict[str, Factor]
    subgroups: tuple[Factor, ...]
    """One for each of the plan's subgroups; levels are fit to print."""
    ineligible: tuple[Exclusion, ...]
    """Each ineligible row is counted once, under the first filter that it fails."""
    warnings: tuple[str, ...]
    """Doubts about the content, such as implausible arm counts. They go into the results."""

    def __len__(self) -> int:
        return len(self.arm.codes)
