"""A small trial whose plan and rows a test can change."""

import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from loop_protocol.analysis.analyse import analyse
from loop_protocol.analysis.parallel import Compute
from loop_protocol.data.loading import parse_data
from loop_protocol.plan import build_plan

ROOT = Path(__file__).parents[2]
TRIALS = ROOT.parent / "shared" / "trials"
needs_trials = pytest.mark.skipif(not TRIALS.is_dir(), reason="../shared/trials is not there")

DESIGNS = {
    "bernoulli": {"type": "bernoulli", "allocation": {"C": 1, "T": 1}},
    "complete": {"type": "complete"},
    "blocked": {"type": "blocked", "blocks": ["site"]},
    "paired": {"type": "paired", "blocks": ["pair"]},
}
_PLAN = {
    "format": 1,
    "study": {"title": "A small trial"},
    "design": {"type": "complete", "assignment": "arm", "control": "C", "treatments": ["T"]},
    "data": {"id": "id"},
    "outcomes": [{"column": "y", "type": "continuous"}],
    "covariates": {"numeric": ["x"], "categorical": ["sex"]},
    "imputer": {"type": "forest", "trees": 100},
    "seed": 7,
}


def rows(count=60, seed=0):
    rng, index = np.random.default_rng(seed), np.arange(count)
    x = rng.normal(50, 10, count).round(1)
    y = (0.3 * x + 2 * (index % 2) + rng.normal(size=count)).round(2)
    return pd.DataFrame(
        {
            "id": 70001 + index,
            "arm": np.where(index % 2, "T", "C"),
            "pair": index // 2,
            "site": np.array(["North", "South", "West"])[index * 3 // count],
            "sex": rng.choice(["Female", "Male"], count),
            "x": x,
            "y": y,
            "event": (y > 16).astype(int),
        }
    )


class Study:
    """Sections that are given are merged into the usual plan's."""

    def __init__(self, frame=None, **sections):
        self.rows = rows() if frame is None else frame
        self.values = copy.deepcopy(_PLAN)
        for name, given in sections.items():
            merges = name in ("study", "design", "data")
            self.values[name] = self.values[name] | given if merges else given

    @property
    def plan(self):
        return build_plan(self.values)

    def set(self, column, row, value):
        self.rows = self.rows.astype({column: object})
        self.rows.loc[row, column] = value
        return self

    def csv(self):
        return self.rows.to_csv(index=False).encode()

    def read(self, content=None, renames=None):
        return parse_data(self.plan, self.csv() if content is None else content, renames or {})

    def results(self, threads=1):
        return analyse(self.plan, "0" * 64, self.read().table, Compute(threads)).results

    def result(self):
        return self.results().results[0]

    def write(self, folder, stem=""):
        plan, data = folder / f"plan{stem}.yaml", folder / f"data{stem}.csv"
        plan.write_text(yaml.safe_dump(self.values, allow_unicode=True), encoding="utf-8")
        data.write_bytes(self.csv())
        return plan, data
