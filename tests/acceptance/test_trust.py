"""Timestamps, institutional identities, countersignatures and audit records."""

import json
import socket
from datetime import UTC, datetime, timedelta

import pytest

from loop_protocol.seal.timestamps import make_request
from loop_protocol.workflow.verify import signers
from tests.support.pki import Authority, openssl, party, serving
from tests.support.studies import Study


@pytest.fixture
def authority(tmp_path):
    authority = Authority(tmp_path)
    with serving(authority.answer) as authority.url:
        yield authority


def test_a_timestamp_is_sealed_in_and_openssl_accepts_it(
    cli, sealed, authority, tmp_path, monkeypatch
):
    cli("lock", sealed.plan, "--out", "lock", "--timestamp-url", authority.url)
    cli("run", "lock", sealed.data, "--out", "run", "--timestamp-url", authority.url)
    assert [len(request) < 80 for request in authority.requests] == [True, True]
    for folder in ("lock", "run"):
        stamped = (
            "-data",
            f"{folder}/seals/1/SHA256SUMS.p7s",
            "-in",
            f"{folder}/seals/1/timestamp.tsr",
        )
        assert b"Verification: OK" in openssl(
            "ts", "-verify", *stamped, "-CAfile", authority.root.public
        )
    for name in ("connect", "connect_ex"):
        monkeypatch.setattr(socket.socket, name, lambda *_: pytest.fail("verify used the network"))
    assert (
        "self-declared" not in cli("verify", "run", "--trust-timestamp", authority.root.public).out
    )
    assert "give --trust-timestamp" in cli("verify", "run").out
    assert (
        "not trusted"
        in cli(
            "verify", "run", "--trust-timestamp", party(tmp_path, "other", ca=True).public, code=1
        ).out
    )
    assert (
        "no timestamp"
        in cli("verify", sealed.run, "--trust-timestamp", authority.root.public, code=1).out
    )
    (tmp_path / "lock/seals/1/timestamp.tsr").unlink()
    assert "timestamp.tsr is missing" in cli("verify", "lock", code=1).out


@pytest.mark.parametrize(
    "fault", ["down", "error", "nonsense", "other hash", "other nonce", "refusal", "bad signature"]
)
def test_a_bad_authority_is_an_error(cli, sealed, authority, tmp_path, fault):
    answers = {
        "error": lambda request: b"",
        "nonsense": lambda request: b"<html>",
        "other hash": lambda request: authority.answer(make_request(b"other")),
        "other nonce": lambda request: authority.answer(
            request[:-4] + bytes([request[-4] ^ 1]) + request[-3:]
        ),
        "refusal": lambda request: authority.answer(b"0"),
        "bad signature": lambda request: authority.answer(request)[:-4] + bytes(4),
    }
    command = ("lock", sealed.plan, "--out", "lock", "--timestamp-url")
    with serving(answers.get(fault)) as url:
        finished = None if fault == "down" else cli(*command, url, code=2)
    assert "gave no timestamp" in (finished or cli(*command, url, code=2)).err
    assert not (tmp_path / "lock").exists()


def test_a_run_outlives_a_bad_authority(cli, sealed, authority, tmp_path):
    with serving(lambda _: b"") as url:
        said = cli("run", sealed.lock, sealed.data, "--out", "run", "--timestamp-url", url, code=2)
    (kept,) = tmp_path.glob("run*")
    assert f"kept, without one, as {kept.name}." in said.err
    cli("timestamp", kept, "--timestamp-url", authority.url, "--out", "run")
    cli("verify", "run", "--trust-timestamp", authority.root.public)


def test_a_reply_is_attached_afterwards(cli, sealed, authority, tmp_path):
    hashed = json.loads(
        cli("lock", sealed.plan, "--out", "lock", "--timestamp-request", "request", "--json").out
    )["plan_hash"]
    (tmp_path / "reply").write_bytes(authority.answer((tmp_path / "request").read_bytes()))
    assert (
        "something else"
        in cli("timestamp", sealed.lock, "--reply", "reply", "--out", "stamped", code=2).err
    )
    cli("timestamp", "lock", "--reply", "reply", "--out", "stamped")
    assert (
        "timestamped"
        in cli(
            "verify", "stamped", "--trust-timestamp", authority.root.public, "--plan-hash", hashed
        ).out
    )


@pytest.mark.parametrize(
    ("dates", "code", "said"),
    [
        ({"enrolment_date": "2999-01-01"}, 0, "before the enrolment date"),
        ({"enrolment_date": "2001-01-01"}, 1, "AFTER the enrolment date"),
        (
            {"enrolment_date": "2001-01-01", "unblinding_date": "2999-01-01"},
            0,
            "AFTER the enrolment date",
        ),
        ({"unblinding_date": "2001-01-01"}, 1, "AFTER the unblinding date"),
    ],
)
def test_the_lock_time_is_compared_with_the_plans_dates(
    cli, authority, tmp_path, dates, code, said
):
    cli(
        "lock",
        Study(study=dates).write(tmp_path)[0],
        "--out",
        "lock",
        "--timestamp-url",
        authority.url,
    )
    assert said in cli("verify", "lock", "--trust-timestamp", authority.root.public, code=code).out
    assert said in cli("verify", "lock").out


@pytest.mark.parametrize("use_rsa", [True, False])
def test_an_institutions_certificates_work(cli, sealed, tmp_path, monkeypatch, use_rsa):
    root = party(tmp_path, "root", ca=True)
    unit = party(tmp_path, "unit", root, ca=True)
    planner, runner = (
        party(tmp_path, n, unit, use_rsa=use_rsa, chain=[unit]) for n in ("planner", "runner")
    )
    openssl(
        "pkcs12",
        "-export",
        "-in",
        planner.identity,
        "-out",
        "planner.p12",
        "-passout",
        "pass:sésame",
    )
    openssl(
        "pkey", "-in", runner.identity, "-aes256", "-out", "runner.key", "-passout", "pass:sésame"
    )
    locking = ("lock", sealed.plan, "--out", "lock", "--identity", "planner.p12")
    assert "needs a passphrase" in cli(*locking, code=2).err
    monkeypatch.setenv("LOOP_PROTOCOL_PASSPHRASE", "wrong")
    assert "does not open" in cli(*locking, code=2).err
    monkeypatch.setenv("LOOP_PROTOCOL_PASSPHRASE", "sésame")
    cli(*locking)
    running = ("run", "lock", sealed.data, "--out", "run", "--identity", "runner.key")
    assert "--certificate" in cli(*running, code=2).err
    cli(*running, "--certificate", runner.identity)
    for path in ("run", "run/report.pdf", "run/report.html"):
        assert "is trusted" in cli("verify", path, "--trust", root.public).out
    cli("verify", "run", "--trust", planner.public, "--trust", runner.public)
    assert "FAILED Lock signer" in cli("verify", "run", "--trust", runner.public, code=1).out
    cli("verify", sealed.run, "--trust", root.public, code=1)


def test_a_name_or_a_persons_own_issue_earns_no_trust(cli, sealed, tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    root, person = party(tmp_path, "root", ca=True), party(tmp_path, "person")
    lookalike = party(elsewhere, "root", ca=True)
    for index, (issuer, trusted) in enumerate([(lookalike, root), (person, person)]):
        forger = party(elsewhere, f"forger{index}", issuer, chain=[issuer])
        cli("lock", sealed.plan, "--out", index, "--identity", forger.identity)
        assert "not trusted" in cli("verify", index, "--trust", trusted.public, code=1).out


def test_a_timestamp_outlives_the_certificate(cli, sealed, authority, tmp_path, monkeypatch):
    root = party(tmp_path, "root", ca=True)
    signing = ("lock", sealed.plan, "--identity", party(tmp_path, "analyst", root).identity)
    cli(*signing, "--out", "plain")
    cli(*signing, "--out", "stamped", "--timestamp-url", authority.url)

    class Later(datetime):
        @classmethod
        def now(cls, _):
            return datetime.now(UTC) + timedelta(days=6 * 365)

    monkeypatch.setattr(signers, "datetime", Later)
    trust = ("--trust", root.public)
    assert (
        "expired since"
        in cli("verify", "stamped", *trust, "--trust-timestamp", authority.root.public).out
    )
    assert "give --trust-timestamp to show" in cli("verify", "stamped", *trust).out
    assert "out of date" in cli("verify", "plain", *trust, code=1).out
    cli("run", "plain", sealed.data, "--out", "run")
    assert "verify the folder" in cli("verify", "stamped/plan.pdf", *trust).out
    cli("verify", "stamped/plan.pdf", *trust, "--strict", code=1)
    cli("verify", "stamped/plan.pdf", "--trust", authority.root.public, code=1)


def test_an_expired_certificate_does_not_sign(cli, sealed, tmp_path):
    expired = party(tmp_path, "old", days=-1).identity
    assert (
        "valid only" in cli("lock", sealed.plan, "--out", "lock", "--identity", expired, code=2).err
    )


def test_a_sponsor_countersigns_without_moving_the_hash(cli, sealed, tmp_path):
    cli("keygen", "--name", "The Sponsor", "--out", "sponsor.pem")
    assert "already signed" in cli("countersign", sealed.lock, "--out", "lock", code=2).err
    cli("countersign", sealed.lock, "--out", "lock", "--identity", "sponsor.pem")
    cli("run", "lock", sealed.data, "--out", "run")
    assert (tmp_path / "run/results.json").read_bytes() == (
        sealed.run / "results.json"
    ).read_bytes()
    assert "The Sponsor" in (tmp_path / "run/report.html").read_text()
    analyst = ("--trust", sealed.lock / "signer.pem")
    assert (
        "ok     Lock countersigner: The Sponsor"
        in cli("verify", "run", *analyst, "--trust", "sponsor.crt").out
    )
    cli("verify", "run", *analyst, code=1)


def test_an_audit_record_is_signed_whether_it_passes_or_fails(cli, sealed, tmp_path):
    cli("keygen", "--name", "Auditor", "--out", "auditor.pem")
    for code, extra in ((0, ()), (1, ("--plan-hash", "0" * 64))):
        out = f"audit{code}"
        printed = json.loads(
            cli(
                "verify",
                sealed.run,
                *extra,
                "--out",
                out,
                "--identity",
                "auditor.pem",
                "--json",
                code=code,
            ).out
        )
        stored = json.loads((tmp_path / out / "audit.json").read_bytes())
        assert (stored["ok"], stored["checks"]) == (printed["ok"], printed["checks"])
        assert (
            ("FAILED" in cli("verify", out, "--trust", "auditor.crt").out)
            == (not stored["ok"])
            == bool(code)
        )


def test_a_certificate_for_another_key_is_not_ignored(cli, sealed):
    cli("keygen", "--out", "other.pem")
    said = cli("lock", sealed.plan, "--certificate", "other.crt", "--out", "lock", code=2).err
    assert "other.crt is not for the key" in said
