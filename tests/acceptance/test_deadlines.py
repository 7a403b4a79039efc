"""Locks and amendments against the unblinding date. Days are counted from today."""

import json
from datetime import UTC, datetime, timedelta

import pytest

import loop_protocol
from loop_protocol.workflow import records
from loop_protocol.workflow.verify.procedure import require_verified
from tests.support.forging import forge, in_format_1, skip_typesetting, stamp
from tests.support.pki import Clockwork
from tests.support.studies import Study

NOW = datetime.now(UTC).replace(microsecond=0)
UNBLINDING = -10


def on(day):
    return NOW + timedelta(days=day)


class Trial:
    """Each version is declared blind, and has an outcome of its own."""

    def __init__(self, folder, monkeypatch, clock):
        self.folder, self.clock, self.monkeypatch, self.locks = folder, clock, monkeypatch, []

    def lock(self, day, unblinding, *, stamped=True, old=False, claimed=None):
        self.monkeypatch.setattr(records, "now", lambda: on(claimed or day))
        dates = {"unblinding_date": f"{on(unblinding):%Y-%m-%d}"} if unblinding else {}
        outcome = {"column": ["y", "event", "pair"][len(self.locks)], "type": "continuous"}
        study = Study(format=1, study=dates, outcomes=[outcome], imputer="mean")
        plan, self.data = study.write(self.folder)
        out, change = self.folder / str(len(self.locks)), {"reason": "R", "outcomes_seen": False}
        if self.locks:
            self.locks.append(loop_protocol.amend(self.locks[-1], plan, out, **change))
        else:
            self.locks.append(loop_protocol.lock(plan, out))
        if old:
            forge(out, in_format_1)
        if stamped:
            stamp(out, self.clock, on(day))
        return self.locks[-1]

    def run(self, old=False):
        self.monkeypatch.setattr(records, "now", lambda: NOW)
        out = loop_protocol.run(self.locks[-1], self.data, self.folder / "run").path
        if old:
            forge(out, in_format_1, {"results-version-1.json": None})
        stamp(out, self.clock, NOW)
        return out

    def verify(self, path, strict=True):
        return loop_protocol.verify(
            path,
            self.data if path.name == "run" else None,
            plan_hash=[lock.plan_hash for lock in self.locks],
            trust=path / "signer.pem",
            trust_timestamp=self.clock.root.public,
            strict=strict,
            check=False,
        )


@pytest.fixture(scope="module")
def clock(tmp_path_factory):
    return Clockwork(tmp_path_factory.mktemp("clock"))


@pytest.fixture
def trial(tmp_path, monkeypatch, clock):
    skip_typesetting(monkeypatch)
    return Trial(tmp_path, monkeypatch, clock)


@pytest.mark.parametrize("unblinding", [UNBLINDING, None, 100], ids=["kept", "deleted", "moved"])
def test_a_format_1_amendment_is_held_to_the_earlier_date(trial, unblinding):
    trial.lock(-20, UNBLINDING, old=True)
    trial.lock(-5, unblinding, old=True)
    found = trial.verify(run := trial.run(old=True), strict=False)
    (failure,) = found.having("failed")
    assert (failure.name, "AFTER the unblinding date" in failure.detail) == ("Version 2 date", True)
    verdict = loop_protocol.verify(run).verdict
    assert "a late amendment" in verdict
    assert "the report leaves out version 1" in verdict


@pytest.mark.parametrize("unblinding", [None, 100], ids=["deleted", "moved"])
def test_amend_seals_a_late_amendment_as_late(trial, unblinding):
    trial.lock(-20, UNBLINDING)
    assert "sealed as late" in trial.lock(-5, unblinding).warnings[0]
    found = trial.verify(run := trial.run())
    assert found.verdict.startswith("The run is verified, but with a late amendment (version 2")
    assert json.loads((run / "results-version-1.json").read_bytes())["results"][0]["outcome"] == "y"
    page = (run / "report.html").read_text(encoding="utf-8")
    assert page.index("amended after the unblinding date") < page.index("Primary finding")
    forge(run, lambda _: None, {"results-version-1.json": None})
    assert "results-version-1.json is missing" in repr(trial.verify(run))


def test_a_clock_set_back_does_not_make_an_amendment_blind(trial):
    trial.lock(-20, UNBLINDING)
    late = trial.lock(-5, 100, claimed=-15)
    assert "AFTER the unblinding date" in trial.verify(late.path).having("failed")[0].detail
    assert "sealed as late" in trial.lock(-4, 100).warnings[0]


def test_a_date_may_be_moved_before_it_has_passed(trial):
    trial.lock(-20, UNBLINDING)
    trial.lock(-15, -2)
    trial.lock(-5, -2)
    assert trial.verify(run := trial.run()).verdict == "The run is verified."
    assert not require_verified(run).earlier


def test_a_move_without_a_timestamp_is_not_shown_to_be_in_time(trial):
    trial.lock(-20, UNBLINDING)
    trial.lock(-15, 100, stamped=False)
    found = trial.verify(trial.lock(-5, 100).path, strict=False)
    assert found.ok
    assert "Version 2 date" in {check.name for check in found.having("not_shown")}


def test_a_deleted_date_stays_in_force(trial):
    trial.lock(-20, UNBLINDING)
    assert "stays in force" in trial.lock(-15, None).warnings[0]
    assert "sealed as late" in trial.lock(-5, None).warnings[0]


def test_a_lock_without_a_timestamp_in_a_later_run_is_not_shown(trial):
    trial.lock(-20, UNBLINDING, stamped=False)
    found = trial.verify(trial.run(), strict=False)
    assert found.verdict == "The run is verified, apart from what was not shown."
    assert {check.name for check in found.having("not_shown")} == {"Lock time", "Lock date"}


def test_a_late_first_lock_is_named_in_the_verdict(trial):
    lock = trial.lock(-5, UNBLINDING, stamped=False)
    assert "late lock" in lock.warnings[0]
    assert "but with a late lock" in loop_protocol.verify(lock).verdict


def test_a_decoy_cannot_stand_as_the_original_of_the_registered_plan(trial):
    for unblinding in (None, UNBLINDING, UNBLINDING):
        trial.lock(0, unblinding)
    run = trial.run()
    assert (
        "a late lock (the first lock came after the date that version 2"
        in trial.verify(run).verdict
    )
    del trial.locks[0]
    (failure,) = trial.verify(run).having("failed")
    assert "itself a late amendment" in failure.detail
    del trial.locks[0]
    assert "the original plan unconfirmed" in trial.verify(run).verdict
