"""Exports as they were collected, from the lock to the audit."""

import json
import shutil

import pandas as pd
import pytest

import loop_protocol
from tests.support.studies import TRIALS, needs_trials

COMMON = "format: 2\nstudy: {title: As collected}\nimputer: linear\nseed: 1"
CDISC = """
design:
  type: complete
  assignment: TRT01P
  control: Placebo
  treatments: [Xanomeline Low Dose, Xanomeline High Dose]
data:
  id: USUBJID
  table: adsl
  variables:
    adas:
      table: adqsadas
      column: CHG
      where:
        - {column: PARAMCD, equals: ACTOT}
        - {column: AVISITN, equals: 24}
        - {column: EFFFL, equals: Y}
        - {column: ITTFL, equals: Y}
        - {column: ANL01FL, equals: Y}
    adas_0:
      table: adqsadas
      column: BASE
      where: [{column: PARAMCD, equals: ACTOT}]
    skin_days: {table: adtte, column: AVAL}
    skin_censored: {table: adtte, column: CNSR}
outcomes:
  - {column: adas, type: continuous, missing: complete_case, covariates: {numeric: [adas_0]}}
  - {column: skin_days, type: time_to_event, status: skin_censored, event: 0,
     summary: hazard_ratio}
covariates: {categorical: [SITEGR1]}
described: {numeric: [AGE], categorical: [SEX]}
"""
ANTIDEPRESSANT = """
design: {type: complete, assignment: THERAPY, control: PLACEBO, treatments: [DRUG]}
data:
  id: PATIENT
  long: true
  variables:
    visit_4: {column: CHANGE, where: [{column: VISIT, equals: 4}]}
    visit_5: {column: CHANGE, where: [{column: VISIT, equals: 5}]}
    visit_6: {column: CHANGE, where: [{column: VISIT, equals: 6}]}
    visit_7: {column: CHANGE, where: [{column: VISIT, equals: 7}]}
outcomes:
  - {column: visit_7, type: continuous, missing: at_random, earlier: [visit_4, visit_5, visit_6]}
  - {name: complete cases, column: visit_7, type: continuous, missing: complete_case}
covariates: {numeric: [BASVAL]}
"""
CGD = """
design: {type: complete, assignment: treat, control: placebo, treatments: [rIFN-g]}
data:
  id: id
  long: true
  variables:
    infections: {column: status, take: sum}
    days: {column: tstop, take: max}
outcomes:
  - {column: infections, type: count, exposure: days}
covariates: {numeric: [age], categorical: [inherit]}
"""


def run_as_it_is(plan, data, folder):
    """Its results, and other software's."""
    (folder / "plan.yaml").write_text(COMMON + plan)
    lock = loop_protocol.lock(folder / "plan.yaml", folder / "lock")
    run = loop_protocol.run(lock, TRIALS / data, folder / "run")
    assert loop_protocol.verify(run, TRIALS / data, plan_hash=lock.plan_hash)
    return run.results, json.loads((TRIALS / "outcomes.json").read_text())[data.partition(".")[0]]


def is_close(result, reference):
    """As two estimators of one effect are, on the same people."""
    estimate, error = reference
    return abs(result.estimate - estimate) < error / 4 and 0.9 < result.std_error / error < 1.15


@needs_trials
def test_the_cdisc_folder(tmp_path):
    (low, high, _, skin), known = run_as_it_is(CDISC, "cdisc", tmp_path)
    assert [low.n_control, low.n_treatment, high.n_treatment] == known["adas_n"] == [79, 81, 74]
    means = [low.unadjusted.mean_control, *(r.unadjusted.mean_treatment for r in (low, high))]
    assert means == pytest.approx(known["adas_mean_change"], rel=1e-9)
    chi_squared = skin.survival.log_rank.statistic**2
    assert chi_squared == pytest.approx(known["skin_event_log_rank_chi_squared"], rel=1e-9)
    assert is_close(low, known["adas_ancova_low"])
    assert is_close(high, known["adas_ancova_high"])


@needs_trials
def test_a_row_for_each_visit(tmp_path):
    (at_random, complete), known = run_as_it_is(ANTIDEPRESSANT, "antidepressant.csv", tmp_path)
    assert (at_random.n_treatment, at_random.n_control) == (84, 88)
    assert (complete.n_treatment, complete.n_control) == (64, 65)
    assert is_close(at_random, known["mmrm"])
    assert is_close(complete, known["complete_case_ancova"])


@needs_trials
def test_a_row_for_each_spell(tmp_path):
    (rate,), known = run_as_it_is(CGD, "cgd.csv", tmp_path)
    estimate, error = known["log_rate_ratio"]
    assert rate.unadjusted.estimate == pytest.approx(estimate, rel=1e-9)
    # The sandwich divides by n where this divides by n - 1, in arms of 63 and 65.
    assert (65 / 64) ** 0.5 <= rate.unadjusted.std_error / error <= (63 / 62) ** 0.5


def test_a_folder_goes_from_dummy_data_to_an_audit(cli, tmp_path):
    (tmp_path / "plan.yaml").write_text(COMMON + CDISC)
    assert "This plan reads 3 tables" in cli("dummy", "plan.yaml", code=2).err
    cli("dummy", "plan.yaml", "--out", "export")
    export = tmp_path / "export"
    assert {file.name for file in export.iterdir()} == {"adsl.csv", "adtte.csv", "adqsadas.csv"}
    (export / "define.xml").write_text("<ODM/>")
    cli("lock", "plan.yaml", "--out", "lock")
    cli("run", "lock", "export", "--out", "run")
    record = json.loads((tmp_path / "run" / "run.json").read_bytes())
    assert set(record["data"]["files"]) == {file.name for file in export.iterdir()}
    words = "The value of AVAL, from the participant"
    assert words in (tmp_path / "lock" / "plan.html").read_text("utf-8")

    zipped = shutil.make_archive("export", "zip", tmp_path, "export")
    assert "reproduced byte for byte" in cli("verify", "run", "--data", zipped).out
    times = pd.read_csv(export / "adtte.csv")
    times.loc[0, "AVAL"] += 1
    times.to_csv(export / "adtte.csv", index=False)
    assert "adtte.csv" in cli("verify", "run", "--data", "export", code=1).text


def test_the_checklist_names_what_is_left_open(cli, tmp_path):
    (tmp_path / "plan.yaml").write_text(COMMON + CGD)
    assert "Item 30: how harms are reported" in cli("validate", "plan.yaml", "--checklist").out
    (tmp_path / "plan.yaml").write_text(COMMON + CGD + "harms: [{column: fever}]")
    left = json.loads(cli("validate", "plan.yaml", "--checklist", "--json").out)["checklist"]
    assert {"Item 11", "Item 30"} & {item.partition(":")[0] for item in left} == {"Item 11"}
