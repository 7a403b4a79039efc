"""Take block effects out of a bag's outcomes, using that bag alone."""

import numpy as np

from loop_protocol.estimator.arrays import Floats, Ints
from loop_protocol.estimator.kernels.compiler import ZERO, inner_kernel, kernel


@kernel
def remove_block_effects(
    y: Floats, arm: Ints, arms: int, block: Ints, unit: Ints, rows: Ints, count: int, target: Floats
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
    cell_sum, cell_rows = zeros(arms * blocks), zeros(arms * blocks)
    for place in range(count):
        row = rows[place]
        cell_sum[arms * block[row] + arm[row]] += y[row]
        cell_rows[arms * block[row] + arm[row]] += 1
    effects = zeros(arms)
    for other in range(1, arms):
        effect = precision = 0.0
        for cell in range(0, arms * blocks, arms):
            control, treatment = cell_rows[cell], cell_rows[cell + other]
            if control > 0 and treatment > 0:
                weight = control * treatment / (control + treatment)
                effect += weight * (cell_sum[cell + other] / treatment - cell_sum[cell] / control)
                precision += weight
        effects[other] = effect / precision if precision > 0 else 0.0

    unit_rows, unit_mean, level = zeros(units), zeros(units), 0.0
    for place in range(count):
        row = rows[place]
        unit_rows[unit[row]] += 1
        level += (y[row] - effects[arm[row]]) / count
    for place in range(count):
        row = rows[place]
        residual = (y[row] - effects[arm[row]]) - level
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
