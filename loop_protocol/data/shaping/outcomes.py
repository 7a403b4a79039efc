"""From columns to outcomes."""

from collections.abc import Mapping
from decimal import Context, Decimal

import numpy as np

from loop_protocol.data.shaping.eligibility import within
from loop_protocol.data.values.binary import read_binary
from loop_protocol.data.values.column import Column
from loop_protocol.estimator.arrays import Bools, Floats
from loop_protocol.estimator.inference.distributions import log
from loop_protocol.plan.models import Derivation, Outcome

_EXACT = Context(prec=60, traps=[])


def derive(values: Floats, baseline: Floats | None, steps: Derivation) -> Floats:
    """NaN where a value is missing or has no logarithm."""
    if steps.log:
        values, baseline = _logs(values), None if baseline is None else _logs(baseline)
    if baseline is not None:
        # In binary, 8.2 - 3.2 falls short of 5, and would fail a threshold that it meets.
        pairs = zip(values.tolist(), baseline.tolist(), strict=True)
        changes = [_EXACT.subtract(Decimal(repr(a)), Decimal(repr(b))) for a, b in pairs]
        values = np.array(changes, dtype=np.float64) + 0.0
    if steps.threshold:
        values = np.where(np.isnan(values), np.nan, within(values, steps.threshold))
    return values


def _logs(values: Floats) -> Floats:
    distinct, at = np.unique(values, return_inverse=True)
    return np.array([log(value) if value > 0 else np.nan for value in distinct.tolist()])[at]


def read_outcome(outcome: Outcome, columns: Mapping[str, Column], rows: Bools) -> Floats:
    column, steps = columns[outcome.column], outcome.derive or Derivation()
    if steps.is_missing:
        column.free_values(rows)
        return column.missing.astype(np.float64)
    sources = [columns[name] for name in outcome.columns]
    if outcome.type == "binary" and not outcome.derive:
        values, gaps = read_binary(column, outcome.event, rows), [column.missing]
    else:
        read = [source.numbers(rows) for source in sources]
        gaps = [np.isnan(numbers) & ~s.refused for s, numbers in zip(sources, read, strict=True)]
        for source, numbers in zip(sources, read, strict=True) if steps.log else ():
            source.refuse("is not above 0, so it has no logarithm", (numbers <= 0) & rows)
        values = derive(read[0], read[1] if steps.change_from else None, steps)
    if outcome.range:
        low, high = outcome.range
        fault = f"puts `{outcome.name}` outside the plan's range, {low:g} to {high:g}"
        column.refuse(fault, ((values < low) | (values > high)) & rows)
    for source, missing in zip(sources, gaps, strict=True) if outcome.missing == "refuse" else ():
        fault = f"is missing, and the plan says `missing: refuse` for `{outcome.name}`"
        source.refuse(fault, missing & rows)
    return values
