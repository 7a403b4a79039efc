"""`simulate` against the same loop over scikit-learn forests, on every core."""

import time
from collections.abc import Iterator

import numpy as np
from joblib import Parallel, delayed

from benchmarks.speed import sklearn_variance
from loop_protocol.analysis.parallel import Compute
from loop_protocol.analysis.simulation.grid import Grid, simulate
from loop_protocol.plan import build_plan

SIZE, COVARIATES = 500, 10


def _simulate(imputer: str, draws: int) -> None:
    plan = build_plan(
        {
            "format": 1,
            "study": {"title": "Rehearsal"},
            "design": {
                "type": "complete",
                "assignment": "arm",
                "control": "C",
                "treatments": ["T"],
            },
            "outcomes": [{"column": "y", "type": "continuous"}],
            "covariates": {"numeric": [f"x{j}" for j in range(COVARIATES)]},
            "imputer": imputer,
            "seed": 1,
        }
    )
    simulate(plan, Grid(plan.outcomes[0], ("T", "C"), [SIZE], [0.2], draws=draws), None, Compute())


def _sklearn_draw(draw: int) -> float:
    rng = np.random.default_rng(draw)
    x, treated = rng.normal(size=(SIZE, COVARIATES)), rng.permutation(SIZE) % 2 == 0
    y = 0.5 * x @ (1 / np.arange(1, COVARIATES + 1)) + 0.2 * treated + 0.8 * rng.normal(size=SIZE)
    return sklearn_variance(y, treated, x, threads=1)


def report(draws: int = 1000) -> Iterator[str]:
    _simulate("ensemble", 2)  # Loads the compiled kernels.
    seconds = {}
    for name, work in {
        "forest": lambda: _simulate("forest", draws),
        "ensemble": lambda: _simulate("ensemble", draws),
        "scikit-learn": lambda: Parallel(-1)(map(delayed(_sklearn_draw), range(draws))),
    }.items():
        start = time.perf_counter()
        work()
        seconds[name] = time.perf_counter() - start
    yield f"{draws:,} draws of N = {SIZE} with {COVARIATES} covariates.\n"
    yield "| Imputer | Seconds | Times the forest |\n|---|---|---|"
    for name, taken in seconds.items():
        yield f"| {name} | {taken:.0f} | {taken / seconds['forest']:.1f} |"
