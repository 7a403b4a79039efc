"""Certificates and authorities as institutions really issue and run them."""

import re
from datetime import UTC, datetime

import pytest
from cryptography.x509 import ExtendedKeyUsageOID as Purpose

from loop_protocol import LoopProtocolError, VerificationError
from loop_protocol.seal import certificates, timestamps
from loop_protocol.seal.certificates import is_trusted, load_certificates, name_of
from loop_protocol.seal.identity import load_identity
from loop_protocol.seal.signatures import check_signature, sign
from tests.support.pki import Authority, openssl, party, serving
from tests.support.studies import ROOT

TLS = [Purpose.SERVER_AUTH, Purpose.CLIENT_AUTH]


@pytest.mark.parametrize(
    ("issuers", "own", "trusted"),
    [
        ((), (), True),
        ((), [Purpose.CLIENT_AUTH, Purpose.EMAIL_PROTECTION], True),
        ((), [Purpose.ANY_EXTENDED_KEY_USAGE], True),
        ((), TLS, False),
        ((), [Purpose.TIME_STAMPING], False),
        (TLS, (), False),
    ],
)
def test_a_ca_vouches_only_for_the_purposes_it_names(tmp_path, issuers, own, trusted):
    root = party(tmp_path, "root", ca=True)
    unit = party(tmp_path, "unit", root, ca=True, purposes=issuers)
    signer = party(tmp_path, "signer", unit, purposes=own)
    found = load_certificates([signer.public, unit.public, root.public])
    assert is_trusted(found[0], found[1:2], found[2:], datetime.now(UTC)) == trusted


def test_a_servers_certificate_neither_signs_nor_verifies(cli, sealed, tmp_path, monkeypatch):
    root = party(tmp_path, "root", ca=True)
    server = party(tmp_path, "server", root, purposes=TLS)
    locking = ("lock", sealed.plan, "--out", "lock", "--identity", server.identity)
    assert "does not allow signing documents" in cli(*locking, code=2).err
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(certificates, "serves", lambda *_: True)
        cli(*locking)
    assert (
        "is not for signing documents" in cli("verify", "lock", "--trust", root.public, code=1).out
    )


def self_signed(folder, *options, subject="/CN=Analyst"):
    key, public = folder / "key.pem", folder / "key.crt"
    openssl("req", "-x509", "-nodes", "-subj", subject, "-keyout", key, "-out", public, *options)
    return key, public


def pss(digest):
    limits = (
        f"rsa_pss_keygen_{limit}" for limit in (f"md:{digest}", f"mgf1_md:{digest}", "saltlen:32")
    )
    return [word for limit in limits for word in ("-pkeyopt", limit)]


@pytest.mark.parametrize("limits", [[], pss("sha256")], ids=["free", "restricted"])
def test_an_rsa_pss_key_signs(cli, sealed, tmp_path, limits):
    key, public = self_signed(tmp_path, "-newkey", "rsa-pss", *limits)
    cli("lock", sealed.plan, "--out", "lock", "--identity", key, "--certificate", public)
    assert "is trusted" in cli("verify", "lock", "--trust", public).out
    signed = ("-in", "lock/SHA256SUMS.p7s", "-content", "lock/SHA256SUMS", "-CAfile", public)
    openssl("cms", "-verify", "-binary", "-inform", "DER", *signed)
    signature = sign(b"text", load_identity(key, public))
    for at in range(len(signature) - 330, len(signature) - 256):
        changed = signature[:at] + bytes([signature[at] ^ 1]) + signature[at + 1 :]
        with pytest.raises(VerificationError):
            check_signature(changed, b"text", "it")


def test_a_key_that_cannot_sign_is_refused_as_it_loads(tmp_path):
    with pytest.raises(LoopProtocolError, match="only with sha512"):
        load_identity(*self_signed(tmp_path, "-newkey", "rsa-pss", *pss("sha512")))


def test_two_common_names_are_both_given(tmp_path):
    curve = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256")
    public = self_signed(tmp_path, *curve, subject="/O=Unit/CN=Users/CN=Analyst")[1]
    assert name_of(load_certificates([public])[0]) == "Users, Analyst, Unit"


@pytest.mark.parametrize("form", ["PEM", "DER"])
def test_a_p7b_file_gives_its_certificates(tmp_path, form):
    given = [party(tmp_path, name, ca=True).public for name in ("first", "second")]
    files = ("-certfile", given[0], "-certfile", given[1], "-out", tmp_path / "roots.p7b")
    openssl("crl2pkcs7", "-nocrl", "-outform", form, *files)
    assert sorted(map(name_of, load_certificates([tmp_path / "roots.p7b"]))) == ["first", "second"]


@pytest.mark.parametrize("code", [301, 302, 307, 308])
def test_an_authority_may_redirect(tmp_path, code):
    with serving(Authority(tmp_path).answer) as url:
        reply = timestamps.fetch_reply(f"{url}/{code}", b"signature")
    assert (
        name_of(timestamps.check_reply(reply, b"signature", "it").authority.certificate) == "time"
    )


def test_the_auditors_openssl_recipe_takes_a_certificate_or_its_ca(tmp_path):
    root = party(tmp_path, "root", ca=True)
    analyst = party(tmp_path, "analyst", root)
    (run := tmp_path / "run").mkdir()
    (run / "SHA256SUMS").write_bytes(b"list")
    (run / "SHA256SUMS.p7s").write_bytes(sign(b"list", load_identity(analyst.identity)))
    manual = (ROOT / "docs/auditor.md").read_text(encoding="utf-8").replace("\\\n", "")
    recipe = re.search("^openssl (cms .*)", manual, re.MULTILINE)[1]
    for trusted in ("analyst", "root"):
        openssl(*recipe.replace("analyst", trusted).split(), cwd=run)
    party(tmp_path, "stranger", root)
    with pytest.raises(Exception, match="non-zero exit"):
        openssl(*recipe.replace("analyst", "stranger").split(), cwd=run)
