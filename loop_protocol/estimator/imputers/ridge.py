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
        width, self._rows = rows.shape[1] - 2, rows
        self._models = arms * (bag * (FOLDS + 1) + fold) + arm
        # The last fold has no rows of its own, so its fit is to them all.
        models = int(bag[-1]) + 1, FOLDS + 1, arms
        products = np.zeros((*models, width + 2, width + 2))
        add_products(rows, self._models, products.reshape(-1, width + 2, width + 2))
        penalties = np.outer(STRENGTHS, np.full(width, float(width)))
        if unpenalised is not None:
            penalties[:, unpenalised] = 0
        coefficients = np.zeros((*models, width + 1, TOGETHER.stop))
        fit_ridges(products, penalties, self._FITS_APART, coefficients)
        self._coefficients = coefficients

    def cross_validated(self) -> Floats:
        """Each training row's outcome, predicted without its fold."""
        by_model = self._coefficients.reshape(-1, *self._coefficients.shape[-2:])
        return _applied(self._rows, self._models, by_model)

    def predict(self, rows: Floats, bag: Ints, columns: Ints) -> Floats:
        """By column, arm and row, from the fits that each bag chose: its row of `columns`."""
        # Indexed so, the axes are bag, column, arm and covariate.
        chosen = self._coefficients[np.arange(len(columns))[:, None], FOLDS, :, :, columns]
        by_bag = chosen.reshape(len(chosen), -1, chosen.shape[-1]).swapaxes(1, 2)
        return _applied(rows, bag, by_bag).T.reshape(*chosen.shape[1:3], len(rows))


def _applied(rows: Floats, models: Ints, coefficients: Floats) -> Floats:
    predictions = np.zeros((len(rows), coefficients.shape[2]))
    add_predictions(
        np.ascontiguousarray(rows), models, np.ascontiguousarray(coefficients), predictions
    )
    return predictions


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
        squares = _squared(self._paths.cross_validated()[:, TOGETHER], self._knot[bag, None])
        cell = arms * bag + arm
        cell_rows = np.bincount(cell, minlength=arms * len(sizes))
        means = ratio(column_sums(cell, squares, len(cell_rows)), cell_rows[:, None])
        self._means = means.reshape(len(sizes), arms, -1)
        self._cross_validated: Floats = squares - means[cell]

    def cross_validated(self) -> Floats:
        return self._cross_validated

    def predict(self, rows: Floats, bag: Ints, column: Ints) -> Floats:
        """By arm and row, from the one column of `cross_validated` that each bag chose."""
        (roots,) = self._paths.predict(rows, bag, TOGETHER.start + column[:, None])
        return np.asarray(_squared(roots, self._knot[bag]) - self._means[bag, :, column[bag]].T)


def _squared(roots: Floats, knot: Floats) -> Floats:
    """Far past the bag's outcomes the curve goes on straight, or it would overshoot."""
    roots = np.maximum(roots, 0)
    return np.asarray(roots * np.minimum(roots, knot))
