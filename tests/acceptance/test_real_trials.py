"""Against other software's figures and the paper's, where the trials are at hand."""

import json

import pytest
import yaml

import loop_protocol
from loop_protocol.analysis.analyse import analyse
from loop_protocol.analysis.parallel import Compute
from loop_protocol.data.loading import load_data
from loop_protocol.plan import build_plan, load_plan
from tests.support.studies import TRIALS, Study, needs_trials

pytestmark = needs_trials
FILES = {
    "actg175": "actg175.txt",
    "assistments": "assistments.csv",
    "opt": "opt.csv",
    "bogota": "bogota.csv",
}


def reference():
    return json.loads((TRIALS / "reference.json").read_text())


def results(plan, file):
    return analyse(plan, "", load_data(plan, TRIALS / file).table, Compute()).results.results


def with_imputer(name, imputer):
    return build_plan(
        load_plan(TRIALS / f"{name}.yaml").model_dump(mode="json") | {"imputer": imputer}
    )


def check_simple_differences(found):
    for result, row in zip(found, table_2(found), strict=True):
        estimate, variance = row["difference"]
        assert float(f"{result.unadjusted.estimate:.4g}") == estimate
        assert float(f"{result.std_error**2:.2g}") == variance


def table_2(found):
    rows = {
        (row["outcome"], row["treatment"], row["control"]): row
        for row in reference()["bogota_table_2"]
    }
    return [rows[result.outcome, result.treatment, result.control] for result in found]


@pytest.mark.parametrize("name", FILES)
def test_each_plan_locks_runs_and_verifies(name, tmp_path):
    lock = loop_protocol.lock(TRIALS / f"{name}.yaml", tmp_path / "lock")
    run = loop_protocol.run(lock, TRIALS / FILES[name], tmp_path / "run")
    assert loop_protocol.verify(run, TRIALS / FILES[name], plan_hash=lock.plan_hash)
    for result, row in (
        zip(run.results, table_2(run.results), strict=True) if name == "bogota" else ()
    ):
        assert result.estimate == pytest.approx(row["loop"][0], abs=0.3 * result.std_error)
        assert result.std_error**2 == pytest.approx(row["loop"][1], rel=0.06)


@pytest.mark.parametrize("name", ["actg175", "assistments", "opt"])
def test_the_deterministic_imputers_match_other_software(name):
    expected = reference()[name]
    for imputer in ("mean", "linear"):
        result = results(with_imputer(name, imputer), FILES[name])[0]
        for key, found in ((imputer, result), ("unadjusted", result.unadjusted)):
            if key in expected:
                assert [found.estimate, found.std_error] == pytest.approx(expected[key], abs=1e-8)


def test_bogota_gives_the_simple_differences():
    check_simple_differences(results(with_imputer("bogota", "mean"), "bogota.csv"))


def test_the_original_stata_file_gives_them_from_a_plan_alone():
    values = yaml.safe_load((TRIALS / "bogota.yaml").read_bytes()) | {"imputer": "mean"}
    values["design"] |= {
        "assignment": None,
        "indicators": {"basic": "T1_treat", "savings": "T2_treat"},
    }
    values["data"] = {
        "eligibility": [{"column": "suba", "equals": "0"}, {"column": "grade", "below": 11}]
    }
    values["outcomes"] = [
        {
            "column": "m_enrolled",
            "name": "status_missing",
            "type": "binary",
            "derive": {"is_missing": True},
        },
        {
            "column": "m_enrolled",
            "name": "reenrolled",
            "type": "binary",
            "missing": "complete_case",
        },
    ]
    check_simple_differences(results(build_plan(values), "bogota_original.dta"))


@pytest.mark.parametrize(
    ("control", "treatment", "event"), [("placebo", "indomethacin", "yes"), ("1", "2", "1")]
)
def test_indomethacin(control, treatment, event):
    sections = {
        "design": {"assignment": "group", "control": control, "treatments": [treatment]},
        "outcomes": [{"column": "outcome", "type": "binary", "event": event}],
        "covariates": {"numeric": ["age", "risk"], "categorical": ["gender"]},
    }
    (result,) = results(Study(data={"id": None}, **sections).plan, "indomethacin.dta")
    assert (result.n_treatment, result.n_control) == (295, 307)
    assert (result.unadjusted.mean_treatment, result.unadjusted.mean_control) == pytest.approx(
        (27 / 295, 52 / 307)
    )
    with pytest.raises(loop_protocol.DataError, match=r"`subject`: holds a duplicate id.*`2010`"):
        results(Study(data={"id": "subject"}, **sections).plan, "indomethacin.dta")


def test_cdisc():
    study = Study(
        design={
            "assignment": "TRT01P",
            "control": "Placebo",
            "treatments": ["Xanomeline High Dose", "Xanomeline Low Dose"],
        },
        data={"id": "USUBJID"},
        outcomes=[{"column": "TRTDUR", "type": "continuous"}],
        covariates={"numeric": ["AGE", "BMIBL"], "categorical": ["SEX"]},
    )
    high, low = (result.unadjusted for result in results(study.plan, "cdisc_adsl.xpt"))
    assert [round(m, 2) for m in (high.mean_control, high.mean_treatment, low.mean_treatment)] == [
        149.07,
        99.39,
        99.02,
    ]
