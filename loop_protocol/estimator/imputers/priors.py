"""Where a small bag's weights start from, since it has too few rows to learn them outright."""

import numpy as np

from loop_protocol.estimator.arrays import Floats, Ints, ratio, sums

# Places among the kinds of candidate.
SHARED_SLOPES, ROOT, _ALL_TREES = 2, 3, -1
# A root fit with over this many times the ridge's squared error has the wrong shape.
_ROOT_LEEWAY = 5.0


def skewness(values: Floats, bag: Ints) -> Floats:
    """In each bag; 0 where nothing varies."""
    rows = np.bincount(bag)
    apart = values - (sums(bag, values) / rows)[bag]
    scaled = ratio(apart, np.sqrt(sums(bag, apart * apart) / rows)[bag])
    return sums(bag, scaled * scaled * scaled) / rows


def adapted(prior: tuple[float, ...], loss: Floats, skew: Floats) -> Floats:
    """By bag and kind. What the root and the trees do not earn goes to the shared slopes.

    A root suits only an outcome with a long upper tail. Ratios of losses move the weights where
    one fit is plainly better, and unlike the best blend they do not turn on one or two rows.
    """
    merit = ratio(loss[:, SHARED_SLOPES, None], loss, 1.0)
    shape, trees = np.minimum(_ROOT_LEEWAY * merit[:, ROOT], 1), merit[:, _ALL_TREES]
    weights = np.zeros(loss.shape)
    weights[:, ROOT] = prior[ROOT] * np.clip(skew, 0, 1) * (shape * shape)
    left = 1 - weights[:, ROOT]
    weights[:, _ALL_TREES] = np.minimum(prior[_ALL_TREES] * (trees * trees), left)
    weights[:, SHARED_SLOPES] = left - weights[:, _ALL_TREES]
    return weights
