"""A weighted average of the mean, ridge regression and the forest.

Each bag is a study of its own: it fits the candidates, cross-validates them, and picks penalties
and weights, all from its own rows. So nothing it predicts for a row outside depends on that row.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from loop_protocol.estimator.arrays import Floats, centred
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
from loop_protocol.estimator.imputers.stacking import GrownBag, predict_bags
from loop_protocol.estimator.kernels.sampling import PREDICT, TRAIN, draw
from loop_protocol.estimator.settings import Ensemble

FOLDS = 5
# With fewer units, bags differ more from each other: so there are more, with fewer trees each.
SMALL_TRIAL = 400
# Bags are stacked together up to about this many cells. It changes only the speed.
_BATCH_CELLS = 200_000


def impute_ensemble(trial: Trial, ensemble: Ensemble, seed: int, workers: Workers) -> Imputed:
    design, x = trial.design, trial.matrix(BINS)
    if design.has_blocks and not design.has_clusters:
        x = centred(x, design.block)
    small = len(design.first_row) < SMALL_TRIAL
    keys = deal_keys(seed, ensemble.repeats * (3 if small else 1))
    width = x.shape[1] + 10
    bags_at_once = max(1, _BATCH_CELLS // (width * (len(x) + 10 * width)))
    dealer = _Dealer(trial, ensemble, x, Bags.of(design), 1 if small else 2, bags_at_once)
    forest.prepare(trial)
    step = max(1, bags_at_once // FOLDS)
    batches = workers.map(dealer.deal, [keys[at : at + step] for at in range(0, len(keys), step)])
    return average_deals(itertools.chain.from_iterable(batches), trial)


@dataclass(frozen=True)
class _Dealer:
    trial: Trial
    ensemble: Ensemble
    x: Floats
    bags: Bags
    half_forest_deals: int
    bags_at_once: int

    def deal(self, keys: list[int]) -> list[tuple[Floats, Floats]]:
        predictions = np.zeros((len(keys), *self.trial.design.chances.shape))
        grown = ((deal, bag) for deal, key in enumerate(keys) for bag in self._grow_bags(key))
        while batch := list(itertools.islice(grown, self.bags_at_once)):
            bags = [bag for _, bag in batch]
            deals = np.repeat([deal for deal, _ in batch], [len(bag.held) for bag in bags])
            held = np.concatenate([bag.held for bag in bags])
            predictions[deals, :, held] = predict_bags(self.trial, self.x, bags)
        return [with_shift(self.trial, of_deal) for of_deal in predictions]

    def _grow_bags(self, deal_key: int) -> Iterator[GrownBag]:
        folds, deals = forest.folds_for(len(self.x)) + 1, self.half_forest_deals
        for fold, roles in enumerate(self.bags.deal(FOLDS, draw(deal_key, 0))):
            by_row, key = roles[self.bags.lot], draw(deal_key, 1 + fold)
            train, held = (by_row == TRAIN).nonzero()[0], (by_row == PREDICT).nonzero()[0]
            if len(train) and len(held):
                inner = self.bags.within(roles)
                keys = [draw(key, 1 + deal) for deal in range(2 * deals)]
                halves = forest.grow(self.trial, self.ensemble, inner, folds, keys, parts=2)[0]
                ridge_fold = inner.places(draw(key, 0))[inner.lot[train]] % ridge.FOLDS
                trees = halves[:, :, train] / deals, halves[:, :, held] / (deals * folds)
                yield GrownBag(train, held, ridge_fold, *trees)
