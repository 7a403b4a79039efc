"""Rules that span fields: what a plan must satisfy to give a sound analysis.

Stored locks are held to these rules, so a released format's rules may never become stricter.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from inspect import signature
from typing import Any

from loop_protocol.estimator.settings import Ensemble, Imputer, Learner, Logistic, Strata
from loop_protocol.plan.columns import Role, Use, column_key, column_uses
from loop_protocol.plan.models import (
    Covariates,
    Data,
    Design,
    Inference,
    Limits,
    Outcome,
    Subgroup,
)
from loop_protocol.problems import Location, Problem, suggest

Problems = Iterator[Problem]

_AFTER_RANDOMISATION = {
    "outcome": {"covariate", "subgroup", "filter", "baseline", "block", "probability"},
    "assignment": {"covariate", "subgroup", "baseline", "block", "probability", "outcome"},
}
_NAMES_A_UNIT = {
    "id": {"covariate", "subgroup", "outcome", "assignment", "block", "baseline", "probability"},
    "cluster": {"outcome", "assignment", "block", "baseline", "probability"},
}


def find_problems(sections: Mapping[str, Any]) -> Problems:
    """Apply every rule whose sections were read, so that one fault does not hide the others."""
    for rule in _RULES:
        needed = signature(rule).parameters
        if all(name in sections for name in needed):
            yield from rule(**{name: sections[name] for name in needed})
    uses = list(column_uses(sections))
    yield from _roles(uses)
    if {"data", "design", "outcomes", "covariates", "subgroups"} <= sections.keys():
        yield from _declared_columns(sections["data"], uses)


def _repeats(
    names: Iterable[str],
    location: Location,
    remedy: str = "keep one",
    key: Callable[[str], str] = column_key,
) -> Problems:
    seen = set()
    for index, name in enumerate(names):
        if key(name) in seen:
            yield Problem((*location, index), f"`{name}` is given twice; {remedy}")
        seen.add(key(name))


def _arms(design: Design) -> Problems:
    for index, arm in enumerate(design.treatments):
        if column_key(arm) == column_key(design.control):
            message = f"`{arm}` is the control; list only the other arms"
            yield Problem(("design", "treatments", index), message)
            return
    yield from _repeats(design.treatments, ("design", "treatments"))
    named: list[tuple[Location, str]] = [
        (("comparisons", index), arm)
        for index, pair in enumerate(design.comparisons)
        for arm in pair
    ]
    for key in ("labels", "allocation", "indicators", "probabilities"):
        named += [((key, arm), arm) for arm in getattr(design, key) or ()]
    for location, arm in named:
        if arm not in design.arms:
            message = f"`{arm}` is not one of the arms; {suggest(arm, design.arms)}"
            yield Problem(("design", *location), message)
    for index, pair in enumerate(design.comparisons):
        if pair[0] == pair[1]:
            yield Problem(("design", "comparisons", index), "compares an arm with itself")
        elif set(pair) in map(set, design.comparisons[:index]):
            yield Problem(("design", "comparisons", index), "repeats a comparison; keep one")
    for key, spare in (("allocation", 0), ("probabilities", 0), ("indicators", 1)):
        given = getattr(design, key)
        lacking = [f"`{arm}`" for arm in design.arms if given is not None and arm not in given]
        if len(lacking) > spare:
            yield Problem(("design", key), f"lacks {', '.join(lacking)}; add each arm")


def _assignment(design: Design) -> Problems:
    if design.assignment is None and design.indicators is None:
        message = "is missing; name the column that holds the arm, or give `indicators`"
        yield Problem(("design", "assignment"), message)
    if design.assignment is not None and design.indicators is not None:
        yield Problem(("design", "indicators"), "give `assignment` or `indicators`, not both")
    columns = [column_key(column) for column in (design.indicators or {}).values()]
    if len(set(columns)) < len(columns):
        yield Problem(("design", "indicators"), "two arms share a column; give each its own")


def _randomisation(design: Design) -> Problems:
    given = [key for key in ("allocation", "probability", "probabilities") if getattr(design, key)]
    if design.type == "bernoulli" and len(given) != 1:
        ratio = ", ".join(f"{arm}: 1" for arm in design.arms)
        yield Problem(
            ("design", given[-1] if given else "type"),
            f"a bernoulli design needs its planned probabilities, once: `allocation: {{{ratio}}}` "
            "or `probability: COLUMN`",
        )
    for key in given:
        if design.type != "bernoulli" and key != "allocation":
            yield Problem(("design", key), "is for bernoulli designs only; remove it")
    if design.probability and len(design.arms) > 2:
        message = "serves two arms only; give `probabilities`, with a column for each arm"
        yield Problem(("design", "probability"), message)
    shares = (design.allocation or {}).values()
    if design.type == "paired" and len(set(shares)) > 1:
        message = "a pair has one unit in each arm; use `type: blocked` for other ratios"
        yield Problem(("design", "allocation"), message)
    elif shares and max(shares) > 1_000 * min(shares):
        yield Problem(("design", "allocation"), "is more unequal than 1,000 to 1, the limit")
    has_blocks = design.type in ("blocked", "paired")
    if has_blocks and not design.blocks:
        message = f"a {design.type} design needs `blocks: [COLUMN]`; add it"
        yield Problem(("design", "blocks"), message)
    if design.blocks and not has_blocks:
        message = f"a {design.type} design has no blocks; did you mean `type: blocked`?"
        yield Problem(("design", "blocks"), message)
    yield from _repeats(design.blocks, ("design", "blocks"))


def _empty_limits(limits: Limits, location: Location) -> Problems:
    lows = [(v, s) for v, s in ((limits.at_least, False), (limits.above, True)) if v is not None]
    highs = [(v, s) for v, s in ((limits.at_most, False), (limits.below, True)) if v is not None]
    if any(a > b or (a == b and (s or t)) for a, s in lows for b, t in highs):
        yield Problem(location, "no value is within these limits; check their order")


def _filters(data: Data) -> Problems:
    for index, rule in enumerate(data.eligibility):
        location = ("data", "eligibility", index)
        kinds = [rule.equals is not None, bool(rule.one_of), bool(rule.not_in), rule.has_limits]
        if sum(kinds) != 1 or () in (rule.one_of, rule.not_in):
            message = "give one test: `equals`, `in`, `not_in`, or limits such as `at_least`"
            yield Problem(location, message)
        yield from _empty_limits(rule, location)
    for name, column in data.columns.items():
        location_of_levels = ("data", "columns", name, "levels")
        # Genotypes such as `AA` and `Aa` differ only in case.
        yield from _repeats(column.levels or (), location_of_levels, key=str)
        if column.levels == () or (column.levels and column.range):
            yield Problem(location_of_levels, "list the categories, or give a `range`; not both")


def _outcomes(outcomes: tuple[Outcome, ...]) -> Problems:
    yield from _repeats((o.name for o in outcomes), ("outcomes",), "give each its own `name`")
    if all(outcome.role == "secondary" for outcome in outcomes):
        yield Problem(("outcomes",), "all are secondary; make at least one `role: primary`")
    for index, outcome in enumerate(outcomes):
        for key, message in (*_outcome_faults(outcome), *_derivation_faults(outcome)):
            yield Problem(("outcomes", index, key), message)
        if outcome.derive and outcome.derive.threshold:
            yield from _empty_limits(outcome.derive.threshold, ("outcomes", index, "derive"))


def _fills(data: Data, outcomes: tuple[Outcome, ...]) -> Problems:
    for index, outcome in enumerate(outcomes):
        fill, limits = outcome.missing_value, data.declared(outcome.column).range
        if limits and fill is not None and not (outcome.derive or limits[0] <= fill <= limits[1]):
            message = f"is outside the range that `data.columns` gives `{outcome.column}`"
            yield Problem(("outcomes", index, "missing_value"), message)


def _outcome_faults(outcome: Outcome) -> Iterator[tuple[str, str]]:
    binary, fill, limits = outcome.type == "binary", outcome.missing_value, outcome.limits
    if outcome.event is not None and (not binary or outcome.derive):
        yield "event", "is for binary outcomes that are not derived; remove it"
    if binary and outcome.range:
        yield "range", "a binary outcome needs no range; remove it"
    if (outcome.missing == "fixed") != (fill is not None):
        yield "missing_value", "`missing: fixed` and `missing_value` go together; give both"
    elif fill is not None and binary and fill not in (0, 1):
        yield "missing_value", "should be 1 (the event) or 0 for a binary outcome"
    elif fill is not None and limits and not limits[0] <= fill <= limits[1]:
        yield "missing_value", "is outside the outcome's range"
    if outcome.margin and not outcome.better:
        yield "margin", "needs a direction; add `better: higher` or `better: lower`"
    if outcome.margin and binary and outcome.margin >= 1:
        yield "margin", "is a difference in proportions; write 10 percentage points as 0.1"


def _derivation_faults(outcome: Outcome) -> Iterator[tuple[str, str]]:
    if (derive := outcome.derive) is None:
        return
    steps = derive.log or derive.change_from or derive.threshold
    gives = "binary" if derive.is_missing or derive.threshold else "continuous"
    if derive.is_missing == bool(steps):
        yield "derive", "give `is_missing: true` alone, or any of `log`, `change_from`, `threshold`"
    elif derive.threshold and not derive.threshold.has_limits:
        yield "derive", "the threshold needs a limit, like `threshold: {at_least: 5}`"
    elif outcome.type != gives:
        yield "type", f"this derivation gives a {gives} outcome; write `type: {gives}`"


def _covariates(covariates: Covariates) -> Problems:
    yield from _repeats(covariates.numeric, ("covariates", "numeric"))
    yield from _repeats(covariates.categorical, ("covariates", "categorical"))
    for index, name in enumerate(covariates.categorical):
        if name in covariates.all_numeric:
            message = f"`{name}` is also a numeric covariate; list it once"
            yield Problem(("covariates", "categorical", index), message)


def _subgroups(subgroups: tuple[Subgroup, ...]) -> Problems:
    yield from _repeats((subgroup.column for subgroup in subgroups), ("subgroups",))


def _strata(imputer: Imputer, covariates: Covariates) -> Problems:
    if not isinstance(imputer, Strata):
        return
    known = (*covariates.all_numeric, *covariates.categorical)
    for index, name in enumerate(imputer.by or ()):
        if name not in known:
            yield Problem(("imputer", "by", index), f"`{name}` must be listed under `covariates`")
    for name in imputer.cuts:
        if name not in covariates.all_numeric or name not in (imputer.by or known):
            message = f"`{name}` must be a numeric covariate that forms the strata"
            yield Problem(("imputer", "cuts", name), message)


def _logistic(imputer: Imputer, outcomes: tuple[Outcome, ...]) -> Problems:
    if isinstance(imputer, Logistic) and any(outcome.type != "binary" for outcome in outcomes):
        yield Problem(("imputer", "type"), "`logistic` takes binary outcomes only; use `ensemble`")


def _directions(inference: Inference, outcomes: tuple[Outcome, ...]) -> Problems:
    for index, outcome in enumerate(outcomes):
        if inference.sides == 1 and not outcome.better:
            message = "a one-sided test needs a direction; add `better: higher` or `better: lower`"
            yield Problem(("outcomes", index, "better"), message)


def _covariance_check(inference: Inference, design: Design, imputer: Imputer) -> Problems:
    suits = design.type == "bernoulli" and not design.cluster
    if inference.covariance_check and (not suits or isinstance(imputer, Ensemble | Learner)):
        yield Problem(
            ("inference", "covariance_check"),
            "needs a bernoulli design without clusters, and the mean, strata, linear or forest "
            "imputer; remove it",
        )


def _roles(uses: list[Use]) -> Problems:
    by_column: dict[str, list[Use]] = {}
    for use in uses:
        by_column.setdefault(column_key(use.column), []).append(use)
    for same_column in by_column.values():
        roles = {use.role for use in same_column}
        first = same_column[0]
        for use in same_column:
            if message := _clash(use, roles):
                yield Problem(use.location, f"`{use.column}` {message}")
            elif use.column != first.column:
                yield Problem(
                    use.location, f"is spelled `{first.column}` elsewhere; use one spelling"
                )


def _clash(use: Use, roles: set[Role]) -> str | None:
    for role, barred in _AFTER_RANDOMISATION.items():
        if role in roles and use.role in barred:
            also = "an outcome" if role == "outcome" else "the assignment"
            return (
                f"is also {also}, so it cannot serve as {use.role}; "
                "use a column that was fixed before randomisation"
                if use.role != "outcome"
                else "is also the assignment, so it cannot be an outcome"
            )
    for role, barred in _NAMES_A_UNIT.items():
        if role in roles and use.role in barred:
            return f"is also the {role} column, so it cannot serve as {use.role}"
    return None


def _declared_columns(data: Data, uses: list[Use]) -> Problems:
    used = dict.fromkeys(use.column for use in uses)
    for name in data.columns:
        if name not in used:
            message = f"the plan uses no column `{name}`; {suggest(name, used)}"
            yield Problem(("data", "columns", name), message)


_RULES: tuple[Callable[..., Problems], ...] = (
    _arms,
    _assignment,
    _randomisation,
    _filters,
    _outcomes,
    _fills,
    _covariates,
    _subgroups,
    _strata,
    _logistic,
    _directions,
    _covariance_check,
)
