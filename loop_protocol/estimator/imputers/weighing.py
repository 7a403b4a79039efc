"""Weights for candidate predictions, from the cross-products of their errors in each bag."""

from collections.abc import Sequence

import numpy as np

from loop_protocol.estimator.arrays import Floats, Ints
from loop_protocol.estimator.kernels.ridge import add_products
from loop_protocol.estimator.kernels.stacking import improve_weights


def cross_products(errors: Floats, bag: Ints) -> Floats:
    """The lower triangle, for each bag."""
    products = np.zeros((int(bag[-1]) + 1, errors.shape[1], errors.shape[1]))
    add_products(np.ascontiguousarray(errors), bag, products)
    return products


def shortlist(products: Floats, kinds: Sequence[slice], tie: float = 0.0) -> tuple[Ints, Floats]:
    """For each bag, the best column of each kind, and their products. Kinds are in order.

    Each column's error counts for the share `tie` less than that of the one before it.
    """
    loss = products.diagonal(axis1=1, axis2=2) * (1 - tie * np.arange(products.shape[1]))
    chosen = np.column_stack([kind.start + loss[:, kind].argmin(axis=1) for kind in kinds])
    bag = np.arange(len(chosen))[:, None, None]
    return chosen, products[bag, chosen[:, :, None], chosen[:, None, :]]


def best_weights(products: Floats, prior: Sequence[float] | Floats, penalty: Floats) -> Floats:
    """They lower each bag's error plus its `penalty` times their squared distance from `prior`."""
    count = products.shape[1]
    lean, weights = np.array(prior) - 1 / count, np.full((len(products), count), 1 / count)
    # Among weights that add up to 1, this form is that distance but for a constant.
    distance = np.eye(count) - lean[..., None, :] - lean[..., :, None]
    improve_weights(np.ascontiguousarray(products + penalty[:, None, None] * distance), weights)
    return weights


def add_blend(onto: Floats, candidates: Sequence[Floats], weights: Floats, bag: Ints) -> None:
    """Add the candidates, which are by arm and row, with the weights of each row's bag."""
    for candidate, weight in zip(candidates, weights.T, strict=True):
        onto += candidate * weight.take(bag)
