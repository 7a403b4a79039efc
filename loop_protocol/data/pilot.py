"""A pilot or historical file, for simulation. It needs only the outcome and the covariates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from loop_protocol.data.loading import read_ids
from loop_protocol.data.readers.header import Request
from loop_protocol.data.shaping import design_columns
from loop_protocol.data.shaping.eligibility import first_failed
from loop_protocol.data.shaping.outcomes import read_outcome
from loop_protocol.data.shaping.source import Source
from loop_protocol.errors import DataError
from loop_protocol.estimator.arrays import Floats, Ints, centred, renumber
from loop_protocol.estimator.covariates import Covariates
from loop_protocol.plan.columns import uses_of
from loop_protocol.plan.models import Outcome, Plan

_LEAST_UNITS = 10
_OPTIONAL = ("id", "block", "filter", "assignment")


@dataclass(frozen=True)
class Pilot:
    y: Floats
    covariates: Covariates
    block: Ints
    unit: Ints
    chances: Floats | None
    """By row and arm, where the plan reads probabilities from columns."""
    levelled: bool
    """Whether the difference between the pilot's own arms was taken out of `y`."""


def read_pilot(plan: Plan, outcome: Outcome, content: bytes, renames: Mapping[str, str]) -> Pilot:
    design, uses = plan.design, uses_of(plan)
    needed = [u.column for u in uses if u.role in ("covariate", "cluster", "probability")]
    needed += outcome.columns
    optional = {u.column for u in uses if u.role in _OPTIONAL} - set(needed)
    request = Request(list(dict.fromkeys(needed)), sorted(optional), renames)
    source = Source.open(plan, content, request)
    columns = source.columns
    filters = tuple(rule for rule in plan.data.eligibility if rule.column in columns)
    rows = first_failed(filters, columns, len(source)) < 0
    y = read_outcome(outcome.model_copy(update={"missing": "complete_case"}), columns, rows)
    rows &= ~np.isnan(y)
    # A person who is there twice would be on both sides of the leave-out.
    if plan.data.id in columns:
        read_ids(columns[plan.data.id], rows)
    blocks = design.blocks if set(design.blocks) <= columns.keys() else ()
    block = design_columns.read_groups(blocks, columns, rows)
    cluster = design_columns.read_groups((design.cluster,) if design.cluster else (), columns, rows)
    chances = design_columns.read_probabilities(design, columns, rows)
    covariates = Covariates(
        len(source),
        {name: columns[name].numbers(rows) for name in plan.covariates.all_numeric},
        {name: columns[name].categories(rows).codes for name in plan.covariates.categorical},
        plan.covariates.prognostic_score,
    )
    source.faults.raise_any()
    at = np.flatnonzero(rows)
    unit = renumber(cluster.codes[at] if cluster else at)
    if unit.max(initial=0) + 1 < _LEAST_UNITS or np.ptp(y[at]) == 0:
        raise DataError(
            f"needs {_LEAST_UNITS} eligible rows or clusters, with an outcome that varies."
        )
    y = y[at]
    if levelled := (design.assignment in columns and outcome.type == "continuous"):
        arm = renumber(columns[design.assignment].categories(rows).codes[at])
        y = y.mean() + centred(y[:, None], arm)[:, 0]
    first = np.unique(unit, return_index=True)[1][unit]
    return Pilot(
        y,
        covariates.take(at),
        renumber(block.codes[at][first]) if block else np.zeros(len(at), dtype=np.int64),
        unit,
        np.column_stack([chances[arm][at] for arm in design.arms]) if chances else None,
        levelled,
    )
