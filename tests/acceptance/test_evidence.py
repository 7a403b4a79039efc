"""A quick, seeded part of the benchmarks."""

import numpy as np
import pytest

from benchmarks import coverage, paper
from benchmarks.repeated import repeat


def test_the_first_simulation_shows_regression_biased_and_loop_not():
    people, draws = paper.three_groups(), 600
    (bias, nominal, true), (ols_bias, _, ols_true) = (
        paper.figures(people, m, draws) for m in ("forest", "OLS")
    )
    assert abs(bias) < 3 * true / np.sqrt(draws)
    assert ols_bias < -5 * ols_true / np.sqrt(draws)
    assert true < nominal < 0.0442


@pytest.mark.parametrize(("imputer", "draws"), [("linear", 600), ("forest", 200), ("ensemble", 60)])
@pytest.mark.parametrize("kind", ["bernoulli", "complete", "blocked", "paired"])
def test_intervals_cover(kind, imputer, draws):
    found = repeat(
        coverage.population(kind, False, coverage.Scenario("N = 60", 60)), imputer, draws
    )
    assert abs(found.bias) < 3.5 * found.bias_error
    assert found.coverage > 0.95 - 3 * np.sqrt(0.05 * 0.95 / draws)
