"""Locks, amendments and commitments against the plan's dates. Days are counted from today."""

import json
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

import loop_protocol
from loop_protocol.workflow import records
from loop_protocol.workflow.allocate import allocate
from loop_protocol.workflow.verify.procedure import require_verified
from tests.support.forging import countersign, forge, in_format_1, skip_typesetting, stamp
from tests.support.pki import Clockwork, party
from tests.support.studies import Study

NOW = datetime.now(UTC).replace(microsecond=0)
UNBLINDING = -10


def on(day):
    return NOW + timedelta(days=day)


class Trial:
    """Each version is declared blind unless `seen`, and has an outcome of its own."""

    def __init__(self, folder, monkeypatch, clock):
        self.folder, self.clock, self.monkeypatch, self.locks = folder, clock, monkeypatch, []

    def lock(
        self, day, unblinding, *, stamped=True, old=False, claimed=None, enrolment=None, seen=False
    ):
        self.monkeypatch.setattr(records, "now", lambda: on(claimed or day))
        given = {"unblinding_date": unblinding, "enrolment_date": enrolment}
        dates = {name: f"{on(day):%Y-%m-%d}" for name, day in given.items() if day}
        outcome = {"column": ["y", "event", "pair"][len(self.locks)], "type": "continuous"}
        study = Study(format=1, study=dates, outcomes=[outcome], imputer="mean")
        plan, self.data = study.write(self.folder)
        out, change = self.folder / str(len(self.locks)), {"reason": "R", "outcomes_seen": seen}
        if self.locks:
            self.locks.append(loop_protocol.amend(self.locks[-1], plan, out, **change))
        else:
            self.locks.append(loop_protocol.lock(plan, out))
        if old:
            forge(out, in_format_1)
        if stamped:
            stamp(out, self.clock, on(day))
        return self.locks[-1]

    def allocate(self, day):
        self.monkeypatch.setattr(records, "now", lambda: on(day))
        made = allocate(self.locks[-1], self.folder / "list", size=60)
        stamp(made.path / "commitment", self.clock, on(day))
        arms = pd.read_csv(made.path / "allocation.csv").arm
        pd.read_csv(self.data).assign(arm=arms).to_csv(self.data, index=False)
        return made

    def run(self, old=False, **more):
        self.monkeypatch.setattr(records, "now", lambda: NOW)
        out = loop_protocol.run(self.locks[-1], self.data, self.folder / "run", **more).path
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


@pytest.mark.parametrize(
    ("first", "amended", "second", "late"),
    [(300, -25, -20, True), (-20, -25, -3, False), (-20, -15, -3, True), (-20, -25, None, True)],
    ids=["brought forward", "put off in time", "put off too late", "deleted"],
)
def test_a_sequence_is_held_to_the_enrolment_date_in_force(trial, first, amended, second, late):
    trial.lock(-26, None, enrolment=first)
    trial.lock(amended, None, enrolment=second)
    listed = trial.allocate(-5)
    assert ("is a late one" in " ".join(listed.warnings)) == late
    found = trial.verify(trial.run(allocation=listed.path))
    assert found.ok
    assert ("a late commitment" in found.verdict) == late


@pytest.mark.parametrize(("committed", "shown"), [(-5, False), (-22, True)])
def test_putting_enrolment_off_needs_proof_if_the_commitment_does(trial, committed, shown):
    trial.lock(-26, None, enrolment=-20)
    amended = trial.lock(-25, None, enrolment=-3, stamped=False)
    countersign(amended.path, party(trial.folder, "sponsor"), trial.clock, on(-4))
    found = trial.verify(trial.run(allocation=trial.allocate(committed).path), strict=False)
    assert ("Version 2 date" not in {check.name for check in found.having("not_shown")}) == shown


def test_a_countersigners_timestamp_does_not_make_a_lock_late(trial):
    lock = trial.lock(-20, UNBLINDING, stamped=False)
    countersign(lock.path, party(trial.folder, "sponsor"), trial.clock, on(-5))
    assert "Late lock" not in (trial.run() / "report.html").read_text(encoding="utf-8")


def test_the_authors_timestamp_does(trial):
    trial.lock(-5, UNBLINDING, claimed=-20)
    page = (trial.run() / "report.html").read_text(encoding="utf-8")
    assert f"first locked on {on(-5):%Y-%m-%d}" in page


def test_an_undated_original_needs_proof_for_the_date_of_its_amendment(trial):
    first = trial.lock(-25, None, stamped=False)
    countersign(first.path, party(trial.folder, "sponsor"), trial.clock, on(-5))
    found = trial.verify(trial.lock(-5, None, enrolment=-20).path, strict=False)
    (gap,) = found.having("not_shown")
    assert (gap.name, "no timestamp covers it until" in gap.detail) == ("Version 1 date", True)


def test_a_late_plan_cannot_pass_as_the_amendment_of_an_unregistered_one(trial):
    trial.lock(-28, None)
    late = trial.lock(-2, None, enrolment=-20)
    assert trial.verify(late.path).verdict == "The lock is verified."
    del trial.locks[0]
    assert "the original plan unconfirmed" in trial.verify(late.path).verdict
    assert "the original plan unconfirmed" in loop_protocol.verify(late.path).verdict


@pytest.mark.parametrize(("committed", "shown"), [(-5, False), (-22, True)])
def test_putting_unblinding_off_needs_proof_if_the_commitment_does(trial, committed, shown):
    trial.lock(-26, -20)
    amended = trial.lock(-25, -2, stamped=False, seen=True)
    countersign(amended.path, party(trial.folder, "sponsor"), trial.clock, on(-5))
    found = trial.verify(trial.run(allocation=trial.allocate(committed).path), strict=False)
    assert ("Version 2 date" not in {check.name for check in found.having("not_shown")}) == shown


@pytest.mark.parametrize("time", ["0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-14:00"])
def test_a_time_outside_the_calendar_fails(trial, time):
    forged = forge(trial.lock(-20, UNBLINDING).path, lambda record: record.update(time=time))
    assert "outside the calendar" in trial.verify(forged).having("failed")[0].detail
