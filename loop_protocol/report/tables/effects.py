"""The estimates, and other measures of the same effects."""

from collections.abc import Iterator, Sequence

from loop_protocol.analysis.results import Result, Results
from loop_protocol.report.document import Table
from loop_protocol.report.formatting import Scale, p_figure, p_phrase, ratio
from loop_protocol.report.methods import sentences
from loop_protocol.report.names import UNPROTECTED_NOTE, Names, capital
from loop_protocol.report.prose.inference import ADJUSTMENTS
from loop_protocol.report.tables.rows import by_outcome, in_parts, with_interval
from loop_protocol.report.verdicts import untested


def estimates(names: Names, results: Sequence[Result], caption: str) -> Table:
    plan, inference = names.plan, names.plan.inference
    skipped = untested(plan, results)

    def cells(result: Result, scale: Scale) -> list[str]:
        test = result.criterion
        own = f"\n{p_phrase(test.adjusted_p_value, inference.alpha)}"
        verdict = "met" if test.met else "not met"
        verdict += own * (test.adjusted_p_value != result.p_value)
        return [
            scale.cell(result),
            scale.error(result.std_error),
            p_figure(result.p_value, inference.alpha),
            scale.cell(result.unadjusted),
            "not tested" if result in skipped else verdict,
        ]

    adjustment, scales = ADJUSTMENTS.get(inference.multiplicity), {r.scale for r in results}
    header = [
        with_interval(names, "Adjusted"),
        "SE",
        "p" if inference.sides == 2 else "One-sided p",
        with_interval(names, "Unadjusted"),
        f"Criterion ({adjustment})" if adjustment else "Criterion",
    ]
    note = sentences(
        "A ratio's SE is that of its logarithm." * ("log_ratio" in scales),
        "A Mann-Whitney probability is the chance that someone in the first arm has a higher level "
        "than someone in the second, with ties counting half; 0.5 is no effect."
        * ("probability" in scales),
        "Not tested: an earlier test in the fixed order failed." * bool(skipped),
        UNPROTECTED_NOTE * (not all(plan.protects(result.population) for result in results)),
    )
    return by_outcome(names, results, caption, header, cells, note=note)


def estimates_caption(results: Sequence[Result]) -> str:
    if all(result.scale == "difference" for result in results):
        return "Differences between arms, first minus second"
    return "Effects of the first arm against the second"


def other_measures(names: Names, results: Sequence[Result]) -> Iterator[Table]:
    def measures(result: Result, scale: Scale) -> list[list[str]]:
        outcome, rows = scale.outcome, []
        if outcome.type == "binary":
            ratios = {"risk_ratio": result.risk_ratio, "odds_ratio": result.odds_ratio}
            rows += [
                [capital(kind.replace("_", " ")), ratio(found)]
                for kind, found in ratios.items()
                if kind != outcome.summary and (found or not outcome.is_scored)
            ]
        return rows

    if rows := in_parts(names, results, measures, unit=False):
        note = "These come from the adjusted estimates. They are consistent, but not unbiased."
        header = ["Measure", with_interval(names, "Estimate")]
        yield Table("Other measures of the effects", header, rows, note=note)


def interactions(names: Names, results: Results) -> Iterator[Table]:
    rows: list[list[str]] = []
    for found in results.interactions:
        outcome = names.outcome_named(found.outcome)
        scale, heading = Scale.of(outcome, found), [names.heading(outcome)]
        label = f"{capital(names.comparison(*found.first))}, by {names.comparison(*found.second)}"
        p_value = p_figure(found.p_value, names.plan.inference.alpha)
        rows += [heading] * (heading not in rows)
        rows.append([label, scale.cell(found), p_value, scale.cell(found.unadjusted)])
    if rows:
        titles = (with_interval(names, title) for title in ("Adjusted", "Unadjusted"))
        note = (
            "The first factor's effect with the second, set against its effect without. A trial "
            "sized for the main effects has little power to show an interaction."
        )
        yield Table(
            "Interaction of the factors",
            ["Factors", next(titles), "p", next(titles)],
            rows,
            note=note,
        )
