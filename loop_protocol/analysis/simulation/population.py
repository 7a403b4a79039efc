"""The people that simulated trials draw from: made up, or learnt from a pilot."""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from loop_protocol.data.pilot import Pilot
from loop_protocol.estimator.arrays import Floats, Ints, centred, sums
from loop_protocol.estimator.designs.design import Design
from loop_protocol.estimator.imputers import impute
from loop_protocol.estimator.imputers.base import Trial, Workers
from loop_protocol.estimator.settings import Ensemble


@dataclass(frozen=True)
class Assumptions:
    """For made-up outcomes. Shares are of the variance, which is latent for a binary outcome."""

    sd: float = 1.0
    rate: float = 0.3
    r_squared: float = 0.4
    block_share: float = 0.1
    icc: float = 0.05


@dataclass(frozen=True)
class Population:
    """A drawn row's outcome is its `signal` plus fresh noise.

    So two copies of one person share nothing that the covariates do not honestly predict.
    """

    people: Pilot
    signal: Floats
    noise: Floats
    """To draw from: mean 0, variance 1."""
    spreads: tuple[float, float, float]
    """Of the noise between blocks, between clusters, and between rows."""
    binary: bool
    threshold: float | None = None
    """Binary: the event is a latent outcome above this; or, if None, happens with that chance."""

    @cached_property
    def unit_rows(self) -> list[Ints]:
        order = np.argsort(self.people.unit, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.people.unit))[:-1])

    @cached_property
    def unit_block(self) -> Ints:
        return self.people.block[[rows[0] for rows in self.unit_rows]]

    @cached_property
    def block_units(self) -> list[Ints]:
        return [
            np.flatnonzero(self.unit_block == block) for block in range(self.unit_block.max() + 1)
        ]

    def outcomes(self, rows: Ints, block: Ints, unit: Ints, rng: np.random.Generator) -> Floats:
        by_block, by_cluster, by_row = self.spreads
        values: Floats = self.signal[rows] + by_block * rng.normal(size=block.max() + 1)[block]
        values += by_cluster * rng.normal(size=unit.max() + 1)[unit]
        if self.binary and self.threshold is None:
            return (rng.random(len(rows)) < values).astype(np.float64)
        values += by_row * rng.choice(self.noise, len(rows))
        return values if self.threshold is None else (values > self.threshold).astype(np.float64)


def made_up(
    people: Pilot, binary: bool, assumed: Assumptions, rng: np.random.Generator
) -> Population:
    """The outcome is linear in the covariates, the first of which matter most."""
    covariates, signal = people.covariates, np.zeros(len(people.unit))
    columns = [np.nan_to_num(v - np.nanmean(v)) for v in covariates.numeric.values()]
    columns += [
        rng.normal(size=codes.max() + 2)[codes] for codes in covariates.categorical.values()
    ]
    for index, column in enumerate(columns):
        signal += _standard(column) / (index + 1)
    explained = assumed.r_squared if signal.any() else 0.0
    shares = np.array(
        [assumed.block_share, assumed.icc, 1 - explained - assumed.block_share - assumed.icc]
    )
    by_block, by_cluster, by_row = (assumed.sd * np.sqrt(shares)).tolist()
    return Population(
        replace(people, block=np.zeros_like(people.block)),
        assumed.sd * np.sqrt(explained) * _standard(signal),
        _standard(rng.normal(size=100_000)),
        (by_block, by_cluster, by_row),
        binary,
        assumed.sd * NormalDist().inv_cdf(1 - assumed.rate) if binary else None,
    )


def learnt(people: Pilot, binary: bool, seed: int, workers: Workers) -> Population:
    """The signal is the pilot's leave-out prediction, shrunk to what it really predicts."""
    y, unit = people.y, people.unit
    # Any split serves, since both halves' models predict the same outcome.
    design = Design.build("bernoulli", unit % 2 == 0, 0.5, clusters=unit)
    predicted = impute(
        Trial(y, design, people.covariates), Ensemble(type="ensemble"), seed, workers
    ).by_arm
    guess = _standard(predicted.mean(axis=0))
    signal = y.mean() + max(0.0, float(np.mean(guess * y))) * guess
    residual = y - signal
    unit_means = sums(unit, residual) / np.bincount(unit)
    unit_block = people.block[np.unique(unit, return_index=True)[1]]
    by_block, by_unit = _between(unit_means, unit_block), _between(residual, unit)
    by_cluster, by_row = max(by_unit - by_block, 0.0), residual.var() - max(by_unit, by_block)
    spreads = np.sqrt([by_block, by_cluster, max(by_row, 0.0)]).tolist()
    return Population(people, signal, _standard(residual), tuple(spreads), binary)


def _standard(values: Floats) -> Floats:
    spread = values.std()
    return (
        (values - values.mean()) / spread if spread > 1e-12 * np.abs(values).max() else 0 * values
    )


def _between(values: Floats, group: Ints) -> float:
    """The variance between groups, by one-way analysis of variance."""
    sizes, rows = np.bincount(group), len(values)
    if not 1 < len(sizes) < rows:
        return 0.0
    inner = float(np.sum(centred(values[:, None], group) ** 2))
    outer = (values.var() * rows - inner) / (len(sizes) - 1)
    typical = (rows - np.sum(sizes**2) / rows) / (len(sizes) - 1)
    return float(max(0.0, (outer - inner / (rows - len(sizes))) / typical))
