"""Ridge regression without LAPACK, whose last digits differ between machines."""

import math

import numpy as np

from loop_protocol.estimator.arrays import Floats, Ints
from loop_protocol.estimator.kernels.compiler import kernel

_LOST_PIVOT = 1e-10


@kernel
def add_products(rows: Floats, groups: Ints, products: Floats) -> None:
    """Add each row's outer product (lower triangle) to `products[group]`."""
    for index in range(len(rows)):
        group = groups[index]
        for i in range(rows.shape[1]):
            value = rows[index, i]
            for j in range(i + 1):
                products[group, i, j] += value * rows[index, j]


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
                    for i in range(j, width + 1):
                        lower[j, i] -= factor * lower[k, i]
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
    for index in range(len(rows)):
        model = models[index]
        for j in range(coefficients.shape[1]):
            value = rows[index, j]
            for choice in range(coefficients.shape[2]):
                predictions[index, choice] += value * coefficients[model, j, choice]
