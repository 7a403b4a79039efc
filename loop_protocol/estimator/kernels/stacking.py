"""The best weighted average of several predictions."""

from loop_protocol.estimator.arrays import Floats
from loop_protocol.estimator.kernels.compiler import kernel

_SWEEPS = 20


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
