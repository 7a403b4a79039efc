"""A plan's sample size, from `simulate` to the report."""

import json
import re

import pandas as pd
import pytest
from scipy import stats

from tests.support.simulating import simulated, study_of

PLANNED = {"size": 80, "effect": 1.2, "sd": 2, "power": 0.9}


def test_the_power_is_sealed_and_set_beside_what_was_achieved(cli, tmp_path):
    plan, data = study_of(sample_size=PLANNED).write(tmp_path)
    made = cli("lock", plan, "--out", "lock", "--json")
    assert "short of the 90% aimed for" in " ".join(made.err.split())
    sealed = json.loads((tmp_path / "lock/lock.json").read_bytes())["power"]
    assert sealed == json.loads(made.out)["power"]
    exact = stats.nct.sf(stats.t.ppf(0.975, 78), 78, 0.6 * 80**0.5 / 2)
    assert sealed["unadjusted_power"] == pytest.approx(exact, abs=3 * sealed["unadjusted_error"])
    assert sealed["std_error"] == pytest.approx(4 / 80**0.5, rel=0.02)

    assert "fewer than the 80" in cli("allocate", "lock", "--size", 60, "--out", "list").err
    cli("run", "lock", data, "--out", "run")
    report = " ".join(re.sub("<[^>]*>", " ", (tmp_path / "run/report.html").read_text()).split())
    assert "Planned Achieved Participants randomised 80 60 Standard error 0.4" in report
    assert re.search("Signer's word.*simulated power", cli("verify", "run").out)


def test_simulate_reads_the_plan_and_options_override_it():
    study = study_of(sample_size=PLANNED)
    found = simulated(study)
    assert {(c.size, c.effect) for c in found.cells} == {
        (size, effect) for size in (56, 80, 104) for effect in (0, 1.2)
    }
    assert (found.wanted_power, found.assumptions["sd"]) == (0.9, 2)
    assert found.assumptions["r_squared"] == 0
    assert simulated(study, sd=3).assumptions["sd"] == 3


@pytest.mark.parametrize(
    ("outcome", "changed", "message"),
    [
        ({"better": "lower"}, {}, "would not meet the criterion"),
        ({}, {"effect": 0}, "would not meet the criterion"),
        ({}, {"sd": None}, "is missing"),
        ({}, {"icc": 0.1}, "is for cluster trials"),
        ({}, {"dropout": 0.1}, "would stop the run"),
    ],
)
def test_a_size_that_makes_no_sense_is_not_locked(cli, tmp_path, outcome, changed, message):
    planned = {name: value for name, value in (PLANNED | changed).items() if value is not None}
    plan = study_of(outcome, sample_size=planned).write(tmp_path)[0]
    assert message in " ".join(cli("lock", plan, "--out", "lock", code=2).err.split())
    assert not (tmp_path / "lock").exists()


def test_a_pilot_may_have_a_row_for_each_visit(cli, tmp_path):
    last = {"column": "score", "where": [{"column": "visit", "equals": 2}]}
    study = study_of(data={"long": True, "variables": {"y": last}})
    wide = study.rows.rename(columns={"y": "score"})
    study.rows = pd.concat([wide.assign(visit=1, score=0), wide.assign(visit=2)])
    plan, data = study.write(tmp_path)
    said = cli("simulate", plan, "--data", data, "--sizes", 40, "--draws", 2).out
    assert "the pilot's 60 rows" in said


def test_times_are_shown_in_the_outcomes_unit(cli, tmp_path):
    timed = {"type": "time_to_event", "status": "died", "event": 1, "summary": "hazard_ratio"}
    planned = {"size": 80, "effect": 0.5, "median": 900, "follow_up": 365}
    plan = study_of(timed | {"unit": "days"}, sample_size=planned).write(tmp_path)[0]
    shown = " ".join(cli("show", plan).out.split())
    assert "under control 900 days Follow-up after enrolment 365 days" in shown
