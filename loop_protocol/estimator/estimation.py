"""One outcome on one set of rows: any contrast of its arms, with or without adjustment."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from loop_protocol.estimator.arrays import Floats, Ints
from loop_protocol.estimator.cautions import cautions
from loop_protocol.estimator.covariates import Covariates
from loop_protocol.estimator.designs.contrast import TWO_ARMS, Contrast
from loop_protocol.estimator.designs.design import Design
from loop_protocol.estimator.engines import Engine
from loop_protocol.estimator.imputers.base import Imputed, Trial, Workers
from loop_protocol.estimator.inference import variance
from loop_protocol.estimator.inference.estimate import Estimate
from loop_protocol.estimator.loop import Adjusted, Difference, contrasted, difference, impute_all
from loop_protocol.estimator.scored import (
    Scored,
    as_risk,
    as_risks,
    beyond_the_remainder,
    finished,
    without_rounding,
)
from loop_protocol.estimator.scores.base import Groups, Measure, Plain
from loop_protocol.estimator.settings import Imputer


@dataclass(frozen=True)
class Target:
    """Whose effect the interval is for."""

    population: bool = False
    sampled_by: Ints | None = None

    def take(self, rows: Ints) -> "Target":
        return self if self.sampled_by is None else Target(True, self.sampled_by[rows])


@dataclass(frozen=True)
class Estimation:
    """The design must be one that `can_be_analysed`. Each fit is made once, when first needed."""

    measure: Measure
    design: Design
    covariates: Covariates
    imputer: Imputer
    seed: int
    engine: Engine
    target: Target = field(default_factory=Target)
    workers: Workers = field(default_factory=Workers)
    _scored: dict[Contrast | None, Scored] = field(default_factory=dict, init=False)

    def scored(self, contrast: Contrast = TWO_ARMS) -> Scored:
        is_own = self.measure.is_pairwise or (self.measure.pools_first and contrast.pools)
        key = contrast if is_own else None
        if key not in self._scored:
            self._scored[key] = self._score(key)
        return self._scored[key]

    def _score(self, contrast: Contrast | None) -> Scored:
        pair = contrast if self.measure.is_pairwise else None
        arms = pair.arms if pair else tuple(range(self.design.arms))
        design, rows = self.design.among(arms)
        measure, covariates = self.measure, self.covariates
        if design is not self.design:
            measure, covariates = measure.take(rows), covariates.take(rows)
        group, weight = design.arm, design.weight / design.own_chance
        if pair:
            signed = design.residual_weight(pair.within(arms))
            group, weight = (signed > 0).astype(np.int64), np.abs(signed)
        groups = Groups(
            design, group, weight, covariates, contrast.pools if contrast and not pair else ()
        )
        scores = measure.scores(groups)
        trial = Trial(scores.values, design, covariates, self.engine)
        return Scored(rows, arms, measure, groups, scores, trial)

    def adjusted(self, contrast: Contrast = TWO_ARMS) -> Adjusted:
        scored = self.scored(contrast)
        if scored.imputed is None:
            scored.imputed = impute_all(scored.trial, self.imputer, self.seed, self.workers)
        if contrast not in scored.adjusted:
            scored.adjusted[contrast] = self.from_imputed(scored, scored.imputed, contrast)
        return scored.adjusted[contrast]

    def from_imputed(self, scored: Scored, imputed: Imputed, contrast: Contrast) -> Adjusted:
        found = contrasted(scored.trial, imputed, contrast.within(scored.arms))
        effect = self._for_target(found.effect, scored, lambda: found.centred_parts)
        effect = beyond_the_remainder(without_rounding(effect, scored), scored, found.contrast)
        if self._has_score_interval(scored, contrast):
            unpooled = variance.unpooled_variance(found.sides, found.residual[found.compared])
            means = found.arm_mean(0), found.arm_mean(1)
            effect = as_risks(effect, scored, found.contrast, means, math.sqrt(unpooled))
        return replace(found, effect=finished(effect, scored, found.contrast))

    def unadjusted(self, contrast: Contrast = TWO_ARMS) -> Difference:
        scored = self.scored(contrast)
        own = contrast.within(scored.arms)
        found = difference(scored.trial.y, scored.trial.design, own)
        effect = self._for_target(found.effect, scored, lambda: found.parts)
        effect = without_rounding(effect, scored)
        if self._has_score_interval(scored, contrast):
            effect = as_risks(effect, scored, own, found.means, 0.0)
        return replace(found, effect=finished(effect, scored, own))

    def warnings(self, contrast: Contrast = TWO_ARMS) -> list[str]:
        if not self.is_known(contrast):
            return self.score_warnings(contrast)
        scores, is_plain = self.scored(contrast).scores, isinstance(self.measure, Plain)
        usual = cautions(self.adjusted(contrast), self.imputer, is_plain, scores.may_be_skewed)
        return [*self.score_warnings(contrast), *usual]

    def score_warnings(self, contrast: Contrast) -> list[str]:
        """Those that come of the outcome's kind."""
        scored = self.scored(contrast)
        return scored.scores.warnings_for(contrast.within(scored.arms))

    def is_known(self, contrast: Contrast = TWO_ARMS) -> bool:
        scored = self.scored(contrast)
        return scored.scores.is_known(contrast.within(scored.arms))

    def natural(self, mean_score: float, side: int, contrast: Contrast = TWO_ARMS) -> float:
        """A side's mean score as it is reported."""
        scored = self.scored(contrast)
        if (end := scored.scores.end_reached(contrast.within(scored.arms).side(side))) is not None:
            return end
        value = scored.measure.natural(mean_score)
        return as_risk(value) if self._has_score_interval(scored, contrast) else value

    @property
    def is_of_population(self) -> bool:
        """Censoring and dropout are chance too, so effects from scores are of a population."""
        return self.target.population or not isinstance(self.measure, Plain)

    def _has_score_interval(self, scored: Scored, contrast: Contrast) -> bool:
        return self.engine.score_intervals and scored.scores.are_risks and contrast.scale == 1

    def _for_target(
        self, effect: Estimate, scored: Scored, parts: Callable[[], Floats]
    ) -> Estimate:
        if not self.is_of_population:
            return effect
        design, group = scored.trial.design, self.target.take(scored.rows).sampled_by
        if group is None:
            wider, df = variance.population_variance(design, parts()), effect.df
        else:
            wider, df = variance.sampled_variance(design, parts(), group)
        error = max(effect.std_error, math.sqrt(wider))
        return replace(effect, std_error=error, df=min(df, effect.df))
