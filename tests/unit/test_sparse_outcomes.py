"""Where few events, coarse times or uneven losses could make a result look surer than it is."""

import numpy as np
import pytest
from scipy import optimize, stats

from loop_protocol import PlanError, estimate
from loop_protocol.estimator.inference.estimate import LogRatio
from tests.support.outcomes import KINDS, MEAN, analysed, trial
from tests.support.studies import rows

PLAIN = {"design": "complete", "imputer": "mean", "engine": 2}


def risks(treated, control, size, **options):
    y = np.concatenate([np.arange(size) < treated, np.arange(size) < control])
    return estimate(y, np.arange(2 * size) < size, **PLAIN, **options)


def test_those_who_were_not_seen_do_not_narrow_a_risks_interval():
    arm, seen = np.arange(600) % 2, np.arange(600) < 100
    few = estimate(np.zeros(100), arm[:100], **PLAIN).ci_high
    dropout = estimate(np.where(seen, 0, np.nan), arm, **PLAIN, missing="at_random")
    ended = {"status": np.zeros(600), "event": 1, "summary": "survival", "horizon": 12}
    censored = estimate(np.where(seen, 12, 1), arm, **PLAIN, **ended)
    assert (dropout.ci_high, censored.ci_high) == pytest.approx((few, few), rel=0.03)


def koopmans_limit(treated, control, *between):
    def statistic(ratio):
        def misfit(risk):
            return -stats.binom.logpmf([treated, control], 100, [ratio * risk, risk]).sum()

        ends = (1e-9, min(1, 1 / ratio) - 1e-12)
        risk = optimize.minimize_scalar(misfit, bounds=ends, options={"xatol": 1e-12}).x
        spread = ratio * risk * (1 - ratio * risk) + ratio * ratio * risk * (1 - risk)
        return abs(treated - ratio * control) / np.sqrt(100 * spread) - 1.96

    return optimize.brentq(statistic, *between)


@pytest.mark.parametrize(
    ("treated", "control"), [(98, 99), (100, 100), (15, 30), (30, 3), (1, 8), (4, 4)]
)
def test_a_risk_ratios_interval_holds_koopmans(treated, control):
    fit, middle = risks(treated, control, 100, summary="risk_ratio"), treated / control
    low, high = (koopmans_limit(treated, control, middle * 1.0001, end) for end in (0.01, 100))
    assert fit.ci_low <= np.log(low) < np.log(high) <= fit.ci_high
    assert fit.ci_high - fit.ci_low < 1.15 * np.log(high / low)


@pytest.mark.parametrize("events", [1, 3, 20])
def test_a_risk_ratio_without_events_on_one_side_has_koopmans_one_limit(events):
    limit = koopmans_limit(0, events, 0.01, 100)
    _, low, high = risks(0, events, 100, summary="risk_ratio").ratio
    assert (low, limit <= high < 1.06 * limit) == (0, True)
    assert risks(events, 0, 100, summary="risk_ratio").ratio[1:] == pytest.approx(
        (1 / high, np.inf)
    )


@pytest.mark.parametrize("summary", ["risk_ratio", "odds_ratio", "hazard_ratio"])
def test_half_an_event_in_a_small_arm_does_not_make_it_the_worse(summary):
    treated, event = np.arange(1010) < 10, np.arange(1010) == 1009
    timed = {"status": event, "event": True} if summary == "hazard_ratio" else {}
    fit = estimate(2.0 - event if timed else event, treated, **PLAIN, summary=summary, **timed)
    assert (fit.estimate, fit.p_value > 0.5) == (0, True)
    # So few tell next to nothing: the exact limit is in the thousands.
    assert fit.ratio[2] > 300


def table(treated, of_treated, control, of_control):
    y = np.concatenate([np.arange(of_treated) < treated, np.arange(of_control) < control])
    return 1.0 * y, np.arange(len(y)) < of_treated


@pytest.mark.parametrize("counts", [(0, 100, 10, 100), (20, 150, 0, 50), (30, 30, 21, 30)])
def test_an_odds_ratio_with_an_empty_cell_is_tested_by_pearsons_statistic(counts):
    fit, (a, n, c, m) = estimate(*table(*counts), **PLAIN, summary="odds_ratio"), counts
    pearson = stats.chi2_contingency([[a, n - a], [c, m - c]], correction=False).statistic
    # Leaving one out enlarges the residuals of the side that has any.
    expected = np.sqrt(pearson) * (1 - 1 / (n if 0 < a < n else m))
    assert stats.t.isf(fit.p_value / 2, fit.df) == pytest.approx(expected, rel=0.005)
    assert {0, np.inf} & set(fit.ratio)


def test_a_rate_ratio_without_events_on_one_side_has_the_binomial_score_limit():
    y, arm = table(0, 500, 30, 500)
    _, low, high = estimate(y, arm, **PLAIN, exposure=np.ones(1000)).ratio
    share = stats.binomtest(0, 30).proportion_ci(method="wilson").high
    assert (low, high) == pytest.approx((0, share / (1 - share)), rel=0.1)


@pytest.mark.parametrize("summary", ["risk_ratio", "odds_ratio", "rate_ratio", "hazard_ratio"])
def test_events_in_one_cluster_alone_show_no_effect(summary):
    school, event = np.arange(1000) // 50, np.arange(1000) < 20
    given = {"y": 1.0 * event, "summary": summary}
    if summary == "hazard_ratio":
        given |= {"y": np.minimum(np.arange(1000), 99), "status": event, "event": True}
    elif summary == "rate_ratio":
        given = {"y": 1.0 * event, "exposure": np.ones(1000)}
    y = given.pop("y")
    assert estimate(y, school % 2, **PLAIN, clusters=school, **given).p_value > 0.2
    assert estimate(y, school % 2, **PLAIN, **given).p_value < 0.005


@pytest.mark.parametrize(("gained", "lost"), [(0, 0), (0, 1), (1, 4), (3, 3)])
def test_pairs_that_mostly_agree_have_tangos_limit(gained, lost):
    def tango(d):
        b = -gained - lost + (200 - gained + lost) * d
        least = (np.sqrt(b * b + 800 * lost * d * (1 - d)) - b) / 400
        return (gained - lost - 100 * d) / np.sqrt(100 * (2 * least + d * (1 - d))) - 1.96

    pair = np.arange(100)
    treated = (pair < 50) | ((pair >= 50) & (pair < 50 + gained))
    control = (pair < 50) | (pair >= 100 - lost)
    given = (np.append(treated, control), np.arange(200) < 100)
    options = PLAIN | {"design": "paired", "blocks": np.tile(pair, 2)}
    limit = optimize.brentq(tango, -0.5, (gained - lost) / 100 - 1e-6)
    difference = estimate(*given, **options).ci_low
    assert 1.15 * limit < difference < 0.98 * limit
    low = estimate(*given, **options, summary="risk_ratio").ratio[1]
    assert low == pytest.approx(1 + limit / control.mean(), abs=0.015)
    odds = estimate(*given, **options, summary="odds_ratio").ci_low
    assert odds == pytest.approx(difference / control.var(), rel=0.06)
    rate = estimate(1.0 * given[0], given[1], **options, exposure=np.ones(200)).ci_low
    assert 1.3 * np.log(low) < rate < 0.9 * np.log(low)


def test_a_rare_difference_in_unequal_arms_is_tested_by_pearsons_statistic():
    fit = estimate(*table(6, 50, 3, 150), **PLAIN)
    pearson = stats.chi2_contingency([[6, 44], [3, 147]], correction=False).statistic
    assert stats.t.isf(fit.p_value / 2, fit.df) == pytest.approx(np.sqrt(pearson), rel=0.05)


@pytest.mark.parametrize("counts", [(99, 100, 100, 100), (3, 500, 30, 500)])
def test_the_risk_ratio_beside_a_difference_has_the_interval_of_a_main_result(counts):
    y, arm = table(*counts)
    frame = rows(len(y)).assign(event=y.astype(int), arm=np.where(arm, "T", "C"))
    beside, main = (
        analysed({"column": "event", "type": "binary"} | more, frame, imputer="mean").result()
        for more in ({}, {"summary": "risk_ratio"})
    )
    assert beside.risk_ratio.model_dump() == pytest.approx(main.risk_ratio.model_dump(), rel=0.02)


@pytest.mark.parametrize("summary", [None, "risk_ratio", "odds_ratio", "hazard_ratio"])
def test_events_among_rows_of_little_weight_are_not_taken_for_an_effect(summary):
    """All seven are among the controls of a block that is three quarters controls: p = 0.13."""
    row = np.arange(400)
    treated, event = (row % 4 == 0) == (row < 200), (row % 4 == 1) & (row < 28)
    timed = {"status": event, "event": True} if summary == "hazard_ratio" else {}
    options = PLAIN | {"design": "blocked", "blocks": row // 200, "summary": summary}
    y = np.where(event, row, 99) if timed else event
    assert estimate(y, treated, **options, **timed).p_value > 0.05


@pytest.mark.parametrize("summary", ["risk_ratio", "odds_ratio", "hazard_ratio"])
@pytest.mark.parametrize("unequal", ["weighting", "clusters"])
def test_a_ratio_does_not_rest_on_the_side_that_hides_what_events_cost(summary, unequal):
    """Four events of the controls count five times each, and the treated have four that do not."""
    row = np.arange(800)
    treated, event = row < 400, np.isin(row, [1, 21, 41, 61])
    if unequal == "weighting":
        given, event = np.where(row % 4, 1, 5), event | np.isin(row, [400, 420, 440, 460])
    else:
        given, event = row // 20, event | np.isin(row, range(400, 480, 4))
    timed = {"status": event, "event": True} if summary == "hazard_ratio" else {}
    y = np.where(event, row % 7, 99) if timed else event
    fit = estimate(y, treated, **PLAIN, **timed, summary=summary, **{unequal: given})
    # By the sides' own errors, 4 against 20 would be an effect.
    assert abs(fit.estimate) > 2.1 * fit.std_error
    assert fit.p_value > 0.05
    assert fit.ci_low < 0 < fit.ci_high


def test_a_ratio_beside_a_difference_allows_for_clusters_as_a_main_result_does():
    row = np.arange(800)
    event = np.isin(row, [1, 21, 41, 61, *range(400, 480, 4)])
    frame = rows(800).assign(event=1 * event, arm=np.where(row < 400, "T", "C"), ward=row // 20)
    given, binary = {"imputer": "mean", "design": {"cluster": "ward"}}, KINDS["odds"]
    beside = analysed({"column": "event", "type": "binary"}, frame, **given).result()
    for summary in ("risk_ratio", "odds_ratio"):
        main = analysed(binary | {"summary": summary}, frame, **given).result()
        assert getattr(beside, summary).ci_high == pytest.approx(np.exp(main.ci_high), rel=0.1)


def test_an_adjusted_risk_of_nearly_0_does_not_swell_the_interval():
    rng = np.random.default_rng(2358)
    x = rng.normal(size=(200, 5))
    x[:, 0] = np.exp(x[:, 0])
    y = np.arange(200) == rng.choice(200, p=x[:, 0] / x[:, 0].sum())
    fit = estimate(y, np.arange(200) % 2 == 0, x, **PLAIN | {"imputer": "linear"})
    assert max(fit.mean_control, fit.mean_treatment) < 0.001
    assert -0.2 < fit.ci_low < fit.ci_high < 0.2


@pytest.mark.parametrize("seed", range(12))
def test_curves_that_both_reach_0_do_not_differ(seed):
    rng = np.random.default_rng(seed)
    days = np.ceil(rng.exponential(100, 100))
    days[:2], died = 900, (rng.random(100) < 0.85) | (np.arange(100) < 2)
    ended = {"status": died, "event": True, "summary": "survival", "horizon": 1000}
    fit = estimate(days, np.arange(100) % 2, **PLAIN, **ended)
    assert (fit.estimate, fit.p_value) == (0, 1)


def test_a_large_effect_on_compliers_has_the_interval_of_its_own_error():
    rng, treated = np.random.default_rng(1), np.arange(2000) < 1000
    took = treated & (rng.random(2000) < 0.5)
    y = rng.random(2000) < np.where(took, 0.9, 0.02)
    found = estimate(y, treated, **PLAIN, received=took).complier_effect
    assert found.ci_high - found.ci_low == pytest.approx(2 * 1.96 * found.std_error, rel=0.15)


@pytest.mark.parametrize("options", [{}, {"weighting": np.where(np.arange(200) % 100 < 50, 1, 3)}])
def test_with_full_compliance_the_compliers_interval_is_that_of_everyone(options):
    fit = risks(0, 4, 100, received=np.arange(200) < 100, **options)
    found = fit.complier_effect
    assert (found.ci_low, found.ci_high) == pytest.approx((fit.ci_low, fit.ci_high))


def test_compliers_are_only_those_of_one_arm_against_the_control():
    frame = trial().assign(arm=np.tile(["C", "T", "U"], 40), took=np.tile([0, 1, 1], 40))
    design = {"treatments": ["T", "U"], "comparisons": [["U", "C"], ["U", "T"]]}
    found = analysed(MEAN | {"received": "took"}, frame, design=design).results().results
    assert [bool(result.complier_effect) for result in found] == [True, False]
    with pytest.raises(PlanError, match="one arm with the control"):
        analysed(
            MEAN | {"received": "took"}, design=design | {"comparisons": [["U", "T"]]}
        ).result()


def test_coarse_times_warn_unless_ties_are_efrons():
    arm, quantile = np.arange(20_000) % 2, (np.arange(20_000) // 2 + 0.5) / 10_000
    visit = np.ceil(-np.log(quantile) / (0.15 * 1.3**arm))
    ended = {"status": visit <= 6, "event": True, "summary": "hazard_ratio"}
    breslow, efron = (
        estimate(np.minimum(visit, 6), arm, **PLAIN, **ended, ties=ties) for ties in (None, "efron")
    )
    assert np.exp([breslow.estimate, efron.estimate]) == pytest.approx([1.27, 1.3], abs=0.005)
    assert ["Times are coarse" in "".join(f.warnings) for f in (breslow, efron)] == [True, False]


def test_pairs_that_are_also_strata_have_the_error_of_a_sign_test():
    rng, pair, arm = np.random.default_rng(1), np.arange(400) // 2, np.arange(400) % 2
    time, ended = rng.exponential(size=400), {"status": np.ones(400), "event": 1}
    fit = estimate(
        time, arm, design="paired", blocks=pair, imputer="mean", strata=pair,
        summary="hazard_ratio", **ended,
    )  # fmt: skip
    first = np.count_nonzero(time[1::2] < time[::2])
    assert fit.estimate == pytest.approx(np.log(first / (200 - first)))
    assert fit.std_error == pytest.approx(np.sqrt(1 / first + 1 / (200 - first)), rel=0.02)


def test_an_arm_that_lost_many_has_the_error_of_those_that_are_left():
    rng, arm = np.random.default_rng(2), np.arange(1400) < 400
    with pytest.warns(UserWarning, match="implausible"):
        fit = estimate(rng.normal(size=1400), arm, imputer="mean", engine=2)
    assert fit.std_error == pytest.approx(fit.unadjusted.std_error, rel=0.02)


def test_an_arm_with_no_event_seen_counts_half_of_one_under_dropout():
    frame = trial().assign(cured=lambda f: f.cured * (f.arm == "C"))
    result = analysed(KINDS["risk"], frame).result()
    seen = frame.cured[frame.arm == "T"].count()
    plain = result.unadjusted
    assert np.exp(plain.estimate) * plain.mean_control == pytest.approx(0.5 / seen)
    assert plain.mean_treatment == 0


def test_nearly_everyone_at_one_level_warns():
    assert "but the commonest" in "".join(risks(9, 2, 150, outcome_type="ordinal").warnings)


def test_dropout_is_modelled_alike_whatever_the_ids_or_the_design():
    frame, outcome = trial(), KINDS["dropout"]
    usual = analysed(outcome, frame).result().unadjusted.estimate
    renamed = analysed(outcome, frame.assign(id=frame.id.sample(frac=1, random_state=0).array))
    minimised = analysed(
        outcome, design={"type": "minimisation", "strata": ["sex"]}, imputer="mean"
    )
    for study in (renamed, minimised):
        assert study.result().unadjusted.estimate == pytest.approx(usual, rel=1e-9)


def test_a_death_after_the_last_scan_is_an_event():
    frame = trial().assign(death=lambda f: (f.days + 5).where(f.index < 60))
    death = {"name": "death", "strategy": "composite", "time": "death"}
    outcome = KINDS["mean time"] | {"estimand": {"intercurrent_events": [death]}}
    late = (frame.end != "died") & frame.death.notna()
    by_hand = frame.assign(days=frame.days + 5 * late, end=frame.end.mask(late, "died"))
    found = analysed(outcome, frame).result()
    assert found.estimate == analysed(KINDS["mean time"], by_hand).result().estimate
    assert (
        sum((found.intercurrent_events[0].treatment, found.intercurrent_events[0].control))
        == late.sum()
    )


def test_an_index_takes_its_parts_fixed_values():
    frame, index = trial(), {"name": "both", "type": "continuous", "index": ["y", "cured"]}
    cured = {"column": "cured", "type": "binary"}
    fixed = cured | {"missing": "fixed", "missing_value": 0}
    found = analysed(MEAN, frame, outcomes=[index, MEAN, fixed]).result()
    by_hand = analysed(MEAN, frame.fillna({"cured": 0}), outcomes=[index, MEAN, cured]).result()
    assert found.estimate == by_hand.estimate


@pytest.mark.parametrize(("events", "is_known"), [(0, False), (1, True)])
def test_a_fit_says_whether_its_ratio_is_known(events, is_known):
    fit = risks(0, events, 50, summary="risk_ratio")
    assert (fit.is_known, "The ratio is" in repr(fit)) == (is_known, is_known)


def test_many_events_show_each_arms_own_cost_of_clusters():
    """Therapists make the treated clusters differ, and the few controls hardly do."""
    rng, cluster = np.random.default_rng(0), np.arange(1600) // 40
    risk = np.where(cluster < 10, 0.4, rng.beta(4.8, 4.2, 40)[cluster])
    y = rng.random(1600) < risk
    fit = estimate(y, cluster >= 10, **PLAIN, clusters=cluster, summary="odds_ratio")
    own = stats.t.isf(0.025, fit.df) * fit.std_error
    assert fit.estimate - fit.ci_low < 1.15 * own


def test_a_test_with_several_roots_gives_the_limit_that_agrees_with_its_p_value():
    class Wavering(LogRatio):
        def _own_statistic(self, null):
            return np.interp(null, *self.curve)

    for curve, covers in (
        (([-9, -1, -0.3, 0, 0.5, 0.9, 9], [9, 0, -1, -3, -1, -1, -9]), False),
        (([-9, -1, -0.6, 0, 9], [9, 0, -3, -1, -9]), True),
    ):
        Wavering.curve = curve
        found = Wavering(-1, 0.2, 1000)
        assert (found.p_value() > 0.05, found.interval(0.025)[1] > 0) == (covers, covers)
