"""Every example locks, runs and verifies, and the real ones agree with R and with the manual."""

import re
import shutil

import pytest

from examples import tabulate

FOLDERS = sorted(plan.parent for plan in tabulate.EXAMPLES.glob("*/plan.yaml"))
README = (tabulate.EXAMPLES / "README.md").read_text("utf-8")
# R's robust errors lack the n / (n - 1) that ours have, and some are a model's.
ERROR_TOLERANCE = 0.02
# There R's error ignores the pairs.
OWN_ERROR = {"achievement-awards"}


def follow_the_readme(folder, cli, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    for command in re.findall(r"^loop-protocol (.*)", README, re.MULTILINE):
        finished = cli(*command.replace("data.csv", tabulate.data_file(folder).name).split())
    assert "results.json is reproduced" in finished.out
    assert f"`{folder.name}`" in README
    return tmp_path / "run"


def is_marked_as_synthetic(run):
    return "synthetic" in (run / "report.html").read_text("utf-8").lower()


@pytest.mark.parametrize("name", [each.name for each in FOLDERS if each.name not in tabulate.REAL])
def test_a_made_up_trial_runs_and_says_that_it_is_synthetic(name, cli, tmp_path):
    assert is_marked_as_synthetic(follow_the_readme(tabulate.EXAMPLES / name, cli, tmp_path))


@pytest.mark.parametrize("name", tabulate.REAL)
def test_a_real_trial_agrees_with_r_and_with_the_manual(name, cli, tmp_path):
    run = follow_the_readme(tabulate.EXAMPLES / name, cli, tmp_path)
    assert not is_marked_as_synthetic(run)
    same = [(r, ours) for r, _, ours in tabulate.beside_r(name, run) if r["kind"] == "same"]
    assert same
    for r, ours in same:
        assert ours["estimate"] == pytest.approx(float(r["estimate"]), abs=1e-7)
        if name not in OWN_ERROR:
            assert ours["std_error"] == pytest.approx(float(r["std_error"]), rel=ERROR_TOLERANCE)
    page = tabulate.PAGE.read_text("utf-8")
    assert tabulate.rows(name, run) in page, "The page is stale: run `python examples/tabulate.py`."
