"""What shows how far a result rests on its assumptions."""

from collections.abc import Iterator, Sequence

from loop_protocol.analysis.results import Effect, Result, Variant
from loop_protocol.report.document import Table
from loop_protocol.report.formatting import NONE, Scale, p_figure
from loop_protocol.report.methods import sentences
from loop_protocol.report.names import UNPROTECTED, UNPROTECTED_NOTE, Names, capital
from loop_protocol.report.tables.rows import by_outcome, in_parts, with_interval

_VERDICTS = {True: "met", False: "not met", None: NONE}


def sensitivity(names: Names, results: Sequence[Result]) -> Iterator[Table]:
    plan, alpha = names.plan, names.plan.inference.alpha

    def analyses(result: Result, scale: Scale) -> list[list[str]]:
        main = ("Main analysis", result, result, result.criterion.p_value < alpha)
        varied: list[tuple[str, Result | Variant, Effect | None, bool | None]] = [
            (capital(v.name) + UNPROTECTED * (not plan.protects(v.population)), v, v.effect, v.met)
            for v in result.sensitivity
        ]
        return [
            [
                name,
                f"{sizes.n_treatment:,} and {sizes.n_control:,}",
                scale.cell(effect),
                p_figure(effect.p_value, alpha) if effect else NONE,
                _VERDICTS[met],
            ]
            for name, sizes, effect, met in [main, *varied]
        ]

    if not (some := [result for result in results if result.sensitivity]):
        return
    variants = [(result, variant) for result in some for variant in result.sensitivity]
    warnings = (
        f"{capital(variant.name)}: {warning}"
        for result, variant in variants
        for warning in variant.warnings
        if warning not in result.warnings
    )
    note = sentences(
        "Only the main analysis decides the criterion.",
        "Here it is judged before any adjustment for multiplicity."
        * (plan.inference.multiplicity != "none"),
        UNPROTECTED_NOTE * (not all(plan.protects(variant.population) for _, variant in variants)),
        *dict.fromkeys(warnings),
    )
    p_value = "p" if plan.inference.sides == 2 else "One-sided p"
    header = ["Analysis", "Analysed", with_interval(names, "Estimate"), p_value, "Criterion"]
    yield Table("Sensitivity analyses", header, in_parts(names, some, analyses), note=note)


def bounds(names: Names, results: Sequence[Result]) -> Iterator[Table]:
    def cells(result: Result, scale: Scale) -> list[str]:
        assert result.bounds is not None
        return [scale.number(result.bounds.low), scale.number(result.bounds.high)]

    if some := [result for result in results if result.bounds]:
        note = (
            "The lowest and highest that the unadjusted difference could be, whatever the missing "
            "outcomes were. These bounds do not allow for sampling error."
        )
        yield by_outcome(names, some, "Worst-case bounds", ["Lowest", "Highest"], cells, note=note)


def tests(names: Names, results: Sequence[Result]) -> Iterator[Table]:
    def redrawn(result: Result, _: Scale) -> list[str]:
        test = result.randomisation_test
        assert test is not None
        how = f"{test.assignments:,} {'(all of them)' if test.exact else 'redrawn'}"
        return [p_figure(test.p_value, names.plan.inference.alpha), how]

    def covariance(result: Result, scale: Scale) -> list[str]:
        error = result.covariance_check.std_error if result.covariance_check else None
        return [
            scale.error(result.std_error),
            "not defined" if error is None else scale.error(error),
        ]

    if some := [result for result in results if result.randomisation_test]:
        caption = "Randomisation test of the hypothesis that treatment changes no one's outcome"
        yield by_outcome(names, some, caption, ["p", "Assignments"], redrawn, unit=False)
    if some := [result for result in results if result.covariance_check]:
        header = ["SE as reported", "SE with the covariance"]
        yield by_outcome(names, some, "Covariance between unit effects", header, covariance)
