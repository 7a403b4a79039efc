"""Sums as they would be done on paper, so that neither row order nor binary fractions show."""

from collections.abc import Sequence
from decimal import Context, Decimal

import numpy as np

from loop_protocol.estimator.arrays import Floats, Ints

# Enough digits for any sum of doubles.
_EXACT = Context(prec=700, traps=[])
_MILLION = 1e6


def exact_sums(values: Floats, group: Ints, groups: int) -> Floats:
    """Each group's decimal sum, rounded once. `values` has no NaN."""
    millionths = np.rint(values * _MILLION)
    sums = np.bincount(group, millionths, groups) / _MILLION
    # Whole numbers add exactly in any order while they are small.
    slow = np.bincount(group, np.abs(millionths), groups) >= 1e15
    slow[group[millionths / _MILLION != values]] = True
    totals = dict.fromkeys(np.flatnonzero(slow).tolist(), Decimal(0))
    rows = np.flatnonzero(slow[group])
    for some in np.array_split(rows, len(rows) // 100_000 + 1):
        for at, value in zip(group[some].tolist(), values[some].tolist(), strict=True):
            totals[at] = _EXACT.add(totals[at], Decimal(repr(value)))
    sums[slow] = [float(total) for total in totals.values()]
    return sums + 0.0


def add(terms: Sequence[Floats | float]) -> Floats:
    """Row by row. NaN where any term is."""
    stacked = np.column_stack(np.broadcast_arrays(*terms))
    rows = np.repeat(np.arange(len(stacked)), len(terms))
    sums = exact_sums(np.nan_to_num(stacked).ravel(), rows, len(stacked))
    return np.where(np.isnan(stacked).any(axis=1), np.nan, sums)
