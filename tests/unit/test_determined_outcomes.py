"""Data that hold no effect, and so little spread that a speck could pass for one."""

import numpy as np
import pandas as pd
import pytest

from loop_protocol.analysis.analyse import analyse
from loop_protocol.analysis.parallel import Compute
from tests.support.outcomes import TIME, analysed

LINEAR = {"imputer": "linear", "covariates": {"numeric": ["x"]}}
WEIGHTED = {"design": {"weighting": {"column": "w"}}}
FACTORIAL = {
    "treatments": ["a", "b", "ab"],
    "comparisons": [[["a", "ab"], ["b", "C"]], [["b", "ab"], ["a", "C"]]],
}
LEVELS = {"column": "level", "type": "ordinal", "order": ["0", "1"]}
SEEDS = range(12)


def people(seed, arms=("C", "T")):
    rng = np.random.default_rng(seed)
    x, count = 1 * (rng.random(200) < 0.3), rng.integers(1, 9, 200)
    return pd.DataFrame({
        "id": range(200), "arm": rng.permutation(list(arms) * (200 // len(arms))), "x": x,
        "y": x, "days": 1 + x, "end": "died", "level": x.astype(str), "count": count,
        "years": (0.7 * count).round(1), "three": 3, "double": 2 * count, "rest": 100 - count,
        "far": (100_000.1 + 0.2 * x).round(1), "w": rng.choice([1, 2, 6], 200),
        "sex": rng.choice(["F", "M"], 200),
    })  # fmt: skip


@pytest.mark.parametrize(
    ("outcome", "options"),
    [
        (TIME | {"summary": "hazard_ratio"}, {}),
        ({"column": "count", "type": "count", "exposure": "years"}, {}),
        ({"column": "three", "type": "count"}, WEIGHTED),
        ({"column": "y", "type": "binary", "summary": "risk_ratio"}, {}),
    ],
)
def test_a_ratio_that_covariates_decide_shows_no_effect(outcome, options):
    found = (analysed(outcome, people(seed), **LINEAR, **options).result() for seed in SEEDS)
    assert min(result.p_value for result in found) > 0.1


@pytest.mark.parametrize(
    "outcome",
    [
        *({"column": "y", "type": "binary", "summary": s} for s in ("risk_ratio", "odds_ratio")),
        LEVELS,
    ],
)
def test_nor_any_interaction_of_factors(outcome):
    trials = (people(seed, ("C", "a", "b", "ab")) for seed in SEEDS)
    found = (analysed(outcome, each, **LINEAR, design=FACTORIAL).results() for each in trials)
    assert min(results.interactions[0].p_value for results in found) > 0.1


def test_nor_any_difference_between_subgroups():
    options = LINEAR | WEIGHTED | {"subgroups": [{"column": "sex"}]}
    found = (analysed(LEVELS, people(seed), **options).result() for seed in SEEDS)
    assert min(result.subgroups[0].interaction_p_value for result in found) > 0.1


@pytest.mark.parametrize(
    "outcomes",
    [
        [{"column": "double", "derive": {"log": True, "change_from": "count"}}],
        [{"column": "far"}],
        [{"name": "both", "index": ["count", "rest"]}, {"column": "count"}, {"column": "rest"}],
    ],
)
def test_an_outcome_that_varies_only_by_rounding_has_no_error(outcomes):
    outcomes = [each | {"type": "continuous"} for each in outcomes]
    found = analysed(None, people(0), outcomes=outcomes, **LINEAR).result()
    assert (found.estimate, found.std_error, found.criterion.p_value) == (0, 0, 1)


def test_engine_1_keeps_its_rounding_and_tells_of_it():
    study = analysed({"column": "far", "type": "continuous"}, people(0), **LINEAR, format=1)
    found = analyse(study.plan, "", study.read().table, Compute(1))
    assert found.results.results[0].std_error > 0
    assert "no larger than the rounding" in str(found.notes)
