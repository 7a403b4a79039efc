"""Take block effects out of a bag's outcomes, using that bag alone."""

import numpy as np

from loop_protocol.estimator.arrays import Bools, Floats, Ints
from loop_protocol.estimator.kernels.compiler import ZERO, inner_kernel, kernel


@kernel
def remove_block_effects(
    y: Floats, treated: Bools, block: Ints, unit: Ints, rows: Ints, count: int, target: Floats
) -> None:
    """For `rows[:count]`, subtract the block's level as predicted by its other units.

    The arm effect is set aside first, or it would be taken for a block effect and doubled in
    pairs. The prediction is shrunk by how much blocks differ, so absent effects add no noise.
    """
    blocks = units = ZERO
    for place in range(count):
        row = rows[place]
        blocks = block[row] + 1 if block[row] >= blocks else blocks
        units = unit[row] + 1 if unit[row] >= units else units
    cell_sum, cell_rows = zeros(2 * blocks), zeros(2 * blocks)
    for place in range(count):
        row = rows[place]
        cell_sum[2 * block[row] + int(treated[row])] += y[row]
        cell_rows[2 * block[row] + int(treated[row])] += 1
    effect = precision = 0.0
    for cell in range(0, 2 * blocks, 2):
        control, treatment = cell_rows[cell], cell_rows[cell + 1]
        if control > 0 and treatment > 0:
            weight = control * treatment / (control + treatment)
            effect += weight * (cell_sum[cell + 1] / treatment - cell_sum[cell] / control)
            precision += weight
    effect = effect / precision if precision > 0 else 0.0

    unit_rows, unit_mean, level = zeros(units), zeros(units), 0.0
    for place in range(count):
        row = rows[place]
        unit_rows[unit[row]] += 1
        level += (y[row] - effect if treated[row] else y[row]) / count
    for place in range(count):
        row = rows[place]
        residual = (y[row] - effect if treated[row] else y[row]) - level
        unit_mean[unit[row]] += residual / unit_rows[unit[row]]

    block_sum, block_units, squares, unit_count = zeros(blocks), zeros(blocks), 0.0, 0
    for place in range(count):
        row = rows[place]
        if unit_rows[unit[row]] > 0:
            unit_rows[unit[row]] = 0  # Each unit counts once.
            block_sum[block[row]] += unit_mean[unit[row]]
            block_units[block[row]] += 1
            squares += unit_mean[unit[row]] * unit_mean[unit[row]]
            unit_count += 1
    within, freedom = squares, unit_count
    for index in range(blocks):
        if block_units[index] > 0:
            within -= block_sum[index] * block_sum[index] / block_units[index]
            freedom -= 1
    within = within / freedom if freedom > 0 and within > 0 else 0.0
    between = squares / unit_count - within if unit_count > 0 else 0.0

    for place in range(count):
        row = rows[place]
        others = block_units[block[row]] - 1
        target[row] = y[row]
        if between > 0 and others > 0:
            others_sum = block_sum[block[row]] - unit_mean[unit[row]]
            target[row] -= between * others_sum / (between * others + within)


@inner_kernel
def zeros(size: int) -> Floats:
    """`np.zeros` takes several times as long to compile."""
    values = np.empty(size, np.float64)
    for index in range(size):
        values[index] = 0.0
    return values
