"""Weigh the ensemble's candidates by their cross-validated errors within each bag.

Bags are handled side by side for speed, but no sum mixes two of them.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from loop_protocol.estimator.arrays import (
    Floats,
    Ints,
    column_sums,
    ratio,
    sums,
)
from loop_protocol.estimator.designs.design import Design
from loop_protocol.estimator.imputers import priors, ridge, weighing
from loop_protocol.estimator.imputers.base import Trial
from loop_protocol.estimator.imputers.recipes import Recipe
from loop_protocol.estimator.kernels.stacking import centre_in_place


@dataclass(frozen=True)
class GrownBags:
    """The rows of one bag after another."""

    train: Ints
    train_bag: Ints
    held: Ints
    held_bag: Ints
    ridge_fold: Ints
    train_trees: Floats
    """Out-of-bag predictions of two independent half-forests, by half, arm and row."""
    held_trees: Floats


def predict_bags(trial: Trial, recipe: Recipe, rows: Floats, bags: GrownBags) -> Floats:
    """Each bag's predictions for the rows it holds out, by row and arm. `rows` are `framed`."""
    design, shares = trial.design, trial.arm_shares
    train, bag, held, held_bag = bags.train, bags.train_bag, bags.held, bags.held_bag
    arm = design.arm[train]
    block = bag * len(design.cell_units) + design.block[train]
    levels = _arm_levels(trial, train, bag, block)
    y = trial.y[train] - levels[arm, bag]

    data = rows.take(train, axis=0)
    data[:, -1] = y
    if design.has_blocks:
        centre_in_place(data, 1, block, np.bincount(block))
    fold = bags.ridge_fold
    given = (data, bag, arm, design.arms, fold, trial.covariates.score_column)
    paths: list[ridge.RidgePaths | ridge.RootPaths] = [ridge.RidgePaths(*given)]
    if recipe.takes_roots:
        paths.append(ridge.RootPaths(*given))
    skew = priors.skewness(data[:, -1], bag) if recipe.takes_roots else None
    del data, given

    halves = bags.train_trees - levels[:, bag]
    first, second = (_forests(half, arm, shares) for half in halves)
    # Column by column: the ridge paths, two kinds of forest, and the seed noise in those two.
    fits = [path.cross_validated() for path in paths]
    errors = np.column_stack([*fits, (first + second) / 2, (first - second) / 2])
    errors[:, :-2] = y[:, None] - errors[:, :-2]
    chosen, weights = _choose(recipe, *_error_products(design, errors, train, bag, block), skew)

    halves = bags.held_trees - levels[:, held_bag]
    trees, predictions = (halves[0] + halves[1]) / 2, levels[:, held_bag]
    rows = rows.take(held, axis=0)
    line = chosen[:, priors.SHARED_SLOPES]
    low, high = _extremes(fits[0][np.arange(len(bag)), line[bag]], bag)
    for side in range(design.arms):
        fitted = (path.predict(rows, held_bag, side) for path in paths)
        candidates = np.column_stack([*fitted, _forests(trees, side, shares)])
        if recipe.extends_trees:
            # Trees are flat beyond the rows that they have seen, so there they follow the ridge.
            along = candidates[np.arange(len(held)), line[held_bag]]
            candidates[:, -2:] += (along - np.clip(along, low[held_bag], high[held_bag]))[:, None]
        weighing.add_blend(predictions[side], candidates, chosen[held_bag], weights[held_bag])
    return predictions.T


def _extremes(values: Floats, bag: Ints) -> tuple[Floats, Floats]:
    starts = bag.searchsorted(np.arange(bag[-1] + 1))
    return np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)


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
    own = trees[arm] if isinstance(arm, int) else trees[arm, np.arange(trees.shape[1])]
    return np.column_stack([own, reduce(np.add, shares[:, None] * trees)])


def _error_products(
    design: Design, errors: Floats, rows: Ints, bag: Ints, block: Ints
) -> tuple[Floats, Ints]:
    """For each bag: cross-products, weighted as in the variance; and its units. Spoils `errors`."""
    errors *= design.weight[rows, None]
    if design.has_clusters:
        key = bag * len(design.first_row) + design.unit[rows]
        _, first, unit = np.unique(key, return_index=True, return_inverse=True)
        errors, rows, bag, block = column_sums(unit, errors), rows[first], bag[first], block[first]
    if design.has_blocks:
        centre_in_place(errors, 0, block, np.bincount(block))
    own = design.own_chance[rows]
    errors *= (np.sqrt(1 - own) / own)[:, None]
    return weighing.cross_products(errors, bag), np.bincount(bag)


def _choose(
    recipe: Recipe, products: Floats, units: Ints, skew: Floats | None
) -> tuple[Ints, Floats]:
    """For each bag, the columns and weights of the mean, the best ridges and the two forests."""
    trees = products.shape[1] - 4
    roots = [slice(ridge.TOGETHER.stop, trees)] if recipe.takes_roots else []
    forests = [slice(column, column + 1) for column in (trees, trees + 1)]
    kinds = [ridge.MEAN, ridge.APART, ridge.TOGETHER, *roots, *forests]
    chosen, kept = weighing.shortlist(products, kinds)
    loss = kept.diagonal(axis1=1, axis2=2)
    penalty = recipe.steadying * loss.min(axis=1) / units
    prior = recipe.prior if skew is None else priors.adapted(recipe.prior, loss, skew)
    # A bag's few trees are noisy, but that noise averages away over the bags.
    kept[:, -2:, -2:] -= products[:, -2:, -2:]
    return chosen, weighing.best_weights(kept, prior, penalty)
