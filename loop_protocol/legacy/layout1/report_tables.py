from collections.abc import Callable, Iterator, Sequence

from . import report_formatting as formatting
from .analysis_results import LeaveOutFit, Result
from .report_document import Block, Paragraph, Table
from .report_formatting import NONE, Scale, fixed, level, p_figure, percent, significant
from .report_names import Names, capital

Cells = Callable[[Result, Scale], list[str]]


def by_outcome(
    names: Names,
    results: Sequence[Result],
    caption: str,
    header: list[str],
    cells: Cells,
    unit: bool = True,
) -> Table:
    rows: list[list[str]] = []
    for index, result in enumerate(results):
        outcome = names.outcome_of(result)
        if index == 0 or result.outcome != results[index - 1].outcome:
            rows.append([names.heading(outcome, unit)])
        rows.append([capital(names.pair(result)), *cells(result, Scale.of(outcome, result))])
    return Table(caption, ["Comparison", *header], rows)


def estimates(names: Names, results: Sequence[Result], caption: str) -> Table:
    inference = names.plan.inference
    interval = f"({level(inference.confidence)} CI)"

    def cells(result: Result, scale: Scale) -> list[str]:
        test = result.criterion
        own = f"\n{formatting.p_phrase(test.adjusted_p_value, inference.alpha)}"
        return [
            scale.cell(result),
            scale.number(result.std_error),
            p_figure(result.p_value, inference.alpha),
            scale.cell(result.unadjusted),
            ("met" if test.met else "not met") + own * (test.adjusted_p_value != result.p_value),
        ]

    p_value = "p" if inference.sides == 2 else "One-sided p"
    criterion = "Criterion" + " (Holm)" * (inference.multiplicity == "holm")
    header = [f"Adjusted {interval}", "SE", p_value, f"Unadjusted {interval}", criterion]
    return by_outcome(names, results, caption, header, cells)


def arm_means(names: Names, results: Sequence[Result]) -> Iterator[Block]:
    binary = any((names.outcome_of(result).type == "binary" for result in results))

    def cells(result: Result, scale: Scale) -> list[str]:
        plain = result.unadjusted
        pairs = (
            (result.mean_treatment, plain.mean_treatment),
            (result.mean_control, plain.mean_control),
        )
        ratios = [formatting.ratio(result.risk_ratio), formatting.ratio(result.odds_ratio)]
        means = [f"{scale.mean(adjusted)} [{scale.mean(seen)}]" for adjusted, seen in pairs]
        return means + (ratios if scale.outcome.type == "binary" else [NONE, NONE]) * binary

    interval = f"({level(names.plan.inference.confidence)} CI)"
    header = [*names.sides, *[f"Risk ratio {interval}", f"Odds ratio {interval}"] * binary]
    yield by_outcome(
        names, results, "Adjusted [unadjusted] mean in each arm", header, cells, unit=False
    )
    if binary:
        yield Paragraph(
            "Unlike the differences, the ratios are consistent but not unbiased.", "note"
        )


def sensitivity(names: Names, results: Sequence[Result]) -> Iterator[Block]:

    def bounds(result: Result, scale: Scale) -> list[str]:
        return (
            [scale.number(v) for v in (result.bounds.low, result.bounds.high)]
            if result.bounds
            else []
        )

    def redrawn(result: Result, _: Scale) -> list[str]:
        test = result.randomisation_test
        assert test is not None
        how = f"{test.assignments:,} {('(all of them)' if test.exact else 'redrawn')}"
        shown = p_figure(test.p_value, names.plan.inference.alpha)
        return [shown, how]

    def covariance(result: Result, scale: Scale) -> list[str]:
        error = result.covariance_check.std_error if result.covariance_check else None
        return [
            scale.number(result.std_error),
            "not defined" if error is None else scale.number(error),
        ]

    if some := [result for result in results if result.bounds]:
        yield by_outcome(names, some, "Worst-case bounds", ["Lowest", "Highest"], bounds)
        yield Paragraph(
            "The lowest and highest that the unadjusted difference could be, whatever the missing outcomes were. These bounds do not allow for sampling error.",
            "note",
        )
    if some := [result for result in results if result.randomisation_test]:
        caption = "Randomisation test of the hypothesis that treatment changes no one's outcome"
        yield by_outcome(names, some, caption, ["p", "Assignments"], redrawn, unit=False)
    if some := [result for result in results if result.covariance_check]:
        header = ["SE as reported", "SE with the covariance"]
        yield by_outcome(names, some, "Covariance between unit effects", header, covariance)


def adjustment(names: Names, results: Sequence[Result]) -> Iterator[Block]:

    def fit(found: LeaveOutFit) -> str:
        share = NONE if found.r_squared is None else fixed(found.r_squared, 2)
        return f"{share} ({significant(found.rmse)})"

    def cells(result: Result, _: Scale) -> list[str]:
        gained = [NONE, NONE]
        if gain := result.gain:
            people = fixed(gain.equivalent_participants, 0)
            saved = percent(abs(gain.variance_saved), 1)
            gained = [f"{saved} {('lost' if gain.variance_saved < -0.0005 else 'saved')}", people]
        seed = percent(result.monte_carlo_error / result.std_error, 1) if result.gain else NONE
        return [*gained, fit(result.fit_treatment), fit(result.fit_control), seed]

    header = ["Variance", "Equivalent participants", *(f"Fit: {s}" for s in names.sides), "Seed"]
    yield by_outcome(names, results, "Precision gained or lost", header, cells, unit=False)
    yield Paragraph(
        f"Equivalent participants: how many more the unadjusted analysis would need to be as precise; negative where adjustment lost. Fit: leave-out R² (root mean squared error){', within blocks' * bool(names.plan.design.blocks)}. Seed: how much the estimate would vary with another seed, as a share of its standard error.",
        "note",
    )
