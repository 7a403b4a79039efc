"""Simulated trials have what was asked of them, by formulas that the simulation does not use."""

import numpy as np
import pytest
from scipy import stats

from loop_protocol.analysis.simulation import experiment
from loop_protocol.analysis.simulation.effects import effect_of
from loop_protocol.analysis.simulation.recruiting import recruit
from loop_protocol.analysis.simulation.scenario import settle
from loop_protocol.plan.models.sample_size import Assumptions
from tests.support.simulating import cell_of, simulated, study_of

BINARY, CLUSTERS = {"type": "binary"}, {"cluster": "school"}


def recruited(study, size, effect=0.0, **assumed):
    plan = study.plan
    law = experiment.law_for(
        plan, settle(plan, plan.outcomes[0], Assumptions(**assumed), False), None
    )
    people = experiment.made_up_population(plan, law, [effect_of(law, "difference", effect, "")], 1)
    return recruit(plan.design, people, size, np.random.default_rng(1))


def correlation_within(y, size):
    """By one-way analysis of variance, in groups of one size."""
    groups = y.reshape(-1, size)
    between, within = size * groups.mean(axis=1).var(ddof=1), groups.var(axis=1, ddof=1).mean()
    return (between - within) / (between + (size - 1) * within)


@pytest.mark.parametrize("rate", [0.1, 0.5])
def test_a_binary_outcomes_shares_are_of_what_is_observed(rate):
    assumed = {"rate": rate, "icc": 0.1, "r_squared": 0.05, "cluster_size": 10}
    study = study_of(BINARY, design=CLUSTERS, covariates={"categorical": ["sex"]})
    trial = recruited(study, 40_000, 0.1, **assumed)
    for shift in (0.0, 0.1):
        y = trial.potential(shift)
        assert y.mean() == pytest.approx(rate + shift, abs=0.004)
        assert correlation_within(y, 10) == pytest.approx(0.1, abs=0.006)
    y, sex = trial.potential(0.0), trial.table.categorical["sex"].codes
    means = np.bincount(sex + 1, y) / np.maximum(np.bincount(sex + 1), 1)
    assert means[sex + 1].var() / y.var() == pytest.approx(0.05, abs=0.003)


def test_the_design_effects_48_clusters_are_needed_and_30_are_not_enough():
    """With the correlation on a latent scale, 30 clusters seemed to give over 80% power."""
    variance = (0.2 * 0.8 + 0.1 * 0.9) * (1 + 39 * 0.1) / 40
    assert round(2 * variance * (1.96 + 0.8416) ** 2 / 0.1**2) == 48
    assumed = {"rate": 0.2, "icc": 0.1, "cluster_size": 40, "r_squared": 0}
    found = simulated(study_of(BINARY, design=CLUSTERS), [30, 48], [-0.1], 200, **assumed)
    assert "observed values, not a latent one" in found.source
    for cell in (c for c in found.cells if c.method == "unadjusted" and not c.is_null):
        df, shift = cell.size - 2, 0.1 / np.sqrt(2 * variance / cell.size)
        expected = stats.nct.sf(stats.t.ppf(0.975, df), df, shift)
        assert cell.power.value == pytest.approx(expected, abs=3 * cell.power.error)


def test_permuted_blocks_balance_each_stratum_all_through_enrolment():
    design = {"type": "permuted_blocks", "strata": ["site"], "block_sizes": [4, 6]}
    table = recruited(study_of(design=design), 3_000, strata=7).table
    leads = [np.cumsum(2 * table.arm.codes[table.block.codes == s] - 1) for s in range(7)]
    assert max(np.abs(lead).max() for lead in leads) == 3


def test_minimisation_balances_each_factor_far_better_than_chance():
    design = {"type": "minimisation", "strata": ["site", "sex"]}
    table = recruited(study_of(design=design), 4_000).table
    for name in design["strata"]:
        lead = np.bincount(table.categorical[name].codes + 1, 2 * table.arm.codes - 1)
        # A fair coin's standard deviation would be over 25.
        assert np.abs(lead).max() <= 8


FACTORIAL = {"treatments": ["a", "b", "ab"], "comparisons": [[["a", "ab"], ["b", "C"]]]}
UNEVEN = {"cluster_size": 10, "cluster_cv": 0.6, "icc": 0.5}


@pytest.mark.parametrize(
    ("sections", "assumed", "variance"),
    [
        ({"design": FACTORIAL}, {}, 1),
        ({"design": FACTORIAL | {"comparisons": [["a", "C"]]}}, {}, 2),
        ({"design": CLUSTERS}, UNEVEN, 0.5 * (1 + 0.6**2) + 0.5 / 10),
        # The mean of 1 / size is 1 / (mean * (1 - cv²)) for a gamma distribution.
        ({"design": CLUSTERS | {"weighting": "clusters"}}, UNEVEN, 0.5 + 0.5 / 6.4),
        ({"inference": {"target": "population"}}, {}, 1),
        ({"outcome": {"missing": "complete_case"}}, {"dropout": 0.3}, 1 / 0.7),
        ({"design": {"type": "paired", "blocks": ["pair"]}}, {"block_share": 0.5}, 0.5),
    ],
    ids=["pooled", "one of four", "by participant", "by cluster", "population", "dropout", "pairs"],
)
def test_intervals_are_as_wide_as_the_design_makes_them(sections, assumed, variance):
    cell = cell_of(simulated(study_of(**sections), [400], [0.3], 30, r_squared=0, **assumed))
    assert cell.width.value == pytest.approx(2 * 1.97 * np.sqrt(4 * variance / 400), rel=0.03)
    assert abs(cell.bias.value) < 4 * cell.bias.error


def test_non_compliance_dilutes_the_effect_that_is_estimated():
    assumed = {"non_compliance": 0.2, "contamination": 0.1}
    cell = cell_of(simulated(study_of(), [2_000], [1.0], 20, **assumed))
    assert cell.truth == pytest.approx(0.7)
    assert abs(cell.bias.value) < 4 * cell.bias.error < 0.1
