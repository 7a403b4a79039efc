"""All of `results.json`."""

from typing import Any, Literal

import rfc8785

from loop_protocol.analysis.results.effects import Record
from loop_protocol.analysis.results.participants import BaselineRow, Flow, HarmRow
from loop_protocol.analysis.results.result import Interaction, Result
from loop_protocol.legacy import format1
from loop_protocol.plan.models import Plan, side_name
from loop_protocol.strict import later


class Results(Record):
    format: Literal[1, 2] = 1
    engine: Literal[1, 2] = 1
    plan_hash: str
    table_hash: str
    confidence: float
    results: tuple[Result, ...]
    """By outcome, then by comparison, in the plan's order."""
    flow: Flow
    baseline: tuple[BaselineRow, ...]
    warnings: tuple[str, ...]
    """About the data as a whole; each result has its own too."""
    interactions: tuple[Interaction, ...] = later(())
    harms: tuple[HarmRow, ...] = later(())

    def _as_stored(self, values: dict[str, Any]) -> dict[str, Any]:
        return format1.stored_results(values) if self.format == 1 else values

    def to_bytes(self) -> bytes:
        """The stored form: RFC 8785 JSON, so that equal numbers give equal bytes."""
        return rfc8785.dumps(self.model_dump(mode="json"))


def mismatch(plan: Plan, results: Results) -> str | None:
    """What the results lack, or hold in excess, of what the plan asks for."""
    design, groups = plan.design, [subgroup.column for subgroup in plan.subgroups]
    planned = {
        "format": (plan.format, plan.engine),
        "results": [
            (o.name, o.role, o.scale, o.population, *map(side_name, pair), groups)
            for o in plan.outcomes
            for pair in design.comparisons
        ],
        "sensitivity analyses": [
            [(recipe.sensitivity, recipe.outcome.population) for recipe in plan.recipes(o)[1:]]
            for o in plan.outcomes
            for _ in design.comparisons
        ],
        "interactions": [o.name for o in plan.outcomes for _ in design.factorials],
        "harms": [harm.column for harm in plan.harms],
    }
    found = {
        "format": (results.format, results.engine),
        "results": [
            (
                *(r.outcome, r.role, r.scale, r.population, r.treatment, r.control),
                [subgroup.column for subgroup in r.subgroups],
            )
            for r in results.results
        ],
        "sensitivity analyses": [
            [(variant.name, variant.population) for variant in r.sensitivity]
            for r in results.results
        ],
        "interactions": [interaction.outcome for interaction in results.interactions],
        "harms": [harm.column for harm in results.harms],
    }
    wrong = (what for what in planned if planned[what] != found[what])
    return next((f"does not hold the {what} that the plan asks for" for what in wrong), None)
