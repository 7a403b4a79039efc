"""One outcome in one comparison: how any set of its rows is estimated and tested."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loop_protocol.analysis.criteria import Test
from loop_protocol.analysis.parallel import Compute
from loop_protocol.data.selection import Arms, Selection, select
from loop_protocol.estimator.arrays import Bools
from loop_protocol.estimator.covariates import Covariates
from loop_protocol.estimator.imputers.base import Trial
from loop_protocol.estimator.loop import Adjusted, adjust
from loop_protocol.plan.models import Outcome, Plan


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
