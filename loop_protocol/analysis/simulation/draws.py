"""One simulated trial: recruited, randomised as the plan says, and analysed."""

from dataclasses import dataclass, replace

import numpy as np

from loop_protocol.analysis.comparison import Test
from loop_protocol.analysis.simulation.population import Population
from loop_protocol.data.selection import Pair
from loop_protocol.data.synthetic import assigning
from loop_protocol.errors import DataError
from loop_protocol.estimator.arrays import Floats, Ints
from loop_protocol.estimator.designs.design import Design
from loop_protocol.estimator.imputers.base import Trial, Workers
from loop_protocol.estimator.inference.estimate import Estimate
from loop_protocol.estimator.loop import adjust, difference
from loop_protocol.estimator.settings import Imputer
from loop_protocol.plan.models import Plan

_ATTEMPTS = 100


@dataclass(frozen=True)
class Experiment:
    plan: Plan
    test: Test
    pair: Pair
    population: Population
    effects: tuple[float, ...]
    imputers: tuple[Imputer, ...]
    block_size: int
    real_rows: bool
    """Whether the pilot is large enough for its own outcomes, without replacement."""
    rate: float
    """Of a binary outcome under control."""
    seed: int


def draw_trial(experiment: Experiment, job: tuple[int, int]) -> Floats:
    """By effect and method (unadjusted first): success, error, coverage and interval width."""
    rng = np.random.default_rng([experiment.seed, *job])
    base, seed = _recruit(experiment, job[0], rng), int(rng.integers(2**40))

    def analyse(y: Floats) -> list[Estimate]:
        trial = replace(base, y=y)
        adjusted = [
            adjust(trial, imputer, seed, Workers()).effect for imputer in experiment.imputers
        ]
        return [difference(y, base.design).effect, *adjusted]

    figures, treated, chance = [], base.design.treated, rng.random(len(base.y))
    # A constant effect moves each estimate by itself and no error, so one analysis serves all.
    unshifted = [] if experiment.population.binary else analyse(base.y)
    for effect in experiment.effects:
        truth, estimates = effect, [replace(e, value=e.value + effect) for e in unshifted]
        if experiment.population.binary:
            switch = effect / (1 - experiment.rate) if effect > 0 else -effect / experiment.rate
            under_treatment = np.where(chance < switch, float(effect > 0), base.y)
            truth = float(np.mean(under_treatment - base.y))
            estimates = analyse(np.where(treated, under_treatment, base.y))
        figures.append([_judge(experiment.test, estimate, truth) for estimate in estimates])
    return np.array(figures)


def _judge(test: Test, estimate: Estimate, truth: float) -> tuple[float, float, float, float]:
    from scipy import special  # Faster than the decimal arithmetic that a run needs.

    reach = -special.stdtrit(estimate.df, test.tail) * estimate.working_error
    low, high, outcome = estimate.value - reach, estimate.value + reach, test.outcome
    margin = outcome.margin or 0.0
    success = (outcome.favours >= 0 and low > -margin) or (outcome.favours <= 0 and high < margin)
    return float(success), estimate.value - truth, float(low <= truth <= high), high - low


def _recruit(experiment: Experiment, size: int, rng: np.random.Generator) -> Trial:
    planned, population = experiment.plan.design, experiment.population
    people, block = population.people, assigning.make_blocks(planned, size, experiment.block_size)
    units = _sample_units(experiment, block, rng)
    members = [population.unit_rows[unit] for unit in units] if planned.cluster else units[:, None]
    rows = np.concatenate(members)
    unit = np.repeat(np.arange(len(units)), [len(held) for held in members])
    first = np.searchsorted(unit, np.arange(len(units)))
    chances = None if people.chances is None else people.chances[rows[first]]
    y = (
        people.y[rows]
        if experiment.real_rows
        else population.outcomes(rows, block[unit], unit, rng)
    )
    treatment, control = (planned.arms.index(arm) for arm in experiment.pair)
    shares = (
        np.array([[planned.share(arm) for arm in planned.arms]])
        if chances is None
        else chances[unit]
    )
    p = np.broadcast_to(
        shares[:, treatment] / (shares[:, treatment] + shares[:, control]), len(unit)
    )
    for _ in range(_ATTEMPTS):
        arm = assigning.assign(planned, block, chances, rng)[unit]
        kept = np.flatnonzero((arm == treatment) | (arm == control))
        if len(kept):
            design = Design.build(
                planned.type, arm[kept] == treatment, p[kept], block[unit][kept], unit[kept]
            )
            if design.can_be_analysed:
                return Trial(y[kept], design, people.covariates.take(rows[kept]))
    raise DataError(f"A trial of {size} is too small to give each arm two units; raise --sizes.")


def _sample_units(experiment: Experiment, block: Ints, rng: np.random.Generator) -> Ints:
    """Each block is drawn from one of the pilot's, so that it is as alike as those are."""
    population = experiment.population
    count = len(population.unit_block)
    if len(population.block_units) == 1:
        return rng.choice(count, len(block), replace=not experiment.real_rows)
    sources = population.unit_block[rng.integers(count, size=block.max() + 1)]
    pools = (population.block_units[source] for source in sources)
    return np.concatenate(
        [
            rng.choice(pool, n, replace=n > len(pool))
            for pool, n in zip(pools, np.bincount(block), strict=True)
        ]
    )
