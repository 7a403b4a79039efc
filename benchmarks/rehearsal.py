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
# scikit-learn's draws are alike and slow, so a share of them is timed.
PEER_DRAWS = 100


def _simulate(imputer: str, draws: int) -> None:
    plan = build_plan(
        {
            "format": 2,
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


def _sklearn_loop(draws: int) -> None:
    Parallel(-1)(map(delayed(_sklearn_draw), range(draws)))


def report(draws: int = 1000) -> Iterator[str]:
    _simulate("ensemble", 2)  # Loads the compiled kernels.
    yield f"N = {SIZE} with {COVARIATES} covariates.\n"
    yield "| Imputer | Draws | Seconds | A draw, times the forest |\n|---|---|---|---|"
    each = {}
    for name, count in (("forest", draws), ("ensemble", draws), ("scikit-learn", PEER_DRAWS)):
        if name == "scikit-learn":
            _sklearn_loop(4)  # Starts the processes and their imports.
        start = time.perf_counter()
        _sklearn_loop(count) if name == "scikit-learn" else _simulate(name, count)
        each[name] = (seconds := time.perf_counter() - start) / count
        yield f"| {name} | {count:,} | {seconds:.0f} | {each[name] / each['forest']:.1f} |"
