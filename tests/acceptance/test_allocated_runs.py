"""`run --allocation`, and what `verify` makes of it."""

import json
import re
import shutil
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

import loop_protocol
from loop_protocol.seal.bundle import inside, read_bundle
from loop_protocol.workflow import records
from loop_protocol.workflow.allocate import allocate
from tests.support.forging import edited, forge, sign_again, skip_typesetting, stamp
from tests.support.pki import Clockwork
from tests.support.studies import Study, rows


@pytest.fixture
def trial(tmp_path, monkeypatch):
    """A lock, its list, and data that follow the list."""
    skip_typesetting(monkeypatch)
    plan, data = Study(format=2, imputer="mean").write(tmp_path)
    loop_protocol.lock(plan, tmp_path / "lock")
    allocate(tmp_path / "lock", tmp_path / "list", units=data)
    arms = pd.read_csv(tmp_path / "list/allocation.csv").set_index("id").arm
    (frame := rows().assign(arm=lambda frame: frame.id.map(arms))).to_csv(data, index=False)
    return frame


def test_a_trial_that_followed_its_list_passes_strictly(cli, trial, tmp_path):
    clock, now = Clockwork(tmp_path), datetime.now(UTC)
    for folder in ("lock", "list/commitment"):
        stamp(tmp_path / folder, clock, now)
    cli("run", "lock", "data.csv", "--allocation", "list", "--out", "run")
    stamp(tmp_path / "run", clock, now)
    record = json.loads((tmp_path / "list/commitment/commitment.json").read_bytes())
    checking = ("verify", "run", "--strict", "--data", "data.csv", "--trust", "lock/signer.pem")
    checking += ("--trust-timestamp", clock.root.public, "--plan-hash", record["plan_hash"])
    said = cli(*checking, "--commitment", record["commitment"]).out
    assert "the list was drawn again. The arms of 60 participants" in said
    assert said.endswith("The run is verified.\n")
    assert "FAILED Commitment" in cli(*checking, "--commitment", "0" * 64, code=1).out
    cli("verify", "lock", "--commitment", record["commitment"], code=1)


def test_a_departure_is_reported_and_cannot_be_hidden(cli, trial, tmp_path):
    trial.loc[4, "arm"] = {"C": "T", "T": "C"}[trial.arm[4]]
    trial.to_csv("data.csv", index=False)
    assert (
        "`70005` is in"
        in cli("run", "lock", "data.csv", "--allocation", "list", "--out", "run").err
    )
    files = read_bundle(tmp_path / "run").files
    assert not any(re.search(rb"\b70005\b", files[name]) for name in files if "pdf" not in name)
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert page.index("Departures from the allocation list") < page.index("Primary finding")
    assert (
        "departures from the allocation (1 in all)"
        in loop_protocol.verify("run", "data.csv").verdict
    )
    forge(tmp_path / "run", lambda record: record["allocation"]["departures"].update(found=[]))
    assert "how the arms compare" in cli("verify", "run").out
    assert "gives other departures" in cli("verify", "run", "--data", "data.csv", code=1).out


def test_another_secret_or_commitment_is_not_taken(cli, trial, tmp_path):
    run = loop_protocol.run("lock", "data.csv", "run", allocation="list").path.resolve()
    allocate(tmp_path / "lock", tmp_path / "other", units=tmp_path / "data.csv")
    swaps = {
        "not the one that was committed to": {
            "allocation-opening.json": edited(
                run / "allocation-opening.json", lambda opening: opening.update(secret="0" * 64)
            )
        },
        "not the commitment that run.json names": inside(
            "allocation", read_bundle(tmp_path / "other/commitment").files
        ),
    }
    for index, (fault, files) in enumerate(swaps.items()):
        sign_again(shutil.copytree(run, tmp_path / str(index)), files)
        assert fault in cli("verify", index, code=1).out
    loop_protocol.lock(Study(format=2, imputer="mean", seed=8).write(tmp_path, "8")[0], "eight")
    running = ("run", "eight", "data.csv", "--allocation", "list", "--out", "new")
    assert "drawn for another plan" in cli(*running, code=1).err


@pytest.mark.parametrize(
    ("made", "stamped", "verdict"),
    [(25, 25, "verified."), (0, 0, "a late commitment"), (25, None, "NOT VERIFIED")],
    ids=["in time", "late", "backdated"],
)
def test_a_sequence_is_held_to_the_enrolment_date(tmp_path, monkeypatch, made, stamped, verdict):
    skip_typesetting(monkeypatch)
    clock, now = Clockwork(tmp_path), datetime.now(UTC).replace(microsecond=0)
    ago = {days: now - timedelta(days=days) for days in (0, 20, 25)}
    study = Study(format=2, imputer="mean", study={"enrolment_date": ago[20].date()})
    monkeypatch.setattr(records, "now", lambda: ago[25])
    lock = loop_protocol.lock(study.write(tmp_path)[0], tmp_path / "lock")
    stamp(lock.path, clock, ago[25])
    monkeypatch.setattr(records, "now", lambda: ago[made])
    listed = allocate(lock.path, tmp_path / "list", size=60).path
    if stamped is not None:
        stamp(listed / "commitment", clock, ago[stamped])
    monkeypatch.setattr(records, "now", lambda: now)
    study.rows["arm"] = pd.read_csv(listed / "allocation.csv").arm
    data = study.write(tmp_path)[1]
    stamp(
        run := loop_protocol.run(lock, data, tmp_path / "run", allocation=listed).path, clock, now
    )
    found = loop_protocol.verify(
        run, data, plan_hash=lock.plan_hash, trust=run / "signer.pem",
        trust_timestamp=clock.root.public, strict=True, check=False,
    )  # fmt: skip
    assert verdict in found.verdict
    assert ("no timestamp covers it until" in repr(found)) == (stamped is None)
