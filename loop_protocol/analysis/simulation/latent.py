"""Ranks that depend on covariates, blocks and clusters by as much as was asked for.

A rank comes from a sum of those parts and noise. Cutting the sum into events or levels weakens
every correlation, so the parts are weighted to give the wanted shares of what is *observed*.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from loop_protocol.estimator.arrays import Floats

_STEP = 0.01
_POINTS = _STEP * np.arange(-700, 701)
_EDGES = np.append(_POINTS - _STEP / 2, _POINTS[-1] + _STEP / 2)
_MOST_SIGNAL = 0.98
_NEARLY_NONE = 1e-12

Shares = tuple[float, float, float]
"""Of a variance: the covariates', the blocks' and the clusters'."""


@dataclass(frozen=True)
class Latent:
    shares: Shares
    below: Floats
    """The sum's distribution function, at `_EDGES`."""
    explained: float
    """The covariates' share of the observed variance, which may fall short of the wanted one."""

    def ranks(self, parts: Floats) -> Floats:
        return _inside(np.interp(weighted(self.shares, parts), _EDGES, self.below))


def weighted(shares: Shares, parts: Floats) -> Floats:
    """`parts` are the signal, block, cluster and noise of each row, each of variance 1."""
    return np.asarray(np.sqrt([*shares, max(1 - sum(shares), 0.0)]) @ parts)


def calibrate(signal: Floats, wanted: Shares, observed: Callable[[Floats], Floats]) -> Latent:
    """Where not all can be had, the covariates give way, so that the design effect is right."""

    def by_signal(own: float) -> float:
        return _share(_masses(signal, own), _normal(1 - own), observed)

    own = _solve(by_signal, wanted[0], _MOST_SIGNAL)
    while True:
        masses = _masses(signal, own)

        def by_group(shared: float, own: float = own, masses: Floats = masses) -> float:
            return _share(_normal(shared), _sum(masses, _normal(1 - own - shared)), observed)

        if own < 0.01 or by_group(1 - own) >= wanted[1] + wanted[2]:
            break
        own *= 0.95
    block, both = (_solve(by_group, share, 1 - own) for share in (wanted[1], sum(wanted[1:])))
    below = np.cumsum(np.append(0, _sum(masses, _normal(1 - own))))
    return Latent((own, block, max(both - block, 0.0)), below / below[-1], by_signal(own))


def _solve(share_at: Callable[[float], float], wanted: float, most: float) -> float:
    if wanted <= share_at(0.0):
        return 0.0
    if share_at(most) <= wanted:
        return most
    return float(optimize.brentq(lambda at: share_at(at) - wanted, 0, most, xtol=1e-5))


def _share(given: Floats, rest: Floats, observed: Callable[[Floats], Floats]) -> float:
    """Of the observed variance, that which is due to one part of the sum."""
    whole = _sum(given, rest)
    values = observed(_inside(np.cumsum(whole) - whole / 2))
    values = values - whole @ values / whole.sum()
    variance = whole @ values**2
    return float(given @ _sum(values, rest[::-1]) ** 2 / variance) if variance > 1e-300 else 0.0


def _sum(first: Floats, second: Floats) -> Floats:
    return np.convolve(first, second, "same").astype(np.float64)


def _normal(variance: float) -> Floats:
    return np.asarray(np.diff(special.ndtr(_EDGES / np.sqrt(max(variance, _NEARLY_NONE)))))


def _masses(signal: Floats, variance: float) -> Floats:
    """Each value is split between its two nearest points."""
    at = np.clip((np.sqrt(variance) * signal - _POINTS[0]) / _STEP, 0, len(_POINTS) - 1.001)
    low = at.astype(np.int64)
    lower, upper = (np.bincount(low + up, abs(low + 1 - up - at), len(_POINTS)) for up in (0, 1))
    return np.asarray((lower + upper) / len(signal))


def _inside(ranks: Floats) -> Floats:
    return np.clip(ranks, _NEARLY_NONE, 1 - _NEARLY_NONE)
