"""Score intervals, population intervals, equivalence, multiplicity and sensitivity analyses."""

import numpy as np
import pytest
from scipy import stats

from loop_protocol import estimate
from loop_protocol.estimator.inference.families import holm, romano_wolf
from loop_protocol.estimator.inference.risks import RiskDifference
from tests.support.studies import Study, rows

MEAN = {"column": "y", "type": "continuous"}


def risk_difference(treated, control, sizes):
    risks = control / sizes[0], treated / sizes[1]
    error = np.sqrt(sum(r * (1 - r) / n for r, n in zip(risks, sizes, strict=True)))
    return RiskDifference(risks[1] - risks[0], error, 1e4, risks=risks, sizes=sizes)


@pytest.mark.parametrize(
    ("treated", "control", "sizes", "low", "high"),
    # Mee's interval, from Newcombe (1998), Statistics in Medicine 17: 873, Table II.
    [(56, 48, (80, 70), 0.0533, None), (0, 0, (20, 10), -0.1611, 0.2775)],
)
def test_the_score_interval_is_the_published_one(treated, control, sizes, low, high):
    found = risk_difference(treated, control, sizes).within(1.959964)
    assert found[0] == pytest.approx(low, abs=1e-4)
    assert high is None or found[1] == pytest.approx(high, abs=1e-4)


def test_non_inferiority_with_rare_events_holds_its_level():
    """Summed over every likely table: risks of 2% and 7%, 300 an arm, a margin of 5 points."""
    arm, level = np.arange(600) < 300, 0.0
    for control in range(20):
        for treated in range(60):
            y = np.concatenate([np.arange(300) < treated, np.arange(300) < control])
            if estimate(y, arm, design="complete", imputer="mean", engine=2).ci_high >= 0.05:
                break
            level += stats.binom.pmf(control, 300, 0.02) * stats.binom.pmf(treated, 300, 0.07)
    assert 0.02 < level <= 0.028


def test_a_population_interval_adds_the_variance_of_the_effect():
    rng = np.random.default_rng(0)
    x, arm = rng.normal(size=400), np.arange(400) % 2
    y, options = 3 * x * arm + rng.normal(size=400), {"design": "complete", "imputer": "linear"}
    narrow, wide = (estimate(y, arm, x, **options, target=t) for t in ("sample", "population"))
    assert wide.estimate == narrow.estimate
    assert wide.std_error**2 - narrow.std_error**2 == pytest.approx(9 * x.var() / 400, rel=0.15)


def test_sampling_by_village_gives_the_error_of_the_villages_effects():
    rng, village, arm = np.random.default_rng(1), np.arange(600) // 30, np.arange(600) % 2
    y = arm * rng.normal(size=20)[village] + 0.1 * rng.normal(size=600)
    fit = estimate(y, arm, design="blocked", blocks=village, imputer="mean", sampled_by=village)
    effects = (y * (2 * arm - 1)).reshape(20, -1).sum(axis=1) / 15
    assert (fit.std_error, fit.df) == pytest.approx((stats.sem(effects), 19), rel=0.01)


def test_equivalence_is_met_exactly_when_the_interval_is_within_the_limits():
    plain = Study(format=2).result()
    for room, met in ((1e-6, True), (-1e-6, False)):
        outcome = MEAN | {"equivalence": [-1.0, plain.ci_high + room]}
        criterion = Study(format=2, outcomes=[outcome]).result().criterion
        assert (criterion.kind, criterion.met) == ("equivalence", met)


def criteria(multiplicity, outcomes):
    frame = rows().assign(noise=np.random.default_rng(2).normal(size=60).round(3))
    study = Study(frame, format=2, outcomes=outcomes, inference={"multiplicity": multiplicity})
    return [result.criterion for result in study.results().results]


def test_a_fixed_order_stops_at_the_first_failure():
    late, noise = MEAN | {"name": "again", "role": "secondary"}, MEAN | {"column": "noise"}
    found = criteria("fixed_order", [late, MEAN, noise])
    assert [c.met for c in found] == [False, True, False]
    assert found[0].p_value < 0.05 < found[0].adjusted_p_value == found[2].p_value


def test_romano_wolf_charges_nothing_for_testing_one_outcome_twice():
    twice = [MEAN | {"column": "noise", "name": name} for name in "ab"]
    for found in criteria("romano_wolf", twice):
        assert found.adjusted_p_value == pytest.approx(found.p_value, abs=0.005)


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.9])
def test_romano_wolf_agrees_with_the_multivariate_normal(correlation):
    matrix = np.full((3, 3), correlation) + (1 - correlation) * np.eye(3)
    p_values = [0.03, 0.01, 0.2]
    found = romano_wolf(p_values, list(np.linalg.cholesky(matrix)), [0] * 3, 2, 1)
    for at, size in ((1, 3), (0, 2)):
        edge = np.full(size, stats.norm.isf(p_values[at] / 2))
        inside = stats.multivariate_normal(cov=matrix[:size, :size]).cdf(edge, lower_limit=-edge)
        assert found[at] == pytest.approx(1 - inside, abs=0.002)
    assert all(p <= a <= h for p, a, h in zip(p_values, found, holm(p_values), strict=True))


def test_a_sensitivity_analysis_is_the_main_analysis_of_the_changed_plan():
    frame = rows().assign(doses=np.arange(60) % 7)
    kept = {"column": "doses", "above": 0}
    varied = {"name": "all at once", "population": "pp", "imputer": "linear"}
    varied["covariates"] = {"numeric": ["x"]}
    (found,) = (
        Study(frame, format=2, populations={"pp": {"where": [kept]}}, sensitivity=[varied])
        .result()
        .sensitivity
    )
    alone = Study(
        frame, format=2, data={"eligibility": [kept]}, imputer="linear",
        covariates=varied["covariates"],
    ).result()  # fmt: skip
    assert (found.effect.estimate, found.effect.std_error) == (alone.estimate, alone.std_error)
    assert found.n_treatment + found.n_control == 51


def test_harms_are_counted_as_treated_and_withdrawals_as_randomised():
    frame = rows().assign(given=lambda f: f.arm, falls=0, left="")
    frame.loc[0, ["given", "falls", "left"]] = "T", 3, "moved"
    found = Study(
        frame, format=2, data={"withdrawal": "left"},
        populations={"safety": {"as_treated": "given"}},
        harms=[{"column": "falls", "population": "safety"}],
    ).results()  # fmt: skip
    cells = [(c.at_risk, c.participants, c.events) for c in found.harms[0].arms]
    assert cells == [(29, 0, 0), (31, 1, 3)]
    assert [[(t.name, t.rows) for t in a.withdrawals] for a in found.flow.arms] == [
        [("moved", 1)],
        [],
    ]


def test_a_factorial_main_effect_has_the_unadjusted_error_of_the_analysis_of_variance():
    frame = rows(12).assign(arm=np.tile(["C", "T", "U", "V"], 3))
    design = {"treatments": ["T", "U", "V"], "comparisons": [[["T", "V"], ["C", "U"]]]}
    found = Study(frame, format=2, design=design, imputer="mean").result().unadjusted
    assert found.std_error == pytest.approx(np.sqrt(frame.groupby("arm").y.var().mean() / 3))
    assert found.df == 8
