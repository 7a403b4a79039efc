"""exp and log of arrays from arithmetic alone, since NumPy's last digits depend on the machine."""

import math

import numpy as np

from loop_protocol.estimator.arrays import Floats

# The first has few enough bits that its multiples are exact.
_LOG_TWO, _LOG_TWO_REST = 0.693145751953125, 1.4286068203094173e-06
_FARTHEST = 700.0


def exps(values: Floats) -> Floats:
    """Values beyond 700 either way are taken as 700."""
    values = np.clip(values, -_FARTHEST, _FARTHEST)
    twos = np.rint(values / (_LOG_TWO + _LOG_TWO_REST))
    rest, series = values - twos * _LOG_TWO - twos * _LOG_TWO_REST, np.ones(len(values))
    for power in range(14, 0, -1):
        series = 1 + series * rest / power
    return np.ldexp(series, twos.astype(np.int32))


def logs(values: Floats) -> Floats:
    """Of positive values."""
    fraction, twos = np.frexp(values)
    low = fraction < math.sqrt(0.5)
    fraction, twos = np.where(low, 2 * fraction, fraction), twos - low
    z, series = (fraction - 1) / (fraction + 1), np.zeros(len(values))
    for odd in range(23, 0, -2):
        series = 1 / odd + series * z * z
    return np.asarray(twos * _LOG_TWO + (twos * _LOG_TWO_REST + 2 * z * series))


def expits(values: Floats) -> Floats:
    return 1 / (1 + exps(-values))
