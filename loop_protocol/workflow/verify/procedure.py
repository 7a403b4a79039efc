"""The checks, in order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from loop_protocol.analysis.parallel import Compute
from loop_protocol.errors import LoopProtocolError, VerificationError
from loop_protocol.seal import documents
from loop_protocol.seal.bundle import Bundle, read_bundle
from loop_protocol.seal.certificates import describe
from loop_protocol.seal.folders import MANIFEST, SIGNATURE, SIGNER, unseal
from loop_protocol.seal.manifest import sha256
from loop_protocol.workflow.documents import check_documents
from loop_protocol.workflow.stored import Stored, StoredAudit, StoredLock, StoredRun, open_sealed
from loop_protocol.workflow.verify import signers
from loop_protocol.workflow.verify.account import Verification
from loop_protocol.workflow.verify.rerun import check_rerun
from loop_protocol.workflow.verify.signers import Trust

_TELLTALES = (MANIFEST, SIGNATURE, SIGNER, "lock.json", "run.json")
_LARGEST_DOCUMENT = 500_000_000


@dataclass(frozen=True)
class Evidence:
    """What the auditor brings."""

    data: Path | None = None
    plan_hashes: Sequence[str] = ()
    trust: Trust = field(default_factory=Trust)
    compute: Compute = field(default_factory=Compute)


def examine(path: Path, evidence: Evidence) -> tuple[Verification, Stored | None]:
    account, kind = Verification(path.name or str(path)), _kind_of(path)
    if kind != "folder":
        _examine_document(account, path, kind, evidence)
        return account, None
    stored = _open(account, path)
    if stored is None:
        return account, None
    if evidence.data and not isinstance(stored, StoredRun):
        raise LoopProtocolError(f"--data reruns a run, but {path} is a {account.kind}.")
    named: list[tuple[str, Stored]] = [("Audit", stored)]
    if isinstance(stored, StoredAudit):
        _note_audit(account, stored, evidence)
    elif isinstance(stored, StoredLock | StoredRun):
        named = _check_content(account, stored, evidence)
    layers = signers.layers(named)
    for layer in layers:
        signers.check_signers(account, layer, evidence.trust)
    signers.check_times(account, layers, evidence.trust)
    if isinstance(stored, StoredRun) and evidence.data:
        check_rerun(account, stored, evidence.data, evidence.compute)
    elif isinstance(stored, StoredRun):
        account.add(
            "Results", "not_shown", "no data were given (--data), so the analysis was not rerun"
        )
    return account, stored


def require_verified(path: Path) -> Stored:
    """For commands that build on a sealed folder."""
    account, stored = examine(path, Evidence())
    if not account.ok:
        faults = "".join(f"\n  {check.name}: {check.detail}" for check in account.having("failed"))
        raise VerificationError(f"{path} does not verify:{faults}", account)
    if stored is None:
        raise LoopProtocolError(f"{path} is a single document; give its sealed folder or zip.")
    return stored


def require_lock(path: Path) -> StoredLock:
    if not isinstance(stored := require_verified(path), StoredLock):
        inner = f" Its lock is {path / 'lock'}." * isinstance(stored, StoredRun)
        raise LoopProtocolError(f"{path} is not a lock.{inner}")
    return stored


def _kind_of(path: Path) -> str:
    try:
        if path.is_dir():
            if any((path / name).exists() or (path / name).is_symlink() for name in _TELLTALES):
                return "folder"
        elif path.is_file():
            with path.open("rb") as file:
                start, suffix = file.read(16).lower(), path.suffix.lower()
            for kind, mark, ending in (
                ("folder", b"pk", ".zip"),
                ("pdf", b"%pdf", ".pdf"),
                ("html", b"<!doctype", ".html"),
            ):
                if start.startswith(mark) or suffix == ending:
                    return kind
        else:
            path.stat()
    except OSError as error:
        raise LoopProtocolError(f"Cannot read {path}: {error.strerror}.") from None
    hint = " Seal a plan with `loop-protocol lock` first." * (path.suffix in (".yaml", ".yml"))
    raise LoopProtocolError(f"{path} is not a lock, a run, a zip of one, or a signed report.{hint}")


def _open(account: Verification, path: Path) -> Stored | None:
    bundle: Bundle | None = None
    with account.checking("Files"):
        bundle = read_bundle(path)
        if bundle.strays:
            account.add(
                "Files", "noted", f"ignored as stray system files: {', '.join(bundle.strays[:5])}"
            )
        sealed = unseal(bundle.files)
        account.subject_hash = sha256(bundle.files[MANIFEST])
        account.add(
            "Files",
            "passed",
            f"all {len(bundle.files) - 2} match {MANIFEST}, and there are no others",
        )
        author = describe(sealed.seals[0].signer.certificate)
        account.add("Signature", "passed", f"valid, by {author}")
        with account.checking("Contents"):
            stored = open_sealed(bundle.files, sealed)
            account.kind = {StoredLock: "lock", StoredRun: "run"}.get(
                type(stored), "signed audit record"
            )
            return stored
    return None


def _check_content(
    account: Verification, stored: StoredLock | StoredRun, evidence: Evidence
) -> list[tuple[str, Stored]]:
    """Returns each sealed folder with its name, innermost first."""
    lock, folder = (stored.lock, "lock/") if isinstance(stored, StoredRun) else (stored, "")
    chain, named = lock.chain, list[tuple[str, Stored]]()
    account.plan_hash = lock.record.plan_hash
    account.add("Plan", "passed", "plan.yaml agrees with plan.json, which has the recorded hash")
    for number, version in enumerate(chain, 1):
        check_documents(account, version, folder + "parent/" * (len(chain) - number))
        named.append(("Lock" if len(chain) == 1 else f"Version {number}", version))
        if amendment := version.record.amendment:
            when = "AFTER" if amendment.outcomes_seen else "by the signer's word before"
            account.add(
                "Amendment",
                "noted",
                f"version {number}, {when} outcomes were seen: {amendment.reason}",
            )
    if isinstance(stored, StoredRun):
        account.add("Lock", "passed", "is the one that the run and its results name")
        check_documents(account, stored, "")
        named.append(("Run", stored))
        for name, export in stored.record.data.renames.items():
            account.add(
                "Deviation",
                "noted",
                f"`{name}` was read from `{export}`, a choice made after the lock",
            )
    _check_plan_hash(account, [version.record.plan_hash for version in chain], evidence.plan_hashes)
    return named


def _check_plan_hash(account: Verification, chain: Sequence[str], given: Sequence[str]) -> None:
    """An amended plan never passes on its parent's hash alone: anyone can amend."""
    name, current = "Registered hash", chain[-1]
    if not given:
        account.add(name, "not_shown", "that this is the plan in the registry (give --plan-hash)")
    elif foreign := [value for value in given if value not in chain]:
        account.add(name, "failed", f"the plan hash is {current}, not {foreign[0]}")
    elif current not in given:
        account.add(
            name,
            "failed",
            f"that is the hash of version {chain.index(given[0]) + 1}, which has been amended. The "
            f"plan in force is {current}; if you accept the amendment, give that hash too",
        )
    else:
        account.add(name, "passed", "the plan has the hash that was given")


def _note_audit(account: Verification, audit: StoredAudit, evidence: Evidence) -> None:
    record = audit.record
    account.plan_hash = record.plan_hash
    outcome = "passed" if record.ok else "FAILED"
    account.add(
        "Audit",
        "noted",
        f"records that {record.subject} ({record.subject_hash}) {outcome} verification",
    )
    if evidence.plan_hashes:
        _check_plan_hash(account, [record.plan_hash or "unknown"], evidence.plan_hashes)


def _examine_document(account: Verification, path: Path, kind: str, evidence: Evidence) -> None:
    if evidence.data or evidence.trust.authorities:
        raise LoopProtocolError(
            "--data and --trust-timestamp need the sealed folder, not a document alone."
        )
    with path.open("rb") as file:
        content = file.read(_LARGEST_DOCUMENT)
    account.kind, account.subject_hash = "document", sha256(content)
    with account.checking("Signature"):
        signed = (documents.check_pdf if kind == "pdf" else documents.check_html)(
            content, path.name
        )
        if not (subject := re.fullmatch("[^;]+; plan hash ([0-9a-f]{64})", signed.subject)):
            raise VerificationError("it is signed, but not as a loop-protocol document")
        account.plan_hash = subject[1]
        who = describe(signed.signer.certificate)
        account.add("Signature", "passed", f"valid and covers the whole file, by {who}")
        _check_plan_hash(account, [subject[1]], evidence.plan_hashes)
        signers.check_signer(account, "Signer", signed.signer, (), evidence.trust)
        account.add(
            "Contents",
            "not_shown",
            "that its figures and times are true; for that, verify its folder",
        )
