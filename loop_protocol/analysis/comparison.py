"""One outcome in one comparison: how any set of its rows is estimated and tested."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from loop_protocol.analysis.parallel import Compute
from loop_protocol.data.selection import Arms, Selection, select
from loop_protocol.estimator.arrays import Bools
from loop_protocol.estimator.covariates import Covariates
from loop_protocol.estimator.imputers.base import Trial
from loop_protocol.estimator.inference.estimate import Estimate
from loop_protocol.estimator.loop import Adjusted, adjust
from loop_protocol.plan.models import Inference, Outcome, Plan

TestKind = Literal["difference", "superiority", "non_inferiority"]


@dataclass(frozen=True)
class Test:
    """An outcome's pre-specified test."""

    outcome: Outcome
    inference: Inference

    @property
    def kind(self) -> TestKind:
        if self.outcome.margin:
            return "non_inferiority"
        return "superiority" if self.outcome.better else "difference"

    @property
    def tail(self) -> float:
        return self.inference.alpha / self.inference.sides

    @property
    def direction(self) -> int:
        """The side that p-values look to, or 0 for both."""
        return self.outcome.favours if self.inference.sides == 1 else 0

    def p_value(self, effect: Estimate) -> float:
        """A two-sided plan doubles the favourable tail, so that test and interval agree."""
        if not (favours := self.outcome.favours):
            return effect.p_value()
        null = -favours * (self.outcome.margin or 0.0)
        return min(1.0, self.inference.sides * effect.p_value(favours, null))

    def can_judge(self, adjusted: Adjusted) -> bool:
        """Without any spread, only a binary outcome still has a scale to test on."""
        return self.outcome.type == "binary" or not adjusted.fits_exactly

    def summary(self, effect: Estimate) -> dict[str, Any]:
        return effect.summary(self.tail, self.direction)


@dataclass(frozen=True)
class Comparison:
    arms: Arms
    outcome: Outcome
    compute: Compute

    @property
    def plan(self) -> Plan:
        return self.arms.plan

    @property
    def test(self) -> Test:
        return Test(self.outcome, self.plan.inference)

    @cached_property
    def selection(self) -> Selection:
        return select(self.arms, self.outcome)

    def counts(self, rows: Bools) -> tuple[int, int]:
        """Treatment, then control."""
        first, second = (int(np.count_nonzero(rows & self.arms.in_arm(a))) for a in self.arms.pair)
        return first, second

    def adjust(self, rows: Bools, part: str = "") -> Adjusted:
        table, at = self.arms.table, np.flatnonzero(rows)
        codes = {name: factor.codes for name, factor in table.categorical.items()}
        covariates = Covariates(
            len(table), table.numeric, codes, self.plan.covariates.prognostic_score
        )
        trial = Trial(self.selection.y[at], self.arms.design(at), covariates.take(at))
        task = f"{self.outcome.name}: {' against '.join(self.arms.pair)}{part}"
        return adjust(trial, self.plan.imputer, self.plan.seed, self.compute.workers(task))
