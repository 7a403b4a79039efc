"""Ridge regression without LAPACK, whose last digits differ between machines."""

import math

import numpy as np
from numpy import uint64

from loop_protocol.estimator.arrays import Floats, Ints
from loop_protocol.estimator.kernels.compiler import inlined_kernel, kernel

_LOST_PIVOT = 1e-10


@kernel
def add_products(rows: Floats, groups: Ints, products: Floats) -> None:
    """Add each row's outer product (lower triangle) to `products[group]`."""
    # Four rows of a group at a time, in the same order, save most of the trips to memory.
    waiting, counts = np.empty((len(products), 4), np.uint64), np.empty(len(products), np.int64)
    width = uint64(rows.shape[1])
    for place in range(len(products)):
        counts[place] = 0
    for index in range(len(rows)):
        group = uint64(groups[index])
        waiting[group, counts[group]] = index
        counts[group] = (counts[group] + 1) % 4
        if counts[group] == 0:
            a, b, c, d = waiting[group, 0], waiting[group, 1], waiting[group, 2], waiting[group, 3]
            for i in range(width):
                at_a, at_b, at_c, at_d = rows[a, i], rows[b, i], rows[c, i], rows[d, i]
                for j in range(i + uint64(1)):
                    value = products[group, i, j] + at_a * rows[a, j] + at_b * rows[b, j]
                    products[group, i, j] = value + at_c * rows[c, j] + at_d * rows[d, j]
    for place in range(len(products)):
        for left in range(counts[place]):
            row = waiting[place, left]
            for i in range(width):
                for j in range(i + uint64(1)):
                    products[place, i, j] += rows[row, i] * rows[row, j]


@kernel
def fit_ridges(products: Floats, penalties: Floats, fits_apart: bool, coefficients: Floats) -> None:
    """Fit each bag without each of its folds. Both arrays begin by bag, fold and arm.

    `products` are those of a 1, the columns and the outcome. `coefficients` start at 0, and go on
    by column, the intercept first, and then by fit: the mean, each penalty apart, each together.
    """
    (bags, folds, arms), (choices, width) = products.shape[:3], penalties.shape
    size, together = width + 1, 1 + choices
    total, means = np.empty((arms, size + 1, size + 1)), np.empty((arms, size))
    own, shared, lower = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    slopes = np.empty(size)
    for bag in range(bags):
        for arm in range(arms):
            for i in range(size + 1):
                for j in range(i + 1):
                    value = products[bag, 0, arm, i, j]
                    for fold in range(1, folds):
                        value += products[bag, fold, arm, i, j]
                    total[arm, i, j] = value
        for fold in range(folds):
            fits = coefficients[bag, fold]
            for arm in range(arms):
                _centre(total[arm], products[bag, fold, arm], means[arm], own)
                for i in range(size):
                    for j in range(i + 1):
                        shared[i, j] = shared[i, j] + own[i, j] if arm else own[i, j]
                for choice in range(choices if fits_apart else 0):
                    _solve(own, penalties[choice], lower, slopes)
                    for j in range(width):
                        fits[arm, 1 + j, 1 + choice] = slopes[j]
            for choice in range(choices):
                _solve(shared, penalties[choice], lower, slopes)
                for arm in range(arms):
                    for j in range(width):
                        fits[arm, 1 + j, together + choice] = slopes[j]
            for arm in range(arms):
                for fit in range(together + choices):
                    at_means = 0.0
                    for j in range(width):
                        at_means += means[arm, j] * fits[arm, 1 + j, fit]
                    fits[arm, 0, fit] = means[arm, width] - at_means


@kernel
def solve_ridges(products: Floats, penalties: Floats, slopes: Floats) -> None:
    """For each system and row of `penalties`, write the slopes to `slopes[system, :, row]`."""
    width = penalties.shape[1]
    lower, found = np.empty((width + 1, width + 1)), np.empty(width)
    for system in range(len(products)):
        for choice in range(len(penalties)):
            _solve(products[system], penalties[choice], lower, found)
            for j in range(width):
                slopes[system, j, choice] = found[j]


@inlined_kernel
def _centre(total: Floats, left_out: Floats, means: Floats, centred: Floats) -> None:
    """Write the means and centred products of the rows that are not left out."""
    count = total[0, 0] - left_out[0, 0]
    for i in range(len(means)):
        column_sum = total[i + 1, 0] - left_out[i + 1, 0]
        means[i] = column_sum / (count if count > 1 else 1.0)
        for j in range(i + 1):
            centred[i, j] = (total[i + 1, j + 1] - left_out[i + 1, j + 1]) - column_sum * means[j]


@inlined_kernel
def _solve(products: Floats, penalties: Floats, lower: Floats, slopes: Floats) -> None:
    """From the lower triangle of centred products, with the outcome last. `lower` is scratch."""
    width = len(penalties)
    # Cholesky. Factoring the outcome's row too does the forward substitution.
    for j in range(width):
        diagonal = products[j, j] + penalties[j]
        for i in range(j, width + 1):
            lower[j, i] = products[i, j]
        lower[j, j] = diagonal
        for k in range(j):
            factor = lower[k, j]
            for at in range(uint64(j), uint64(width + 1)):
                lower[j, at] -= factor * lower[k, at]
        pivot = lower[j, j]
        scale = 1 / math.sqrt(pivot) if pivot > _LOST_PIVOT * (diagonal + 1) else 0.0
        for i in range(j + 1, width + 1):
            lower[j, i] *= scale
        lower[j, j] = scale
    for j in range(width - 1, -1, -1):
        value = lower[j, width]
        for i in range(j + 1, width):
            value -= lower[j, i] * slopes[i]
        slopes[j] = value * lower[j, j]


@kernel
def add_predictions(rows: Floats, models: Ints, coefficients: Floats, predictions: Floats) -> None:
    """Add `rows[i] @ coefficients[models[i]]` to `predictions[i]`, ignoring surplus columns."""
    width, choices = coefficients.shape[1], uint64(coefficients.shape[2])
    for index in range(uint64(len(rows))):
        model = uint64(models[index])
        # Four columns at a time, in the same order, save most of the trips to memory.
        for j in range(0, width - 3, 4):
            a, b, c, d = uint64(j), uint64(j + 1), uint64(j + 2), uint64(j + 3)
            at_a, at_b, at_c, at_d = rows[index, a], rows[index, b], rows[index, c], rows[index, d]
            for choice in range(choices):
                value = predictions[index, choice] + at_a * coefficients[model, a, choice]
                value += at_b * coefficients[model, b, choice]
                value += at_c * coefficients[model, c, choice]
                predictions[index, choice] = value + at_d * coefficients[model, d, choice]
        for last in range(uint64(width - width % 4), uint64(width)):
            for choice in range(choices):
                predictions[index, choice] += rows[index, last] * coefficients[model, last, choice]
