"""One way of analysing an outcome on some rows, and one comparison of arms within it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from loop_protocol.analysis.criteria import Test
from loop_protocol.analysis.outcomes.values import measure_of, values_of
from loop_protocol.analysis.parallel import Compute
from loop_protocol.analysis.results import Effect
from loop_protocol.data.selection import Arms, Selection, covariates_of, in_arms, members_of, select
from loop_protocol.data.table import Table
from loop_protocol.estimator.arrays import Bools, Floats, Ints
from loop_protocol.estimator.designs.contrast import Contrast
from loop_protocol.estimator.engines import ENGINES
from loop_protocol.estimator.estimation import Estimation, Target
from loop_protocol.estimator.loop import Adjusted, Difference
from loop_protocol.plan.models import Outcome, Pair, Plan, Recipe


@dataclass(frozen=True)
class Sample:
    """Every comparison among its arms shares one fit."""

    arms: Arms
    recipe: Recipe
    y: Floats
    members: Bools
    compute: Compute
    task: str

    @classmethod
    def of(cls, arms: Arms, recipe: Recipe, compute: Compute) -> "Sample":
        outcome, members = recipe.outcome, members_of(arms.table, recipe.outcome.population)
        y = values_of(arms.plan, outcome, arms.table, members)
        task = ", ".join(filter(None, (outcome.name, recipe.sensitivity)))
        return cls(arms, recipe, y, members, compute, task)

    def within(self, rows: Bools, name: str) -> "Sample":
        return replace(self, members=self.members & rows, task=f"{self.task}, {name}")

    @cached_property
    def selection(self) -> Selection:
        return select(self.arms, self.recipe.outcome, self.y, self.members)

    @cached_property
    def rows(self) -> Ints:
        return np.flatnonzero(self.selection.rows)

    @property
    def target(self) -> Target:
        """For every row of the table."""
        groups, chosen = self.arms.table.sampled_by, self.arms.plan.inference.target
        return Target(chosen == "population", groups.codes if groups else None)

    @cached_property
    def estimation(self) -> Estimation:
        plan, table, rows = self.arms.plan, self.arms.table, self.rows
        return Estimation(
            measure_of(plan, self.recipe.outcome, table, self.selection.y).take(rows),
            self.selection.arms.randomised.design(rows),
            covariates_of(table, self.recipe.covariates, rows),
            self.recipe.imputer,
            plan.seed,
            ENGINES[plan.engine],
            self.target.take(rows),
            self.compute.workers(self.task),
        )


@dataclass(frozen=True)
class Comparison:
    sample: Sample
    pair: Pair

    @property
    def plan(self) -> Plan:
        return self.sample.arms.plan

    @property
    def table(self) -> Table:
        return self.sample.arms.table

    @property
    def outcome(self) -> Outcome:
        return self.sample.recipe.outcome

    @property
    def test(self) -> Test:
        return Test(self.outcome, self.plan.inference)

    @property
    def can_be_estimated(self) -> bool:
        return self.sample.selection.arms.contrast(self.pair) is not None

    @property
    def contrast(self) -> Contrast:
        contrast = self.sample.selection.arms.contrast(self.pair)
        assert contrast is not None
        return contrast

    @cached_property
    def adjusted(self) -> Adjusted:
        return self.sample.estimation.adjusted(self.contrast)

    @cached_property
    def unadjusted(self) -> Difference:
        return self.sample.estimation.unadjusted(self.contrast)

    @property
    def fitted_rows(self) -> Ints:
        """The table's row for each row of `adjusted`."""
        return self.sample.rows[self.sample.estimation.scored(self.contrast).rows]

    @cached_property
    def sides(self) -> list[tuple[Ints, Floats]]:
        """Control, then treatment: the table's rows that are analysed, and their weights."""
        signed = self.sample.estimation.design.residual_weight(self.contrast)
        return [(self.sample.rows[s * signed > 0], s * signed[s * signed > 0]) for s in (-1, 1)]

    @property
    def can_be_judged(self) -> bool:
        return (
            self.can_be_estimated
            and self.sample.estimation.is_known(self.contrast)
            and self.test.can_judge(self.adjusted)
        )

    def effects(self) -> dict[str, Effect | None]:
        """As a subgroup or a sensitivity analysis records them."""
        if not self.can_be_judged:
            return {"effect": None, "unadjusted": None}
        found = {"effect": self.adjusted.effect, "unadjusted": self.unadjusted.effect}
        return {name: Effect(**self.test.summary(effect)) for name, effect in found.items()}

    def counts(self, rows: Bools | None = None) -> tuple[int, int]:
        """Of these rows, or the usable ones that are not dropped. Treatment, then control."""
        selection = self.sample.selection
        rows = selection.usable & ~selection.dropped if rows is None else rows
        first, second = (int(np.count_nonzero(rows & in_arms(self.table, s))) for s in self.pair)
        return first, second
