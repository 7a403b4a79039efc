"""The ensemble's linear candidates: ridge regression at a range of penalties, cross-validated."""

import numpy as np

from loop_protocol.estimator.arrays import Floats, Ints
from loop_protocol.estimator.kernels.ridge import add_predictions, add_products, solve_ridges

FOLDS = 5
# Times the number of columns. They suit an R-squared from 0.997 down to 0.03.
STRENGTHS = (0.003, 0.1, 0.5, 2.0, 8.0, 32.0)
# Columns of the predictions: the mean, then each strength with the arms apart, then together.
MEAN = 0
APART = slice(1, 1 + len(STRENGTHS))
TOGETHER = slice(APART.stop, APART.stop + len(STRENGTHS))


class RidgePaths:
    """Separate fits for several bags, whose rows are given one bag after another."""

    def __init__(
        self,
        x: Floats,
        y: Floats,
        bag: Ints,
        arm: Ints,
        arms: int,
        fold: Ints,
        unpenalised: int | None,
    ) -> None:
        width, bags = x.shape[1], int(bag[-1]) + 1
        self._rows = np.column_stack([np.ones(len(y)), x, y])
        self._arms = arms
        self._models = self._model(bag, fold, arm)
        raw = np.zeros((bags, FOLDS + 1, arms, width + 2, width + 2))
        add_products(self._rows, self._models, raw.reshape(-1, width + 2, width + 2))
        # Each fold's system has every row but its own. The last fold has none of its own.
        raw = np.cumsum(raw, axis=1)[:, -1:] - raw
        totals = raw[..., 1:, 0]
        means = totals / np.maximum(raw[..., :1, 0], 1)
        apart = raw[..., 1:, 1:] - totals[..., :, None] * means[..., None, :]
        systems = np.concatenate([apart, np.cumsum(apart, axis=2)[:, :, -1:]], axis=2)

        penalties = np.outer(STRENGTHS, np.full(width, float(width)))
        if unpenalised is not None:
            penalties[:, unpenalised] = 0
        slopes = np.zeros((bags, FOLDS + 1, arms + 1, width, len(STRENGTHS)))
        solve_ridges(
            systems.reshape(-1, width + 1, width + 1),
            penalties,
            slopes.reshape(-1, width, len(STRENGTHS)),
        )

        coefficients = np.zeros((bags, FOLDS + 1, arms, width + 1, TOGETHER.stop))
        coefficients[..., 1:, APART] = slopes[:, :, :arms]
        coefficients[..., 1:, TOGETHER] = slopes[:, :, arms:]
        self._coefficients = coefficients.reshape(-1, width + 1, TOGETHER.stop)
        means = means.reshape(-1, width + 1)
        at_means = np.column_stack([np.ones(len(means)), means])
        self._coefficients[:, 0] = means[:, -1:] - self._apply(at_means, np.arange(len(means)))

    def cross_validated(self) -> Floats:
        """Each training row's outcome, predicted without its fold."""
        return self._apply(self._rows, self._models)

    def predict(self, x: Floats, bag: Ints, arm: int) -> Floats:
        return self._apply(np.column_stack([np.ones(len(x)), x]), self._model(bag, FOLDS, arm))

    def _apply(self, rows: Floats, models: Ints) -> Floats:
        predictions = np.zeros((len(rows), TOGETHER.stop))
        add_predictions(np.ascontiguousarray(rows), models, self._coefficients, predictions)
        return predictions

    def _model(self, bag: Ints, fold: Ints | int, arm: Ints | int) -> Ints:
        return np.asarray(self._arms * (bag * (FOLDS + 1) + fold) + arm)
