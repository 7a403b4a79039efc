"""Ridge regression without LAPACK, whose last digits differ between machines."""

import math

import numpy as np
from numpy import uint64

from loop_protocol.estimator.arrays import Floats, Ints
from loop_protocol.estimator.kernels.compiler import kernel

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
def solve_ridges(products: Floats, penalties: Floats, slopes: Floats) -> None:
    """For each system and row of `penalties`, write the slopes to `slopes[system, :, row]`.

    `products[system]` is the lower triangle of centred cross-products, with the outcome last.
    """
    width = penalties.shape[1]
    lower = np.empty((width + 1, width + 1), np.float64)
    for system in range(len(products)):
        for choice in range(len(penalties)):
            # Cholesky. Factoring the outcome's row too does the forward substitution.
            for j in range(width):
                diagonal = products[system, j, j] + penalties[choice, j]
                for i in range(j, width + 1):
                    lower[j, i] = products[system, i, j]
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
                    value -= lower[j, i] * slopes[system, i, choice]
                slopes[system, j, choice] = value * lower[j, j]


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
