"""Estimate many times over, in one population whose true effect is known."""

from dataclasses import dataclass

import numpy as np
from pydantic import TypeAdapter
from scipy.special import stdtrit

from loop_protocol.estimator.cautions import cautions
from loop_protocol.estimator.covariates import Covariates
from loop_protocol.estimator.designs.assignments import redraw
from loop_protocol.estimator.designs.design import Design
from loop_protocol.estimator.imputers.base import Trial, Workers
from loop_protocol.estimator.loop import adjust
from loop_protocol.estimator.settings import Imputer


@dataclass(frozen=True)
class Population:
    control: np.ndarray
    treated: np.ndarray
    design: Design
    covariates: Covariates

    @property
    def effect(self) -> float:
        return float(np.mean(self.treated - self.control))

    def trial(self, draw: int) -> Trial:
        # Keys far from the seeds keep assignment and analysis independent.
        design = redraw(self.design, 2**40 + draw)
        return Trial(np.where(design.treated, self.treated, self.control), design, self.covariates)


@dataclass(frozen=True)
class Summary:
    bias: float
    bias_error: float
    nominal_se: float
    true_se: float
    coverage: float
    warned: float
    """The share of draws whose result warns about its interval."""


def repeat(population: Population, imputer: str, draws: int) -> Summary:
    settings, rows = TypeAdapter(Imputer).validate_python(imputer), []
    for draw in range(draws):
        adjusted = adjust(population.trial(draw), settings, draw, Workers())
        effect = adjusted.effect
        # SciPy's t quantile is the product's to many digits, and far quicker.
        covers = abs(effect.statistic(population.effect)) <= stdtrit(effect.df, 0.975)
        warned = any("interval" in text for text in cautions(adjusted, settings))
        rows.append((effect.value, effect.std_error, covers, warned))
    value, nominal, coverage, warned = np.mean(rows, axis=0)
    true_se = np.std(np.array(rows)[:, 0], ddof=1)
    bias, bias_error = value - population.effect, true_se / np.sqrt(draws)
    return Summary(bias, bias_error, nominal, true_se, coverage, warned)
