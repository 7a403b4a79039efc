import json
import re
from dataclasses import replace

import pytest

import loop_protocol
from loop_protocol.workflow.documents import signed_documents
from loop_protocol.workflow.verify.procedure import require_verified
from tests.support.forging import own_identity, sign_again
from tests.support.studies import Study, rows


def amend(cli, tmp_path, parent, out, study, *flags, code=0):
    plan = study.write(tmp_path, out)[0]
    return cli(
        "amend", parent, plan, "--reason", f"Reason for {out}", "--out", out, *flags, code=code
    )


def test_the_report_lists_the_chain_and_the_blind_plans_results(cli, sealed, tmp_path):
    amend(cli, tmp_path, sealed.lock, "second", Study(seed=8), "--outcomes-not-seen")
    amend(cli, tmp_path, "second", "third", Study(imputer="linear"), "--outcomes-seen")
    assert cli("diff", sealed.lock, "second").out == "seed: 7 -> 8\n"
    assert "after outcomes were seen" in cli("run", "third", sealed.data, "--out", "run").err
    assert (tmp_path / "run/results-version-1.json").read_bytes() == (
        sealed.run / "results.json"
    ).read_bytes()
    page = (tmp_path / "run/report.html").read_text()
    for text in (
        "Reason for second",
        "Reason for third",
        "amended after outcomes were seen",
        "The original plan gives",
        "Version 2, the last",
    ):
        assert text in page
    assert "results-version-2.json is reproduced" in cli("verify", "run", "--data", sealed.data).out


def test_a_blind_amendment_shows_one_result(cli, sealed, tmp_path):
    amend(cli, tmp_path, sealed.lock, "second", Study(seed=8), "--outcomes-not-seen")
    cli("run", "second", sealed.data, "--out", "run")
    assert "original plan gives" not in (tmp_path / "run/report.html").read_text()


def test_the_registered_hash_alone_does_not_pass_an_amended_plan(cli, sealed, tmp_path):
    first = require_verified(sealed.lock).record.plan_hash
    second = json.loads(amend(cli, tmp_path, sealed.lock, "second", Study(seed=8), "--json").out)[
        "plan_hash"
    ]
    assert "has been amended" in cli("verify", "second", "--plan-hash", first, code=1).out
    assert (
        "AFTER outcomes" in cli("verify", "second", "--plan-hash", first, "--plan-hash", second).out
    )


@pytest.mark.parametrize(
    ("chain", "given", "outcome"),
    [
        ("y event! y!", "event y", "late amendment.*its hash alone"),
        ("y event! y!", "y", "confirmed"),
        ("y event y!", "event y", "unconfirmed"),
        ("pair event pair y!", "event y", "its result is not shown.*its hash too"),
        ("pair event site y!", "event site y", "unconfirmed"),
        ("event y!", "event y", "confirmed"),
        ("pair y event y!", "y", "unconfirmed"),
        ("pair y! event! y!", "y", "unconfirmed"),
    ],
)
def test_the_registered_plans_result_cannot_be_left_out(tmp_path, chain, given, outcome):
    """Each version is named by its outcome, and has `!` if it was late."""
    made, hashes = None, {}
    for number, step in enumerate(chain.split()):
        outcomes = [{"column": (column := step.rstrip("!")), "type": "continuous"}]
        study = Study(format=2, outcomes=outcomes, imputer="mean")
        plan, out = study.write(tmp_path)[0], tmp_path / str(number)
        why = {"reason": "To test.", "outcomes_seen": step.endswith("!")}
        made = (
            loop_protocol.amend(made, plan, out, **why) if made else loop_protocol.lock(plan, out)
        )
        hashes[column] = made.plan_hash
    found = loop_protocol.verify(made, plan_hash=[hashes[c] for c in given.split()], check=False)
    failures = " ".join(check.detail for check in found.having("failed"))
    if outcome.endswith("confirmed"):
        assert not failures
        assert ("original plan unconfirmed" in found.verdict) == (outcome == "unconfirmed")
    else:
        assert re.search(outcome, failures)


def test_a_document_alone_says_why_it_cannot_take_both_hashes(tmp_path):
    first = loop_protocol.lock(Study(format=2).write(tmp_path)[0], tmp_path / "1")
    plan, why = Study(format=2, seed=1).write(tmp_path)[0], {"reason": "R", "outcomes_seen": False}
    second = loop_protocol.amend(first, plan, tmp_path / "2", **why)
    both = [first.plan_hash, second.plan_hash]
    assert loop_protocol.verify(second, plan_hash=both, out=tmp_path / "audit")
    for path in (second.path / "plan.pdf", tmp_path / "audit"):
        (failure,) = loop_protocol.verify(path, plan_hash=both, check=False).having("failed")
        assert "give that hash alone" in failure.detail


def test_an_original_plan_that_no_longer_runs_is_said_not_to(cli, sealed, tmp_path):
    study = Study(outcomes=[{"column": "y", "type": "continuous", "missing": "complete_case"}]).set(
        "y", 3, None
    )
    amend(cli, tmp_path, sealed.lock, "second", study, "--outcomes-seen")
    cli("run", "second", "datasecond.csv", "--out", "run")
    page = (tmp_path / "run/report.html").read_text()
    assert "does not run on these data" in page
    assert "row 5" not in page
    assert "as reported" in cli("verify", "run", "--data", "datasecond.csv").out


def test_an_unwelcome_original_result_cannot_be_hidden(cli, sealed, tmp_path):
    amend(cli, tmp_path, sealed.lock, "second", Study(seed=8), "--outcomes-seen")
    cli("run", "second", sealed.data, "--out", "run")
    run = require_verified(tmp_path / "run")
    forged = replace(
        run, earlier={}, record=run.record.model_copy(update={"earlier_failures": {"1": "No."}})
    )
    reports = signed_documents("report", forged.document, run.record.time, own_identity())
    sign_again(
        tmp_path / "run",
        {"run.json": forged.record.to_bytes(), "results-version-1.json": None, **reports},
    )
    assert "but it does" in cli("verify", "run", "--data", sealed.data, code=1).out


def test_an_amendment_must_change_something_and_cannot_unsee(cli, sealed, tmp_path):
    assert (
        "nothing to amend" in amend(cli, tmp_path, sealed.lock, "same", Study(rows(8)), code=2).err
    )
    amend(cli, tmp_path, sealed.lock, "second", Study(seed=8), "--outcomes-seen")
    assert (
        "had been seen"
        in amend(cli, tmp_path, "second", "third", Study(seed=9), "--outcomes-not-seen", code=2).err
    )
