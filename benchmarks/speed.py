"""The forest against its peers on Bogotá (basic against savings), side by side in one run."""

import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor

from loop_protocol import estimate
from loop_protocol.plan import load_plan

THREADS = 2
ROUNDS = 3


def sklearn_variance(y: np.ndarray, treated: np.ndarray, x: np.ndarray, threads: int) -> float:
    """The LOOP variance from scikit-learn's out-of-bag forests, imputing both arms as LOOP must."""
    errors, p = [], treated.mean()
    for own in (~treated, treated):
        forest = RandomForestRegressor(
            500, max_features=1 / 3, min_samples_split=5, oob_score=True, n_jobs=threads
        ).fit(x[own], y[own])
        forest.predict(x[~own])
        errors.append(np.mean((forest.oob_prediction_ - y[own]) ** 2))
    return (np.sqrt(errors[0] * p / (1 - p)) + np.sqrt(errors[1] * (1 - p) / p)) ** 2 / len(y)


def timed(variance: Callable[[], float]) -> tuple[float, float]:
    start = time.perf_counter()
    result = variance()
    return time.perf_counter() - start, result


def _in_r(package: str, rows: pd.DataFrame) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(file := Path(folder, "rows.csv"), index=False)
        command = ["Rscript", Path(__file__).with_name("peers.R"), package, file, str(THREADS)]
        seconds, variance = subprocess.check_output(command, text=True).split()
    return float(seconds), float(variance)


def _contenders(rows: pd.DataFrame) -> dict[str, Callable[[], tuple[float, float]]]:
    y, treated, x = rows["y"].to_numpy(), rows["treated"].to_numpy() == 1, rows.iloc[:, 2:]
    coded = x.apply(lambda c: c if c.dtype.kind in "if" else c.astype("category").cat.codes)

    def ours(imputer: str) -> float:
        return estimate(y, treated, x, "complete", imputer=imputer, threads=THREADS).std_error ** 2

    ours("ensemble")  # Loads the compiled kernels.
    contenders = {name: partial(timed, partial(ours, name)) for name in ("forest", "ensemble")}
    contenders["scikit-learn"] = partial(
        timed, partial(sklearn_variance, y, treated, coded.to_numpy(float), THREADS)
    )
    if shutil.which("Rscript"):
        contenders |= {name: partial(_in_r, name, rows) for name in ("ranger", "randomForest")}
    return contenders


def report(trials: Path) -> Iterator[str]:
    covariates = load_plan(trials / "bogota.yaml").covariates
    data = pd.read_csv(trials / "bogota.csv").query("arm != 'control'")
    data[list(covariates.categorical)] = "level " + data[list(covariates.categorical)].astype(str)
    yield f"Median of {ROUNDS} interleaved rounds, {THREADS} threads, 500 trees an arm.\n"
    yield "| Outcome | Imputer | Seconds | Times the forest | Variance |\n|---|---|---|---|---|"
    for outcome in ("status_missing", "reenrolled"):
        rows = data.assign(y=data[outcome], treated=(data["arm"] == "basic").astype(int))
        rows = rows[["y", "treated", *covariates.numeric, *covariates.categorical]].dropna()
        contenders = _contenders(rows)
        rounds = [{name: run() for name, run in contenders.items()} for _ in range(ROUNDS)]
        seconds = {name: statistics.median(r[name][0] for r in rounds) for name in contenders}
        for name, taken in seconds.items():
            ratio, variance = taken / seconds["forest"], rounds[0][name][1]
            yield f"| {outcome} | {name} | {taken:.2f} | {ratio:.1f} | {variance:.3g} |"
