"""SAS stores a number in fewer than 8 bytes by cutting off its end: 6.1 becomes 6.0999994."""

import math
from decimal import ROUND_UP, Context

import numpy as np

from loop_protocol.estimator.arrays import Floats


def as_typed(numbers: Floats, width: int, transport: bool) -> Floats:
    """The shortest decimals that would be stored so. A whole number stays as it is."""
    cut = np.isfinite(numbers) & (numbers != np.rint(numbers))
    distinct, at = np.unique(numbers[cut], return_inverse=True)
    exponent = np.frexp(distinct)[1]
    steps = np.ldexp(1.0, exponent - 1 - (8 * width - 12))
    # A transport file's base 16 keeps more, unless the numbers were cut before they were exported.
    if transport and (distinct % steps).any():
        steps = np.ldexp(1.0, -4 * (-exponent // 4) - 8 * (width - 1))
    typed = numbers.copy()
    typed[cut] = np.array(list(map(_shortest, distinct.tolist(), steps.tolist())))[at]
    return typed


def _shortest(stored: float, step: float) -> float:
    size = abs(stored)
    for digits in range(1, 16):
        typed = float(Context(digits, ROUND_UP).create_decimal(repr(size)))
        if typed - size < step:
            return math.copysign(typed, stored)
    return stored
