"""What every imputer takes and gives."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from loop_protocol.estimator.arrays import Floats, mean, total
from loop_protocol.estimator.covariates import Covariates
from loop_protocol.estimator.designs.design import Design
from loop_protocol.estimator.engines import ENGINES, Engine
from loop_protocol.estimator.kernels.sampling import draw
from loop_protocol.progress import SILENT, Progress

_Job = TypeVar("_Job")
_Done = TypeVar("_Done")

# The seed's streams. The randomisation test has the other.
IMPUTER_STREAM, REDRAW_STREAM = 0, 1


@dataclass(frozen=True)
class Trial:
    """One outcome, or its scores."""

    y: Floats
    design: Design
    covariates: Covariates
    engine: Engine = ENGINES[1]

    @cached_property
    def influence(self) -> Floats:
        """How far the estimate falls for each unit rise in an imputed value, by arm and row."""
        design = self.design
        shares: Floats = np.stack([design.p, 1 - design.p])
        return shares * design.signed_weight / len(self.y)


@dataclass(frozen=True)
class Imputed:
    by_arm: Floats
    """By arm and row."""
    monte_carlo_error: float = 0.0
    for_variance: Floats | None = None
    """What residuals are taken from, where leaving out would inflate those from `by_arm`."""

    def seed_error(self, coefficients: Floats) -> float:
        """The standard deviation over seeds of this contrast of the arms' adjusted means."""
        return self.monte_carlo_error


@dataclass(frozen=True)
class Workers:
    """How work is done. Nothing here may change a number."""

    threads: int | None = 1
    """None for every core."""
    progress: Progress = SILENT
    task: str = "Imputing"

    def map(self, work: Callable[[_Job], _Done], jobs: Sequence[_Job]) -> Iterator[_Done]:
        """Results in the order of `jobs`, with few held in memory at a time."""
        self.progress.start(self.task, len(jobs))
        threads = min(self.threads or _cores(), len(jobs))
        for result in map(work, jobs) if threads <= 1 else _threaded(work, jobs, threads):
            self.progress.advance()
            yield result


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _threaded(work: Callable[[_Job], _Done], jobs: Sequence[_Job], threads: int) -> Iterator[_Done]:
    pool = ThreadPoolExecutor(threads)
    waiting: deque[Future[_Done]] = deque()
    try:
        for job in jobs:
            waiting.append(pool.submit(work, job))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def deal_keys(seed: int, deals: int) -> list[int]:
    stream = draw(seed, IMPUTER_STREAM)
    return [draw(stream, deal) for deal in range(deals)]


def average_deals(batches: Iterable[tuple[Floats, Floats]], rows: int) -> Imputed:
    """Average batches of (summed predictions, each deal's shift of the estimate)."""
    totals, shifts = np.zeros((2, rows)), []
    for batch_totals, batch_shifts in batches:
        totals += batch_totals
        shifts.append(batch_shifts)
    every = np.concatenate(shifts)
    spread, deals = every - mean(every), len(every)
    return Imputed(totals / deals, math.sqrt(total(spread * spread) / (deals * (deals - 1))))


def with_shift(trial: Trial, predictions: Floats) -> tuple[Floats, Floats]:
    """One deal as a batch for `average_deals`."""
    return predictions, np.array([total((trial.influence * predictions).ravel())])


@cache
def _thread_pools(_libraries: str) -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded(libraries: str) -> AbstractContextManager[object]:
    """Keep `libraries`, already imported, from adding in an order that depends on the cores."""
    limiter: AbstractContextManager[object] = _thread_pools(libraries).limit(limits=1)
    return limiter
