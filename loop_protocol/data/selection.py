"""The rows that one result analyses, and why the rest of its two arms are left out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from loop_protocol.data.table import OUTCOME_MISSING, Exclusion, Table
from loop_protocol.data.values.faults import quoted
from loop_protocol.errors import DataError
from loop_protocol.estimator.arrays import Bools, Floats, Ints
from loop_protocol.estimator.designs.design import Design
from loop_protocol.plan.models import Outcome, Plan

Pair = tuple[str, str]


@dataclass(frozen=True)
class Arms:
    """One comparison within a table."""

    plan: Plan
    table: Table
    pair: Pair
    """Treatment, then control."""

    def in_arm(self, arm: str) -> Bools:
        held: Bools = self.table.arm.codes == self.table.arm.levels.index(arm)
        return held

    @property
    def rows(self) -> Bools:
        return self.in_arm(self.pair[0]) | self.in_arm(self.pair[1])

    def in_one_arm_blocks(self, rows: Bools) -> Bools:
        if (block := self.table.block) is None:
            return np.zeros(len(rows), dtype=bool)
        first, second = (
            np.isin(block.codes, block.codes[rows & self.in_arm(a)]) for a in self.pair
        )
        return rows & ~(first & second)

    def design(self, rows: Ints) -> Design:
        table, planned = self.table, self.plan.design
        probability: Floats | float | None = None
        if table.probabilities:
            own, other = (table.probabilities[arm][rows] for arm in self.pair)
            # Given that a unit is in one of these two arms, this is its chance of the first.
            probability = (
                own
                if planned.probability and self.pair[1] == planned.control
                else own / (own + other)
            )
        elif planned.allocation:
            first, second = (planned.allocation[arm] for arm in self.pair)
            probability = first / (first + second)
        groups = [factor.codes[rows] if factor else None for factor in (table.block, table.cluster)]
        return Design.build(planned.type, self.in_arm(self.pair[0])[rows], probability, *groups)

    def analysable(self, rows: Bools) -> Design | None:
        design = self.design(np.flatnonzero(rows)) if rows.any() else None
        return design if design and design.can_be_analysed else None


@dataclass(frozen=True)
class Selection:
    rows: Bools
    missing: Bools
    """Rows of the two arms that lack the outcome, whether left out or filled."""
    dropped: Bools
    """Rows in blocks that are left with one arm."""
    y: Floats
    """For every row of the table, with the plan's fixed value filled in."""
    excluded: tuple[Exclusion, ...]


def select(arms: Arms, outcome: Outcome) -> Selection:
    y = arms.table.outcomes[outcome.name]
    missing = arms.rows & np.isnan(y)
    if outcome.missing_value is not None:
        y = np.where(missing, outcome.missing_value, y)
    present = arms.rows & ~np.isnan(y)
    dropped = arms.in_one_arm_blocks(present)
    alone = "Pair with one member" if arms.plan.design.type == "paired" else "Block with one arm"
    excluded = [
        Exclusion(reason, arm, count)
        for reason, rows in ((OUTCOME_MISSING, arms.rows & ~present), (alone, dropped))
        for arm in arms.pair
        if (count := int(np.count_nonzero(rows & arms.in_arm(arm))))
    ]
    return Selection(present & ~dropped, missing, dropped, y, tuple(excluded))


def check_selections(plan: Plan, table: Table) -> None:
    faults = [
        f"`{outcome.name}`, `{pair[0]}` against `{pair[1]}`: {fault}"
        for outcome in plan.outcomes
        for pair in plan.design.comparisons
        for fault in _faults(Arms(plan, table, pair), outcome)
    ]
    if faults:
        raise DataError("\n".join(faults[:20]))


def _faults(arms: Arms, outcome: Outcome) -> Iterator[str]:
    selection, design, block = select(arms, outcome), arms.plan.design, arms.table.block
    if block and selection.dropped.any() and design.incomplete_blocks == "refuse":
        codes = np.unique(block.codes[selection.dropped])
        shown = ", ".join(quoted(block.levels[code]) for code in codes[:5])
        more = f" and {len(codes) - 5:,} more" if len(codes) > 5 else ""
        yield (
            f"only one arm has outcomes in `{'`, `'.join(design.blocks)}` {shown}{more}, and the "
            "plan says `incomplete_blocks: refuse`. An amendment can change that to `drop`."
        )
    elif arms.analysable(selection.rows) is None:
        yield (
            f"an arm has fewer than 2 {'clusters' if design.cluster else 'rows'} to analyse, so "
            "there is nothing to impute from."
        )
