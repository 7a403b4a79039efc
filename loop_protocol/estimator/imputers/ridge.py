"""The ensemble's linear candidates: ridge regression at a range of penalties, cross-validated."""

import numpy as np

from loop_protocol.estimator.arrays import Floats, Ints, column_sums, ratio
from loop_protocol.estimator.kernels.ridge import add_predictions, add_products, fit_ridges

FOLDS = 5
# Times the number of columns. They suit an R-squared from 0.997 down to 0.03.
STRENGTHS = (0.003, 0.1, 0.5, 2.0, 8.0, 32.0)
# Columns of the predictions: the mean, then each strength with the arms apart, then together.
MEAN = slice(0, 1)
APART = slice(1, 1 + len(STRENGTHS))
TOGETHER = slice(APART.stop, APART.stop + len(STRENGTHS))


def framed(x: Floats, y: Floats) -> Floats:
    """Rows as the paths take them. For a prediction, the outcome is ignored."""
    return np.column_stack([np.ones(len(x)), x, y])


class RidgePaths:
    """Separate fits for several bags, whose `framed` rows are given one bag after another."""

    _FITS_APART = True

    def __init__(
        self, rows: Floats, bag: Ints, arm: Ints, arms: int, fold: Ints, unpenalised: int | None
    ) -> None:
        width, self._rows, self._arms = rows.shape[1] - 2, rows, arms
        self._models = self._model(bag, fold, arm)
        # The last fold has no rows of its own, so its fit is to them all.
        models = int(bag[-1]) + 1, FOLDS + 1, arms
        products = np.zeros((*models, width + 2, width + 2))
        add_products(rows, self._models, products.reshape(-1, width + 2, width + 2))
        penalties = np.outer(STRENGTHS, np.full(width, float(width)))
        if unpenalised is not None:
            penalties[:, unpenalised] = 0
        coefficients = np.zeros((*models, width + 1, TOGETHER.stop))
        fit_ridges(products, penalties, self._FITS_APART, coefficients)
        self._coefficients = coefficients.reshape(-1, width + 1, TOGETHER.stop)

    def cross_validated(self) -> Floats:
        """Each training row's outcome, predicted without its fold."""
        return self._apply(self._rows, self._models)

    def predict(self, rows: Floats, bag: Ints, arm: int) -> Floats:
        return self._apply(rows, self._model(bag, FOLDS, arm))

    def _apply(self, rows: Floats, models: Ints) -> Floats:
        predictions = np.zeros((len(rows), TOGETHER.stop))
        add_predictions(np.ascontiguousarray(rows), models, self._coefficients, predictions)
        return predictions

    def _model(self, bag: Ints, fold: Ints | int, arm: Ints | int) -> Ints:
        return np.asarray(self._arms * (bag * (FOLDS + 1) + fold) + arm)


class _SharedPaths(RidgePaths):
    _FITS_APART = False


class RootPaths:
    """Shared slopes for the outcome's square root, which suit counts that grow in proportion.

    The outcome must have a mean of about 0 in each bag, as the predictions do.
    """

    def __init__(
        self, rows: Floats, bag: Ints, arm: Ints, arms: int, fold: Ints, unpenalised: int | None
    ) -> None:
        sizes, y, rows = np.bincount(bag), rows[:, -1], rows.copy()
        starts = np.cumsum(sizes) - sizes
        rows[:, -1] = np.sqrt(y - np.minimum.reduceat(y, starts)[bag])
        self._paths = _SharedPaths(rows, bag, arm, arms, fold, unpenalised)
        self._knot = 2 * np.maximum.reduceat(rows[:, -1], starts)
        squares, cell = self._squared(self._paths.cross_validated(), bag), arms * bag + arm
        cell_rows = np.bincount(cell, minlength=arms * len(sizes))
        means = ratio(column_sums(cell, squares, len(cell_rows)), cell_rows[:, None])
        self._means = means.reshape(len(sizes), arms, -1)
        self._cross_validated: Floats = squares - means[cell]

    def cross_validated(self) -> Floats:
        return self._cross_validated

    def predict(self, rows: Floats, bag: Ints, arm: int) -> Floats:
        squares = self._squared(self._paths.predict(rows, bag, arm), bag)
        return np.asarray(squares - self._means[bag, arm])

    def _squared(self, predictions: Floats, bag: Ints) -> Floats:
        """Far past the bag's outcomes the curve goes on straight, or it would overshoot."""
        roots = np.maximum(predictions[:, TOGETHER], 0)
        return np.asarray(roots * np.minimum(roots, self._knot[bag, None]))
