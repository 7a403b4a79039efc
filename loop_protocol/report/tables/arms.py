"""Each arm's outcomes."""

from collections.abc import Iterator, Sequence

from loop_protocol.analysis.results import Result
from loop_protocol.plan.models import Outcome
from loop_protocol.report.document import Table
from loop_protocol.report.formatting import Scale, head_count, in_percent
from loop_protocol.report.names import Names
from loop_protocol.report.sides import Side
from loop_protocol.report.tables.rows import by_arm


def summaries(names: Names, results: Sequence[Result]) -> Iterator[Table]:
    def heading(outcome: Outcome) -> str:
        quantity = "risk" if outcome.type == "binary" else names.quantity(outcome)
        unit = "" if in_percent(outcome) else names.own_unit(outcome)
        return f"{names.heading(outcome, unit=False)}: {quantity}" + f", {unit}" * bool(unit)

    def cells(side: Side, scale: Scale) -> list[str]:
        both = (side.result, side.result.unadjusted)
        means = [side.pick(found.mean_treatment, found.mean_control) for found in both]
        return [head_count(side.analysed, side.clusters), *map(scale.mean, means)]

    if some := [result for result in results if _has_means(names.outcome_of(result))]:
        header = ["Analysed", "Adjusted", "Unadjusted"]
        yield by_arm(names, some, "Outcomes in each arm", header, cells, heading)


def _has_means(outcome: Outcome) -> bool:
    return outcome.type != "ordinal" and outcome.summary != "hazard_ratio"
