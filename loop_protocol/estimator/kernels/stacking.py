"""The steps of stacking that NumPy would take column by column."""

import numpy as np
from numpy import uint64

from loop_protocol.estimator.arrays import Floats, Ints
from loop_protocol.estimator.kernels.compiler import kernel

_SWEEPS = 20


@kernel
def centre_in_place(matrix: Floats, first: int, groups: Ints, sizes: Ints) -> None:
    """From the column `first` on, take out each group's mean, as `arrays.centred` does."""
    start, end = uint64(first), uint64(matrix.shape[1])
    means = np.empty((len(sizes), matrix.shape[1]), np.float64)
    for group in range(len(sizes)):
        for column in range(start, end):
            means[group, column] = 0.0
    for row in range(len(matrix)):
        for column in range(start, end):
            means[uint64(groups[row]), column] += matrix[row, column]
    for group in range(len(sizes)):
        for column in range(start, end):
            means[group, column] /= sizes[group] if sizes[group] else 1
    for row in range(len(matrix)):
        for column in range(start, end):
            matrix[row, column] -= means[uint64(groups[row]), column]


@kernel
def improve_weights(all_products: Floats, all_weights: Floats) -> None:
    """Lower each `weights @ products @ weights` by moving weight between pairs of candidates.

    No weight goes negative. `products` is the lower triangle of the errors' cross-products.
    """
    count = all_weights.shape[1]
    for sweep in range(len(all_weights) * _SWEEPS):
        products, weights = all_products[sweep // _SWEEPS], all_weights[sweep // _SWEEPS]
        for i in range(count):
            for j in range(i):
                slope = 0.0
                for k in range(count):
                    with_i = products[i, k] if k < i else products[k, i]
                    with_j = products[j, k] if k < j else products[k, j]
                    slope += weights[k] * (with_j - with_i)
                curve = products[i, i] + products[j, j] - 2 * products[i, j]
                # Without curvature, go as far downhill as the weights allow.
                moved = slope / curve if curve > 0 else 1.0 if slope > 0 else -1.0
                moved = weights[j] if moved > weights[j] else moved
                moved = -weights[i] if moved < -weights[i] else moved
                weights[i] += moved
                weights[j] -= moved
