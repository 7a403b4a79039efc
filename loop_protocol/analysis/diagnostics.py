"""What stands beside an estimate: the gain, the fit, bounds, and the covariance check."""

import math

import numpy as np

from loop_protocol.analysis.comparison import Comparison
from loop_protocol.analysis.results import Bounds, CovarianceCheck, Gain, LeaveOutFit
from loop_protocol.estimator.arrays import centred, is_negligible, mean
from loop_protocol.estimator.covariance import covariance_term
from loop_protocol.estimator.loop import Adjusted, Difference, difference


def gain(adjusted: Adjusted, plain: Difference) -> Gain | None:
    error, plain_error = adjusted.effect.std_error, plain.effect.std_error
    if is_negligible(min(error, plain_error), max(error, plain_error)):
        return None
    share = (error / plain_error) * (error / plain_error)
    return Gain(
        variance_saved=1 - share, equivalent_participants=len(adjusted.residual) * (1 / share - 1)
    )


def leave_out_fit(adjusted: Adjusted, plain: Difference, arm: int) -> LeaveOutFit:
    design = adjusted.trial.design
    spread = adjusted.trial.y - np.where(design.treated, plain.means[1], plain.means[0])
    errors = np.column_stack([adjusted.residual, spread])
    if design.has_blocks:
        rows = np.bincount(design.block)[design.block]
        errors = centred(errors, design.block) * np.sqrt(rows / (rows - 1))[:, None]
    left, whole = (mean(column * column) for column in errors[design.in_arm(arm)].T)
    varies = not is_negligible(whole, left)
    return LeaveOutFit(rmse=math.sqrt(left), r_squared=1 - left / whole if varies else None)


def bounds(comparison: Comparison) -> Bounds | None:
    arms, missing = comparison.arms, comparison.selection.missing
    outcome = comparison.outcome
    of_column = None if outcome.derive else comparison.plan.data.declared(outcome.column).range
    if not (limits := outcome.limits or of_column) or not missing.any():
        return None
    rows = np.flatnonzero(arms.rows & ~arms.in_one_arm_blocks(arms.rows))
    design, y = arms.design(rows), comparison.selection.y[rows]
    low, high = (
        difference(
            np.where(missing[rows], np.where(design.treated, *fills), y), design
        ).effect.value
        for fills in (limits, limits[::-1])
    )
    return Bounds(low=low, high=high)


def covariance_check(comparison: Comparison, adjusted: Adjusted) -> CovarianceCheck:
    plan, error = comparison.plan, adjusted.effect.std_error
    workers = comparison.compute.workers("Covariance check")
    term = covariance_term(adjusted.trial, plan.imputer, plan.seed, workers)
    variance = error * error + term
    return CovarianceCheck(
        covariance=term, std_error=math.sqrt(variance) if variance >= 0 else None
    )
