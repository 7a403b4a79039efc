"""The LOOP estimate, and the unadjusted difference that it is shown beside."""

import math
from dataclasses import dataclass

import numpy as np

from loop_protocol.estimator.arrays import Floats, mean, ratio, total
from loop_protocol.estimator.designs.design import Design
from loop_protocol.estimator.imputers import impute
from loop_protocol.estimator.imputers.base import Imputed, Trial, Workers
from loop_protocol.estimator.inference.distributions import exp, log
from loop_protocol.estimator.inference.estimate import Estimate
from loop_protocol.estimator.inference.variance import (
    ROUNDING,
    least_error,
    loop_variance,
    neyman_df,
    neyman_variance,
)
from loop_protocol.estimator.settings import Imputer


@dataclass(frozen=True)
class Adjusted:
    trial: Trial
    imputed: Imputed
    effect: Estimate
    unit_effects: Floats
    residual: Floats
    """The outcome less its imputation in the row's own arm."""

    @property
    def fits_exactly(self) -> bool:
        """Whether the standard error is nothing, or only rounding."""
        return bool(self.effect.std_error <= ROUNDING * np.ptp(self.trial.y))

    def arm_mean(self, arm: int) -> float:
        design = self.trial.design
        correction = np.abs(design.signed_weight) * self.residual * design.in_arm(arm)
        return mean(self.imputed.by_arm[arm] + correction)

    def ratio(self, tail: float, odds: bool) -> tuple[float, float, float] | None:
        """The risk or odds ratio and its interval, by the delta method on the log scale."""
        if self.fits_exactly:
            return None
        design, risks = self.trial.design, (self.arm_mean(0), self.arm_mean(1))
        for arm, risk in enumerate(risks):
            seen = self.trial.y[design.in_arm(arm)]
            if not (seen.any() and risk > 0) or (odds and (seen.all() or risk >= 1)):
                return None
        control, treated = (risk / (1 - risk) if odds else risk for risk in risks)
        slopes = [1 / (risk * (1 - risk) if odds else risk) for risk in risks]
        variance, df = loop_variance(
            design, self.residual * np.where(design.treated, *slopes[::-1])
        )
        low, high = Estimate(log(treated / control), math.sqrt(variance), df).interval(tail)
        return (treated / control, exp(low), exp(high)) if math.isfinite(exp(high)) else None


@dataclass(frozen=True)
class Difference:
    effect: Estimate
    means: tuple[float, float]
    """Control first."""


def unit_effects(trial: Trial, imputed: Imputed) -> Floats:
    design, (control, treated) = trial.design, imputed.by_arm
    effects: Floats = (
        trial.y - ((1 - design.p) * treated + design.p * control)
    ) * design.signed_weight
    return effects


def adjust(trial: Trial, imputer: Imputer, seed: int, workers: Workers) -> Adjusted:
    """The design must be one that `can_be_analysed`."""
    y, design = trial.y, trial.design
    if y.min() == y.max():
        # Rounding would otherwise leave a tiny estimate, a tinier error and a stray p-value.
        imputed, effects = Imputed(np.stack([y, y])), np.zeros(len(y))
    else:
        imputed = impute(trial, imputer, seed, workers)
        effects = unit_effects(trial, imputed)
    residual = y - np.where(design.treated, imputed.by_arm[1], imputed.by_arm[0])
    variance, df = loop_variance(design, residual)
    effect = Estimate(mean(effects), math.sqrt(variance), df, least_error(y, design))
    return Adjusted(trial, imputed, effect, effects, residual)


def difference(y: Floats, design: Design) -> Difference:
    """The difference of the arms' inverse-probability-weighted means."""
    weight, parts, means = np.abs(design.signed_weight), np.zeros(len(y)), []
    for arm, sign in ((0, -1), (1, 1)):
        rows = design.in_arm(arm)
        share, values = weight[rows] / total(weight[rows]), y[rows]
        means.append(float(values[0]) + total(share * (values - values[0])))
        parts[rows] = sign * share * (values - means[-1])
    # Each block's total is measured from a mean that includes it: n / (n - 1), for n equal pairs.
    block_rows = np.bincount(design.block)
    correction = ratio(np.full(len(block_rows), float(len(y))), len(y) - block_rows, 1.0)
    error = math.sqrt(neyman_variance(design, parts, correction))
    df = neyman_df(design, y - np.where(design.treated, means[1], means[0]))
    effect = Estimate(means[1] - means[0], error, df, least_error(y, design))
    return Difference(effect, (means[0], means[1]))
