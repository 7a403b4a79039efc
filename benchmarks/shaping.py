"""CPU time and peak memory from a long CSV file to the table, beside pandas on the same job."""

import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from loop_protocol.data.loading import load_data
from loop_protocol.plan import parse_plan

# The rows of the file, and of each participant.
CASES = ((10**6, 100), (10**7, 100), (10**6, 10), (10**7, 10))
PLAN = b"""
format: 2
study: {title: Long rows}
design: {type: complete, assignment: arm, control: placebo, treatments: [drug]}
data:
  id: id
  long: true
  variables:
    before: {column: y, where: [{column: visit, equals: 0}]}
    after: {column: y, take: nearest, order_by: day, target: 56, window: [42, 70]}
    falls: {column: fell, take: sum}
outcomes:
  - {column: after, type: continuous}
  - {column: falls, type: continuous}
covariates: {numeric: [before, age], categorical: [site]}
imputer: mean
seed: 1
"""


def write(path: Path, rows: int, visits: int) -> None:
    """In random order, which is the hardest."""
    rng = np.random.default_rng(rows)
    person, visit = np.divmod(rng.permutation(rows), visits)
    columns = {
        "id": pa.array([f"P-{number:07}" for number in range(rows // visits)]).take(person),
        "arm": pa.array(["placebo", "drug"]).take(person % 2),
        "site": person % 37,
        "age": 20 + person % 61,
        "visit": visit,
        "day": 7 * visit + rng.integers(-2, 3, rows),
        "y": rng.normal(50, 10, rows).round(3),
        "fell": rng.poisson(0.2, rows),
    }
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))


def by_plan(path: Path) -> float:
    table = load_data(parse_plan(PLAN, "plan"), path).table
    return float(
        sum(values.sum() for values in (*table.outcomes.values(), *table.numeric.values()))
    )


def by_script(path: Path) -> float:
    """It checks nothing, and hashes nothing."""
    rows = pd.read_csv(path)
    people = rows.groupby("id")[["arm", "site", "age"]].first()
    near = rows[rows.day.between(42, 70)].assign(gap=lambda near: (near.day - 56).abs())
    people["after"] = near.sort_values(["gap", "day"]).groupby("id").y.first()
    people["before"] = rows[rows.visit == 0].set_index("id").y
    people["falls"] = rows.groupby("id").fell.sum()
    return float(people[["after", "falls", "before", "age"]].sum().sum())


def measure(shape: Callable[[Path], float], path: Path) -> tuple[float, float, float]:
    start = time.process_time()
    total = shape(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return total, time.process_time() - start, peak / (1e9 if sys.platform == "darwin" else 1e6)


def _alone(job: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def report(cases: tuple[tuple[int, int], ...] = CASES) -> Iterator[str]:
    yield "| Rows | Participants | File MB | CPU seconds | Peak GB | pandas: seconds | GB |"
    yield "|---|---|---|---|---|---|---|"
    for rows, visits in cases:
        with tempfile.TemporaryDirectory() as folder:
            _alone(write, path := Path(folder) / "long.csv", rows, visits)
            ours, theirs = (_alone(measure, shape, path) for shape in (by_plan, by_script))
            np.testing.assert_allclose(ours[0], theirs[0], rtol=1e-12)
            yield (
                f"| {rows:,} | {rows // visits:,} | {path.stat().st_size / 1e6:.0f} | "
                f"{ours[1]:.1f} | {ours[2]:.2f} | {theirs[1]:.1f} | {theirs[2]:.2f} |"
            )
