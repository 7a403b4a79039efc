import itertools

import numpy as np
import pytest
from scipy import stats

from loop_protocol.analysis.agreement import differences
from tests.support.studies import DESIGNS, Study, rows

Y = {"column": "y", "type": "continuous"}
EVENT = {"column": "event", "type": "binary"}


def test_each_pair_of_arms_is_analysed_alone_with_its_own_probability():
    frame = rows(90).assign(arm=np.tile(["C", "C", "T", "U"], 23)[:90])
    design = {"type": "bernoulli", "treatments": ["T", "U"], "allocation": {"C": 2, "T": 1, "U": 1}}
    three = Study(frame, design=design, outcomes=[Y, EVENT]).results().results
    assert [(r.outcome, r.treatment) for r in three] == [
        ("y", "T"),
        ("y", "U"),
        ("event", "T"),
        ("event", "U"),
    ]
    alone = frame[frame["arm"] != "U"].assign(p=1 / 3)
    two = Study(alone, design={"type": "bernoulli", "probability": "p"}).result()
    assert (two.estimate, two.std_error) == pytest.approx((three[0].estimate, three[0].std_error))


def test_a_reversed_comparison_changes_only_the_sign():
    frame, design = (
        rows().assign(p=np.linspace(0.3, 0.8, 60)),
        {"type": "bernoulli", "probability": "p"},
    )
    one = Study(frame, design=design, imputer="linear").result()
    other = Study(frame, design=design | {"comparisons": [["C", "T"]]}, imputer="linear").result()
    assert (other.estimate, other.std_error) == pytest.approx((-one.estimate, one.std_error))


@pytest.mark.parametrize(
    ("sides", "better", "margin"),
    [
        (2, "higher", None),
        (2, "lower", None),
        (1, "higher", None),
        (1, "lower", 3),
        (2, "lower", 2),
    ],
)
def test_the_criterion_agrees_with_the_interval_and_scipy(sides, better, margin):
    result = Study(
        outcomes=[Y | {"better": better, "margin": margin}], inference={"sides": sides}
    ).result()
    sign = 1 if better == "higher" else -1
    t = (sign * result.estimate + (margin or 0)) / result.std_error
    assert result.criterion.p_value == pytest.approx(min(1, sides * stats.t.sf(t, result.df)))
    assert (result.ci_low, result.ci_high) == pytest.approx(
        stats.t.interval(0.95 if sides == 2 else 0.9, result.df, result.estimate, result.std_error)
    )
    assert result.criterion.met == (
        min(sign * result.ci_low, sign * result.ci_high) > -(margin or 0)
    )


@pytest.mark.parametrize(("count", "met"), [(6, False), (200, False), (2000, True)])
def test_no_events_show_non_inferiority_only_in_a_large_trial(count, met):
    outcome = EVENT | {"better": "lower", "margin": 0.01}
    result = Study(rows(count).assign(event=0), outcomes=[outcome], imputer="mean").result()
    assert (result.estimate, result.std_error, result.criterion.met) == (0, 0, met)
    assert result.ci_high == result.unadjusted.ci_high
    if count >= 200:
        exact = stats.binomtest(0, count // 2).proportion_ci(0.9, "exact").high
        assert result.ci_high == pytest.approx(exact, rel=0.1)


def test_a_continuous_outcome_without_spread_meets_no_criterion():
    result = Study(rows().assign(y=4.0), outcomes=[Y | {"better": "lower", "margin": 1}]).result()
    assert not result.criterion.met
    assert "counts as not met" in result.warnings[-1]


def test_a_tiny_subgroup_is_never_certain():
    frame = rows().assign(site=["few"] * 4 + ["many"] * 56)
    frame.loc[:3, ["y", "event"]] = [[1, 0], [3, 1]] * 2
    study = Study(frame, outcomes=[Y, EVENT], subgroups=[{"column": "site"}], imputer="mean")
    measured, counted = study.results().results
    assert measured.subgroups[0].levels[0].effect is None
    assert counted.subgroups[0].levels[0].effect.p_value > 0.05
    assert "A subgroup has under 20" in counted.warnings[-1]


def test_holm_treats_primary_and_secondary_outcomes_as_separate_families():
    outcomes = [Y, EVENT, Y | {"name": "again", "role": "secondary"}]
    first, second, third = (
        Study(outcomes=outcomes, inference={"multiplicity": "holm"}).results().results
    )
    assert first.criterion.adjusted_p_value == 2 * first.p_value
    assert (second.criterion.adjusted_p_value, third.criterion.adjusted_p_value) == (
        second.p_value,
        third.p_value,
    )


def test_ratios_match_the_textbook_without_covariates():
    """Katz's and Woolf's intervals, less the term that the paper's sharper bound takes off."""
    frame = rows(2000)
    result = Study(frame, outcomes=[EVENT], imputer="mean").result()
    p = frame.groupby("arm")["event"].mean()[["T", "C"]].to_numpy()
    for found, (top, bottom), spreads in (
        (result.risk_ratio, p, np.sqrt((1 - p) / p)),
        (result.odds_ratio, p / (1 - p), np.sqrt(1 / (p * (1 - p)))),
    ):
        variance = np.sum(spreads**2 / 1000) - np.ptp(spreads) ** 2 / 2000
        expected = top / bottom * np.exp(stats.t.ppf([0.025, 0.975], 1998) * np.sqrt(variance))
        assert found.estimate == pytest.approx(top / bottom)
        assert (found.ci_low, found.ci_high) == pytest.approx(expected, rel=1e-3)


def test_no_events_in_an_arm_gives_no_ratio_and_a_warning():
    result = Study(rows().assign(event=lambda f: (f.index == 1) * 1), outcomes=[EVENT]).result()
    assert result.risk_ratio is result.odds_ratio is None
    assert "too few events" in result.warnings[-1]


def test_a_constant_outcome_is_never_significant():
    result = Study(rows().assign(y=0.1), imputer="linear").result()
    assert (result.estimate, result.p_value, result.criterion.met) == (0, 1, False)


def test_bounds_are_the_extremes_over_every_way_to_fill_the_gaps():
    study = Study(outcomes=[EVENT | {"missing": "complete_case"}]).set("event", [0, 1, 3], None)
    filled = []
    for values in itertools.product([0, 1], repeat=3):
        event = study.rows["event"].copy()
        event[[0, 1, 3]] = values
        filled.append(event[1::2].mean() - event[::2].mean())
    result = study.result()
    assert (result.bounds.low, result.bounds.high) == pytest.approx((min(filled), max(filled)))
    assert (result.n_treatment, result.n_control) == (28, 29)


def test_a_fixed_value_is_analysed_like_an_observed_one():
    filled = (
        Study(outcomes=[Y | {"missing": "fixed", "missing_value": 3}]).set("y", 1, None).result()
    )
    assert filled.estimate == Study().set("y", 1, 3).result().estimate
    assert (filled.filled_treatment, filled.filled_control, filled.bounds) == (1, 0, None)


def test_every_row_is_accounted_for():
    study = Study(
        design=DESIGNS["paired"] | {"incomplete_blocks": "drop"},
        data={"eligibility": [{"column": "x", "at_least": 35}]},
        outcomes=[Y | {"missing": "complete_case"}],
    ).set("y", [0, 5], None)
    results = study.results()
    result, lost = results.results[0], [*results.flow.ineligible, *results.results[0].excluded]
    assert len({exclusion.reason for exclusion in lost}) == 3
    for arm, analysed in (("T", result.n_treatment), ("C", result.n_control)):
        assert analysed + sum(e.rows for e in lost if e.arm == arm) == 30
    assert results.flow.rows == 60


def test_a_subgroup_is_analysed_as_a_trial_of_its_own():
    found = Study(subgroups=[{"column": "x", "cuts": [50, 99]}]).result().subgroups[0]
    assert [level.level for level in found.levels] == ["under 50", "50 to under 99", "99 or more"]
    assert found.levels[1].effect.estimate == Study(rows().query("x >= 50")).result().estimate
    assert found.levels[2].effect is None
    assert 0 < found.interaction_p_value <= 1


def test_subgroups_that_share_clusters_allow_for_it():
    rng, cluster = np.random.default_rng(6), np.arange(240) // 8
    frame = rows(240).assign(
        school=cluster, arm=np.where(cluster % 2, "T", "C"), half=np.arange(240) % 2
    )
    frame["y"] = (
        rng.normal(0, 5, 30)[cluster] + rng.normal(size=240) + frame["half"] * (cluster % 2)
    )
    study = Study(
        frame, design={"cluster": "school"}, imputer="mean", subgroups=[{"column": "half"}]
    )
    gaps = frame.groupby(["school", "half"])["y"].mean().unstack().diff(axis=1)[1]
    expected = stats.ttest_ind(gaps[1::2], gaps[::2]).pvalue
    assert np.log(study.result().subgroups[0].interaction_p_value) == pytest.approx(
        np.log(expected), rel=0.15
    )


def test_the_exact_randomisation_test_is_scipys_permutation_test():
    frame = rows(16)
    study = Study(
        frame, design=DESIGNS["paired"], imputer="mean", inference={"randomisation_test": {}}
    )
    peer = stats.permutation_test(
        (frame["y"][1::2], frame["y"][::2]),
        lambda a, b: np.mean(a - b),
        permutation_type="samples",
        vectorized=False,
    )
    test = study.result().randomisation_test
    assert (test.exact, test.assignments, test.p_value) == (True, 256, pytest.approx(peer.pvalue))


@pytest.mark.parametrize(
    "design", [DESIGNS["complete"], {"type": "bernoulli", "allocation": {"C": 2, "T": 1}}]
)
def test_redrawing_approaches_the_exact_p_value(design):
    exact, drawn = (
        Study(
            rows(12 if design["type"] == "complete" else 10),
            design=design,
            imputer="mean",
            inference={"randomisation_test": {"draws": n}},
        )
        .result()
        .randomisation_test
        for n in (1100, 600)
    )
    assert (exact.exact, drawn.exact) == (True, False)
    assert drawn.p_value == pytest.approx(exact.p_value, abs=4 * np.sqrt(0.25 / 600))


def test_the_baseline_table_matches_pandas():
    frame, (x, female, _) = rows(), Study().results().baseline
    means, sds = frame.groupby("arm")["x"].mean(), frame.groupby("arm")["x"].std()
    assert [(cell.mean, cell.sd) for cell in x.arms] == [
        pytest.approx((means[a], sds[a])) for a in "CT"
    ]
    assert x.standardised_differences[0] == pytest.approx(
        (means["T"] - means["C"]) / np.sqrt((sds**2).mean())
    )
    assert female.arms[1].n == len(frame.query("arm == 'T' and sex == 'Female'"))


def test_the_gain_is_negative_when_adjustment_loses():
    noise = {
        f"z{j}": column for j, column in enumerate(np.random.default_rng(7).normal(size=(15, 60)))
    }
    result = Study(
        rows().assign(**noise), covariates={"numeric": list(noise)}, imputer="linear"
    ).result()
    share = (result.std_error / result.unadjusted.std_error) ** 2
    assert result.gain.variance_saved == pytest.approx(1 - share)
    assert result.gain.equivalent_participants == pytest.approx(60 / share - 60)
    assert share > 1


def test_the_covariance_check_is_reported():
    study = Study(
        rows(20),
        design=DESIGNS["bernoulli"],
        imputer="linear",
        inference={"covariance_check": True},
    )
    result = study.result()
    assert result.covariance_check.std_error**2 == pytest.approx(
        result.std_error**2 + result.covariance_check.covariance
    )


def test_a_tolerance_is_for_rounding_and_not_for_decisions():
    results = Study(rows().assign(y=lambda f: f["y"] * 1e9), imputer="linear").results()
    first = results.results[0]

    def found(allowed, **change):
        stored = results.model_copy(update={"results": (first.model_copy(update=change),)})
        return list(differences(stored, results, allowed))

    assert not found(1e-8, estimate=first.estimate * (1 + 1e-13))
    assert found(0, estimate=first.estimate * (1 + 1e-13))
    assert found(1e-8, estimate=first.estimate * (1 + 1e-6))
    assert found(1e-8, p_value=first.p_value + 1e-4)
    assert found(
        1e-8, criterion=first.criterion.model_copy(update={"met": not first.criterion.met})
    )
