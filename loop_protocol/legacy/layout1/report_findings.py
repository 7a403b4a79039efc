from collections.abc import Iterator

from .analysis_results import Result, Results
from .data_table import OUTCOME_MISSING
from .plan_phrases import figure, listed
from .report_document import Callout
from .report_formatting import Scale, level, p_phrase
from .report_methods import Methods
from .report_names import Names
from .report_provenance import RunFacts

_MOST_CHARACTERS = 1200
_NOT_MET = "That is not evidence that the arms are alike: the data are compatible with any difference within the interval."


def finding(names: Names, result: Result) -> str:
    outcome, inference = (names.outcome_of(result), names.plan.inference)
    scale = Scale.of(outcome, result)
    size = scale.number(abs(result.estimate))
    change = f"an estimated {names.amount(outcome, size)} {('higher' if result.estimate > 0 else 'lower')}"
    arms = f"with {names.arm(result.treatment)} than with {names.arm(result.control)}"
    if not size.strip("0."):
        change, arms = ("estimated to be about the same", arms.replace(" than with ", " as with "))
    subject = "The rate of" if outcome.type == "binary" else "On average,"
    return f"{subject} {names.outcome(outcome)} was {change} {arms} (difference {scale.number(result.estimate)}, {level(inference.confidence)} confidence interval {scale.interval(result)}; {'one-sided ' * (inference.sides == 1)}{p_phrase(result.p_value, inference.alpha)}{' against zero' * bool(outcome.margin)})."


def verdict(names: Names, result: Result) -> str:
    inference, criterion = (names.plan.inference, result.criterion)
    test = f"{('one' if inference.sides == 1 else 'two')}-sided α = {figure(inference.alpha)}"
    if criterion.adjusted_p_value != result.p_value:
        test += f"; {_criterion_p(names, result)}"
    wanted = Methods(names.plan).criterion(names.outcome_of(result))
    text = f"The pre-specified criterion ({wanted}; {test}) was {'not ' * (not criterion.met)}met."
    spans_zero = result.ci_low <= 0 <= result.ci_high
    return f"{text} {_NOT_MET}" if spans_zero and (not criterion.met) else text


def _short_verdict(names: Names, result: Result) -> str:
    outcome, criterion = (names.outcome_of(result), result.criterion)
    told = [Methods(names.plan).criterion(outcome)] if outcome.better else []
    if criterion.adjusted_p_value != result.p_value:
        told.append(_criterion_p(names, result))
    which = f" ({'; '.join(told)})" if told else ""
    return f"Criterion {'not ' * (not criterion.met)}met{which}."


def _criterion_p(names: Names, result: Result) -> str:
    inference = names.plan.inference
    holm = "Holm-adjusted " * (inference.multiplicity == "holm")
    return holm + p_phrase(result.criterion.adjusted_p_value, inference.alpha)


def primary_findings(names: Names, results: Results) -> Callout:
    primary = [result for result in results.results if result.role == "primary"]
    if len(primary) == 1:
        only = primary[0]
        sizes = f"Analysed: {only.n_treatment:,} with {names.arm(only.treatment)} and {only.n_control:,} with {names.arm(only.control)}."
        lines = [f"{finding(names, only)} {sizes}", verdict(names, only)]
        return Callout("Primary finding", lines, "finding")
    lines = [f"{finding(names, result)} {_short_verdict(names, result)}" for result in primary]
    while len(lines) > 1 and sum(map(len, lines)) > _MOST_CHARACTERS:
        lines.pop()
    met = sum((result.criterion.met for result in primary))
    summary = (
        f"The pre-specified criterion was met in {met} of the {len(primary)} primary tests"
        + f"; {len(lines)} of them, in the plan's order, {('is' if len(lines) == 1 else 'are')} above"
        * (len(primary) > len(lines))
        + f". {Methods(names.plan).multiplicity()}"
        + " A criterion that is not met is not evidence that the arms are alike."
        * (met < len(primary))
    )
    return Callout("Primary findings", [*lines, summary], "finding")


def deviations(run: RunFacts) -> Iterator[Callout]:
    if run.renames:
        lines = [
            f"The plan's {name} was read from the file's {export}"
            + f", although the file also has a column {name}" * (name in run.passed_over)
            + "."
            for name, export in sorted(run.renames.items())
        ]
        yield Callout("Deviation: columns were chosen after the lock", lines)


def _losses(result: Result) -> Iterator[str]:
    reasons = {excluded.reason for excluded in result.excluded}
    if OUTCOME_MISSING in reasons or result.filled_treatment or result.filled_control:
        yield "Some eligible participants lack an outcome. Unbiasedness is lost if missingness depends on the arm."
    if reasons - {OUTCOME_MISSING}:
        yield "Some eligible participants were dropped, because their block or pair was left with one arm. Unbiasedness is lost if that depends on the assignment."


def warnings_of(names: Names, results: Results) -> list[str]:
    affected: dict[str, list[Result]] = {}
    for result in results.results:
        for warning in (*result.warnings, *_losses(result)):
            affected.setdefault(warning, []).append(result)
    lines = list(results.warnings)
    for warning, some in affected.items():
        outcomes = list(dict.fromkeys((names.outcome(names.outcome_of(result)) for result in some)))
        which = listed(outcomes) if len(outcomes) <= 2 else f"{len(outcomes)} outcomes"
        which += f", {names.pair(some[0])}" * (len(some) == 1 < len(names.plan.design.comparisons))
        lines.append(warning if len(some) == len(results.results) else f"For {which}: {warning}")
    return lines
