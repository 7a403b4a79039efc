"""The estimator on arrays or DataFrames, without a plan."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import TypeAdapter, ValidationError

from loop_protocol.errors import DataError, PlanError
from loop_protocol.estimator import inputs, settings
from loop_protocol.estimator.cautions import cautions
from loop_protocol.estimator.designs.allocation import implausible_count
from loop_protocol.estimator.designs.design import Kind
from loop_protocol.estimator.fit import Fit, Unadjusted
from loop_protocol.estimator.imputers.base import Trial, Workers
from loop_protocol.estimator.loop import adjust, difference
from loop_protocol.problems import explain
from loop_protocol.strict import LARGEST_WHOLE, with_tuples

_IMPUTER: TypeAdapter[settings.Imputer] = TypeAdapter(settings.Imputer)


def estimate(
    y: ArrayLike,
    treated: ArrayLike,
    covariates: Any = None,
    design: Kind = "bernoulli",
    probability: ArrayLike | None = 0.5,
    blocks: ArrayLike | None = None,
    imputer: str | Mapping[str, Any] = "forest",
    seed: int = 0,
    *,
    clusters: ArrayLike | None = None,
    categorical: Sequence[Hashable] = (),
    prognostic_score: Hashable | None = None,
    alpha: float = 0.05,
    threads: int | None = None,
) -> Fit:
    """Estimate the average treatment effect with LOOP.

    Rows are taken in the order given. In the order of their ids, they give a run's numbers.

    Args:
        y: Each row's outcome.
        treated: 1 or True for treated rows, 0 or False for control rows.
        covariates: A DataFrame, or an array of rows by columns. Gaps are allowed. Columns of
            text or of pandas' category type are categorical.
        design: "bernoulli", "complete", "blocked" or "paired".
        probability: Bernoulli only: the planned probability of treatment, or one for each row.
        blocks: Blocked and paired only: each row's block or pair.
        imputer: A name, or a dict as under `imputer` in a plan.
        seed: Fixes every random draw.
        clusters: Each row's cluster, if whole clusters were randomised.
        categorical: Names or positions of numeric-looking columns that are categories.
        prognostic_score: The name or position of a covariate that is never penalised.
        alpha: The interval covers 1 - alpha.
        threads: By default, every core. It changes no number.

    Raises:
        DataError: If the rows do not fit the design, or an arm has fewer than two units.
        PlanError: If the imputer, seed, alpha or threads are not valid.
    """
    _check_options(seed, alpha, threads)
    inputs.check_alignment(
        y=y, treated=treated, covariates=covariates, probability=probability,
        blocks=blocks, clusters=clusters,
    )  # fmt: skip
    outcome = inputs.numbers(y, "y")
    trial = Trial(
        outcome,
        inputs.read_design(design, treated, probability, blocks, clusters, len(outcome)),
        inputs.read_covariates(covariates, categorical, prognostic_score, len(outcome)),
    )
    chosen = _read_imputer(imputer, trial)
    adjusted = adjust(trial, chosen, int(seed), Workers(threads))
    units = trial.design.first_row
    count = int(trial.design.treated[units].sum())
    mistakes = [
        f"The covariate `{name}` is {what}. Only baseline covariates keep the estimate unbiased."
        for name, values in trial.covariates.numeric.items()
        for what, own in (("the outcome", outcome), ("the assignment", trial.design.treated))
        if np.array_equal(values, own) and values.min() < values.max()
    ]
    if design == "bernoulli" and implausible_count(count, trial.design.p[units]):
        mistakes.append(f"{count:,} treated of {len(units):,} is implausible under `probability`.")
    for mistake in mistakes:
        warnings.warn(mistake, stacklevel=2)
    return Fit(
        **adjusted.effect.summary(alpha / 2),
        alpha=alpha,
        unadjusted=Unadjusted(**difference(outcome, trial.design).effect.summary(alpha / 2)),
        n_treatment=int(trial.design.treated.sum()),
        n_control=int((~trial.design.treated).sum()),
        mean_treatment=adjusted.arm_mean(1),
        mean_control=adjusted.arm_mean(0),
        monte_carlo_error=adjusted.imputed.monte_carlo_error,
        imputed_treated=adjusted.imputed.by_arm[1],
        imputed_control=adjusted.imputed.by_arm[0],
        unit_effects=adjusted.unit_effects,
        warnings=(*mistakes, *cautions(adjusted, chosen)),
    )


def _check_options(seed: object, alpha: object, threads: object) -> None:
    if not (isinstance(seed, Integral) and 0 <= int(seed) <= LARGEST_WHOLE):
        raise PlanError(f"`seed` should be a whole number from 0 to {LARGEST_WHOLE}.")
    if not (isinstance(alpha, float) and 1e-12 <= alpha < 1):
        raise PlanError("`alpha` should be between 0 and 1.")
    if threads is not None and not (isinstance(threads, Integral) and int(threads) > 0):
        raise PlanError("`threads` should be a whole number, 1 or more.")


def _read_imputer(given: object, trial: Trial) -> settings.Imputer:
    try:
        imputer = _IMPUTER.validate_python(with_tuples(given))
    except ValidationError as error:
        problems = explain(error, settings.Imputer)
        raise PlanError("\n".join(f"imputer {p.field}: {p.message}" for p in problems)) from None
    covariates = trial.covariates
    if isinstance(imputer, settings.Strata):
        known = {*covariates.numeric, *covariates.categorical}
        if unknown := (set(imputer.by or ()) - known) | (
            imputer.cuts.keys() - covariates.numeric.keys()
        ):
            raise PlanError(f"imputer: `{min(unknown)}` is not a covariate that can be used so.")
    if isinstance(imputer, settings.Logistic) and not np.isin(trial.y, (0, 1)).all():
        raise DataError("The `logistic` imputer takes outcomes of 0 and 1 only.")
    return imputer
