"""Imputers under several arms, loose blocks and weights, by enumerating every assignment."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from loop_protocol.estimator.designs.randomised import Randomised
from loop_protocol.estimator.engines import ENGINES
from loop_protocol.estimator.imputers import impute
from loop_protocol.estimator.imputers.base import Trial, Workers
from tests.support.trials import covariates, settings

CLOSED = ["mean", {"type": "strata", "by": ["g"]}, "linear"]
DEALT = [
    {"type": "forest", "trees": 8, "min_split": 2},
    {"type": "ensemble", "repeats": 2},
    {"type": "ridge", "folds": 3, "repeats": 2},
]


def name(imputer):
    return imputer if isinstance(imputer, str) else imputer["type"]


def imputed(y, design, known, imputer, seed=0):
    return impute(Trial(y, design, known, ENGINES[2]), settings(imputer), seed, Workers())


def orders(*arms, first=None):
    """The equally likely orders of a block, or their beginnings."""
    return [order[:first] for order in sorted(set(itertools.permutations(arms)))]


def designs(procedure, blocks, kept=None, sizes=None, weighting="participants"):
    """The design of the rows that are kept, under each equally likely assignment."""
    block = np.repeat(np.arange(len(blocks)), [len(of_block[0]) for of_block in blocks])
    unit = np.repeat(np.arange(len(block)), sizes or 1)
    rows = np.arange(len(unit)) if kept is None else np.array(kept)
    every = [np.concatenate(parts)[unit] for parts in itertools.product(*blocks)]
    arms = int(np.max(every)) + 1
    planned = np.full((arms, len(unit)), 1 / arms)
    in_block = None if procedure in ("bernoulli", "complete") else block[unit]
    return [
        Randomised(procedure, a, planned, in_block, unit, weighting).design(rows) for a in every
    ]


PAIR, WEIGHTS = orders(0, 1), np.array([1.0, 4, 2, 2, 7, 1, 3, 5])
# Here bags do not depend on the arms, so that even one seed is exactly unbiased.
WHOLE = {
    "three arms by coin": lambda: designs("bernoulli", [orders(0, 1, 2, first=1)] * 4),
    "three arms in blocks": lambda: designs("blocked", [orders(0, 1, 2)] * 2),
    "pairs with attrition": lambda: designs("paired", [PAIR] * 5, [0, 1, 2, 5, 6, 7, 8]),
    "a subgroup of three arms": lambda: designs("blocked", [orders(0, 1, 2)] * 2, [0, 1, 3, 5]),
    "unfinished blocks": lambda: designs(
        "permuted_blocks", [orders(0, 0, 1, 1, first=n) for n in (3, 2)] + [orders(0, 1, first=1)]
    ),
    "weighted pairs": lambda: designs("paired", [PAIR] * 4, weighting=WEIGHTS),
    "unequal clusters": lambda: designs("paired", [PAIR] * 4, sizes=[1, 3, 2, 1, 4, 2, 1, 2]),
    "clusters by precision": lambda: designs(
        "paired", [PAIR] * 3, sizes=[1, 3, 2, 1, 4, 2], weighting="precision"
    ),
    "clusters in fours": lambda: designs(
        "blocked", [orders(0, 0, 1, 1)] * 2, sizes=[1, 3, 2, 1, 4, 2, 1, 2]
    ),
}
SPLIT = {
    "three arms": lambda: designs("complete", [orders(0, 0, 1, 1, 2, 2)]),
    "weights": lambda: designs("complete", [orders(0, 0, 0, 1, 1)], weighting=WEIGHTS),
    "a large block and a lone row": lambda: designs(
        "blocked", [orders(*[0, 1] * 4), PAIR], range(9), weighting=np.arange(1.0, 11)
    ),
}


def bias(every, imputer):
    """Of each row's term in each arm's mean."""
    arms, rows = every[0].chances.shape
    known = covariates(rows)
    potential = np.random.default_rng(1).exponential(size=(arms, rows)) + 3 * every[0].block
    potential += 2 * known.numeric["x"]
    error = np.zeros((arms, rows))
    for design in every:
        by_arm = imputed(design.own(potential), design, known, imputer).by_arm
        is_own = design.arm == np.arange(arms)[:, None]
        error += (1 - is_own / design.own_chance) * design.weight * (by_arm - potential)
    return np.abs(error).max() / len(every)


@pytest.mark.parametrize("imputer", CLOSED + DEALT, ids=name)
@pytest.mark.parametrize("case", WHOLE)
def test_every_arms_mean_is_exactly_unbiased(case, imputer):
    assert bias(WHOLE[case](), imputer) < 1e-9


@pytest.mark.parametrize("imputer", CLOSED, ids=name)
@pytest.mark.parametrize("case", SPLIT)
def test_dropping_one_from_each_other_arm_is_exactly_unbiased(case, imputer):
    assert bias(SPLIT[case](), imputer) < 1e-9


@pytest.mark.parametrize("imputer", DEALT[:2], ids=name)
@pytest.mark.parametrize("arms", [2, 3])
def test_the_seed_error_of_a_contrast_is_its_spread_over_seeds(arms, imputer):
    rng, known = np.random.default_rng(4), covariates(48)
    arm = np.arange(48) % arms
    design = Randomised("complete", arm, np.full((arms, 48), 1 / arms)).everyone
    design = replace(design, weight=rng.uniform(0.5, 1.5, 48))
    y = (known.numeric["x"] + rng.normal(size=48)) * (1 + 2 * arm)
    coefficients = np.array([-0.5, -0.5, 1.0] if arms == 3 else [-1.0, 1.0])
    fits = [imputed(y, design, known, imputer, seed) for seed in range(60)]
    pull = (1 - (arm == np.arange(arms)[:, None]) * arms) * design.weight
    estimates = [coefficients @ (pull * fit.by_arm).mean(axis=1) for fit in fits]
    stated = np.sqrt(np.mean([fit.seed_error(coefficients) ** 2 for fit in fits]))
    assert stated == pytest.approx(np.std(estimates, ddof=1), rel=0.3)
