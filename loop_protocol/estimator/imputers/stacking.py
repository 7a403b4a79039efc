"""Weigh the ensemble's candidates by their cross-validated errors within each bag.

Bags are handled side by side for speed, but no sum mixes two of them.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from loop_protocol.estimator.arrays import (
    Floats,
    Ints,
    centred,
    column_sums,
    mean,
    ratio,
    sums,
    total,
)
from loop_protocol.estimator.designs.design import Design
from loop_protocol.estimator.imputers import ridge
from loop_protocol.estimator.imputers.base import Trial
from loop_protocol.estimator.kernels.ridge import add_products
from loop_protocol.estimator.kernels.stacking import improve_weights

# Weights are pulled towards equality by a penalty of this many units' squared error.
STEADYING = 2.0


@dataclass(frozen=True)
class GrownBag:
    train: Ints
    held: Ints
    ridge_fold: Ints
    train_trees: Floats
    """Out-of-bag predictions of two independent half-forests, by half, arm and row."""
    held_trees: Floats


def predict_bags(trial: Trial, x: Floats, bags: list[GrownBag]) -> Floats:
    """Each bag's predictions for the rows that it holds out, by row and arm."""
    design = trial.design
    shares = np.array([mean(chances) for chances in design.chances])
    shares[0] = 1 - total(shares[1:])
    train, held = np.concatenate([b.train for b in bags]), np.concatenate([b.held for b in bags])
    bag = np.repeat(np.arange(len(bags)), [len(b.train) for b in bags])
    held_bag = np.repeat(np.arange(len(bags)), [len(b.held) for b in bags])
    arm = design.arm[train]
    block = bag * len(design.cell_units) + design.block[train]
    levels = _arm_levels(trial, train, bag, block)
    y = trial.y[train] - levels[arm, bag]

    data = np.column_stack([x[train], y])
    if design.has_blocks:
        data = centred(data, block)
    fold = np.concatenate([b.ridge_fold for b in bags])
    paths = ridge.RidgePaths(
        data[:, :-1], data[:, -1], bag, arm, design.arms, fold, trial.covariates.score_column
    )
    del data

    halves = np.concatenate([b.train_trees for b in bags], axis=2) - levels[:, bag]
    first, second = (_forests(half, arm, shares) for half in halves)
    # Column by column: the ridge path, two kinds of forest, and the seed noise in those two.
    errors = np.column_stack([paths.cross_validated(), (first + second) / 2, (first - second) / 2])
    errors[:, :-2] = y[:, None] - errors[:, :-2]
    chosen, weights = _choose(*_error_products(design, errors, train, bag, block))

    halves = np.concatenate([b.held_trees for b in bags], axis=2) - levels[:, held_bag]
    trees, predictions = (halves[0] + halves[1]) / 2, levels[:, held_bag]
    for side in range(design.arms):
        columns = [paths.predict(x[held], held_bag, side), _forests(trees, side, shares)]
        candidates = np.take_along_axis(np.column_stack(columns), chosen[held_bag], axis=1)
        for weighted in (candidates * weights[held_bag]).T:
            predictions[side] += weighted
    return predictions.T


def _arm_levels(trial: Trial, rows: Ints, bag: Ints, block: Ints) -> Floats:
    """Each arm's mean, by arm and bag. An arm that is absent borrows the others'."""
    design = trial.design
    arm, arms = design.arm[rows], design.arms
    # All arms weigh each block alike, so block effects cancel from their differences.
    cell, cells = arms * block + arm, arms * (int(bag[-1]) + 1)
    weight = np.bincount(block)[block] / np.bincount(cell)[cell] * design.weight[rows]
    weight = np.where(design.loose[design.block[rows]], design.level_weight[rows], weight)
    totals, weights = (
        sums(arms * bag + arm, v, cells).reshape(-1, arms).T
        for v in (weight * trial.y[rows], weight)
    )
    return ratio(totals, weights, reduce(np.add, totals) / reduce(np.add, weights))


def _forests(trees: Floats, arm: Ints | int, shares: Floats) -> Floats:
    """Two candidates: the arm's own trees, and all arms' trees together."""
    own = trees[arm, np.arange(trees.shape[1])]
    return np.column_stack([own, reduce(np.add, shares[:, None] * trees)])


def _error_products(
    design: Design, errors: Floats, rows: Ints, bag: Ints, block: Ints
) -> tuple[Floats, Ints]:
    """For each bag: cross-products, weighted as errors are in the variance; and its units."""
    errors = errors * design.weight[rows, None]
    if design.has_clusters:
        key = bag * len(design.first_row) + design.unit[rows]
        _, first, unit = np.unique(key, return_index=True, return_inverse=True)
        errors, rows, bag, block = column_sums(unit, errors), rows[first], bag[first], block[first]
    if design.has_blocks:
        errors = centred(errors, block)
    own = design.own_chance[rows]
    products = np.zeros((int(bag[-1]) + 1, errors.shape[1], errors.shape[1]))
    add_products(np.ascontiguousarray(errors * (np.sqrt(1 - own) / own)[:, None]), bag, products)
    return products, np.bincount(bag)


def _choose(products: Floats, units: Ints) -> tuple[Ints, Floats]:
    """For each bag, the columns and weights of the mean, the best two ridges and two forests."""
    loss, trees = products.diagonal(axis1=1, axis2=2), ridge.TOGETHER.stop
    best = [kind.start + loss[:, kind].argmin(axis=1) for kind in (ridge.APART, ridge.TOGETHER)]
    chosen = np.column_stack(np.broadcast_arrays(ridge.MEAN, *best, trees, trees + 1))
    kept = products[np.arange(len(chosen))[:, None, None], chosen[:, :, None], chosen[:, None, :]]
    # A bag's few trees are noisy, but that noise averages away over the bags.
    kept[:, -2:, -2:] -= products[:, -2:, -2:]
    penalty = STEADYING * loss[:, :-2].min(axis=1) / units
    weights = np.full(chosen.shape, 1 / chosen.shape[1])
    improve_weights(np.ascontiguousarray(kept + penalty[:, None, None] * np.eye(5)), weights)
    return chosen, weights
