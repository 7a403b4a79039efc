"""Array types, and sums whose result does not depend on the machine or the NumPy version."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Past this, sums of squares could overflow.
LARGEST_VALUE = 1e60
# Below this share of the values' range an error is nothing. Their own digits end here.
ROUNDING = 1e-12
# The same as a share of their size, for values whose range may be only rounding.
_LAST_DIGITS = 1e-13


def total(values: Floats) -> float:
    """The correctly rounded sum. `np.sum` adds in an order that it does not promise to keep."""
    return math.fsum(values.data)


def running_total(values: Floats) -> float:
    """The sum in row order: less exact than `total`, and ten times quicker."""
    return float(np.cumsum(values)[-1]) if len(values) else 0.0


def mean(values: Floats) -> float:
    return total(values) / len(values)


def weighted_mean(values: Floats, weight: Floats) -> float:
    return total(weight * values) / total(weight)


def sums(groups: Ints, values: Floats, count: int = 0) -> Floats:
    """The sum in each group, added in row order."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def column_sums(groups: Ints, matrix: Floats, count: int = 0) -> Floats:
    """`sums` for every column."""
    result = np.zeros((max(count, int(groups.max(initial=-1)) + 1), matrix.shape[1]))
    for index, column in enumerate(matrix.T):
        result[:, index] = sums(groups, column, count)
    return result


def centred(matrix: Floats, groups: Ints) -> Floats:
    """Each column less its mean within each group."""
    means = column_sums(groups, matrix) / np.maximum(np.bincount(groups), 1)[:, None]
    return matrix - means[groups]


def ratio(top: Floats, bottom: NDArray[Any], otherwise: Floats | float = 0.0) -> Floats:
    """`top / bottom` where the bottom is positive."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)


def as_floats(flags: Bools) -> Floats:
    return flags.astype(np.float64)


def is_negligible(part: float, whole: float) -> bool:
    """Whether a computed figure is only what rounding leaves beside another."""
    return part <= 1e-9 * whole


def last_digits(values: Floats) -> float:
    """The most that rounding alone leaves in a figure made from these values."""
    return _LAST_DIGITS * float(np.abs(values).max())


def is_binary(values: Floats) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def is_among(codes: Ints, few: Iterable[int]) -> Bools:
    """As `np.isin`, which is many times slower for a few codes."""
    found = np.zeros(len(codes), dtype=bool)
    for code in few:
        found |= codes == code
    return found


def renumber(values: NDArray[Any]) -> Ints:
    """Codes 0, 1, ... in order of first appearance, so that how values are spelled is moot."""
    _, first, codes = np.unique(values, return_index=True, return_inverse=True)
    rank = np.empty(len(first), dtype=np.int64)
    rank[np.argsort(first)] = np.arange(len(first))
    return rank[codes]
