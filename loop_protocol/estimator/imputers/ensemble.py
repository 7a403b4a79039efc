"""A weighted average of the mean, ridge regression and the forest.

Each bag is a study of its own: it fits the candidates, cross-validates them, and picks penalties
and weights, all from its own rows. So nothing it predicts for a row outside depends on that row.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from loop_protocol.estimator.arrays import Floats
from loop_protocol.estimator.covariates import BINS
from loop_protocol.estimator.designs.bags import Bags
from loop_protocol.estimator.imputers import forest, ridge
from loop_protocol.estimator.imputers.base import (
    Imputed,
    Trial,
    Workers,
    average_deals,
    deal_keys,
    with_shift,
)
from loop_protocol.estimator.imputers.recipes import Recipe, recipe_for
from loop_protocol.estimator.imputers.stacking import GrownBags, predict_bags
from loop_protocol.estimator.kernels.sampling import PREDICT, TRAIN, Roles, draw
from loop_protocol.estimator.settings import Ensemble

# Bags are stacked together up to about this many cells. It changes only the speed.
_BATCH_CELLS = 200_000


def impute_ensemble(trial: Trial, ensemble: Ensemble, seed: int, workers: Workers) -> Imputed:
    rows = ridge.framed(trial.within_blocks(trial.matrix(BINS)), np.zeros(len(trial.y)))
    recipe, width = recipe_for(trial), rows.shape[1] + 8
    keys = deal_keys(seed, ensemble.repeats * recipe.deals_a_repeat)
    bags_at_once = max(1, _BATCH_CELLS // (width * (len(rows) + 10 * width)))
    dealer = _Dealer(trial, ensemble, rows, Bags.of(trial.design), recipe, bags_at_once)
    forest.prepare(trial)
    step = max(1, bags_at_once // recipe.folds)
    batches = workers.map(dealer.deal, [keys[at : at + step] for at in range(0, len(keys), step)])
    return average_deals(itertools.chain.from_iterable(batches), trial)


@dataclass(frozen=True)
class _Dealer:
    trial: Trial
    ensemble: Ensemble
    rows: Floats
    bags: Bags
    recipe: Recipe
    bags_at_once: int

    def deal(self, keys: list[int]) -> list[tuple[Floats, Floats]]:
        predictions = np.zeros((len(keys), *self.trial.design.chances.shape))
        dealt = self._dealt(keys)
        while batch := list(itertools.islice(dealt, self.bags_at_once)):
            deals, bag_keys, roles = zip(*batch, strict=True)
            grown = self._grow(bag_keys, np.array(roles))
            found = predict_bags(self.trial, self.recipe, self.rows, grown)
            predictions[np.array(deals)[grown.held_bag], :, grown.held] = found
        return [with_shift(self.trial, of_deal) for of_deal in predictions]

    def _dealt(self, keys: list[int]) -> Iterator[tuple[int, int, Roles]]:
        """Each bag that has something to learn from and to predict, with its deal and its key."""
        for deal, key in enumerate(keys):
            for fold, roles in enumerate(self.bags.deal(self.recipe.folds, draw(key, 0))):
                if TRAIN in (present := roles.tobytes()) and PREDICT in present:
                    yield deal, draw(key, 1 + fold), roles

    def _grow(self, keys: tuple[int, ...], roles: Roles) -> GrownBags:
        folds, deals, lot = self.recipe.forest_folds, self.recipe.half_forest_deals, self.bags.lot
        by_row, inner = roles[:, lot], self.bags.within(roles)
        (bag, train), (held_bag, held) = (
            np.ascontiguousarray((by_row == role).nonzero()) for role in (TRAIN, PREDICT)
        )
        tree_keys = [[draw(key, 1 + deal) for deal in range(2 * deals)] for key in keys]
        halves = forest.grow(self.trial, self.ensemble, inner, folds, tree_keys, parts=2)[0]
        halves = halves.reshape(2, self.trial.design.arms, -1)
        return GrownBags(
            train, bag, held, held_bag,
            inner.places([draw(key, 0) for key in keys])[bag, lot[train]] % ridge.FOLDS,
            halves.take(bag * len(lot) + train, axis=2) / deals,
            halves.take(held_bag * len(lot) + held, axis=2) / (deals * folds),
        )  # fmt: skip
