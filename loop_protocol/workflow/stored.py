"""Locks and runs as they are stored. Opening one checks that it is whole and agrees with itself."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from loop_protocol.analysis.results import Results
from loop_protocol.errors import PlanError, VerificationError
from loop_protocol.plan import Plan, canonical_bytes, parse_canonical, parse_plan, plan_hash
from loop_protocol.plan.diff import changes
from loop_protocol.report.document import Document
from loop_protocol.report.plan_document import plan_document
from loop_protocol.report.provenance import RunFacts, Version
from loop_protocol.report.run_document import run_document
from loop_protocol.report.tidy import results_csv
from loop_protocol.seal.bundle import Files, under
from loop_protocol.seal.certificates import Certificate, fingerprint
from loop_protocol.seal.folders import MANIFEST, Seal, Sealed, unseal
from loop_protocol.seal.manifest import sha256
from loop_protocol.workflow import records
from loop_protocol.workflow.records import AuditRecord, LockRecord, Record, RunRecord

MOST_VERSIONS = 30
UNIT_EFFECTS = "unit_effects.csv"
_IN_A_LOCK = ("lock.json", "plan.yaml", "plan.json", "plan.html", "plan.pdf")
_IN_A_RUN = ("run.json", "results.json", "results.csv", "report.html", "report.pdf")
_IN_AN_AUDIT = ("audit.json", "audit.txt")


@dataclass(frozen=True)
class Stored:
    files: Files
    seals: tuple[Seal, ...]
    record: Record

    @property
    def author(self) -> Certificate:
        return self.seals[0].signer.certificate

    @property
    def countersigners(self) -> list[Certificate]:
        signers = {fingerprint(s.signer.certificate): s.signer.certificate for s in self.seals}
        return list(signers.values())[1:]


@dataclass(frozen=True)
class StoredLock(Stored):
    record: LockRecord
    plan: Plan
    parent: "StoredLock | None"

    @property
    def chain(self) -> list["StoredLock"]:
        """The original first."""
        return [*(self.parent.chain if self.parent else ()), self]

    @property
    def versions(self) -> list[Version]:
        stamps = [seal.timestamp for seal in self.seals if seal.timestamp]
        own = version_of(self.plan, self.record, self.author)
        own = replace(
            own, timestamp=stamps[0] if stamps else None, countersigners=self.countersigners
        )
        return [*(self.parent.versions if self.parent else ()), own]

    @property
    def document(self) -> Document:
        """As it was sealed, which was before its own timestamp or countersignature."""
        return lock_document(self.plan, self.record, self.author, self.parent)

    @property
    def blind_versions(self) -> dict[int, "StoredLock"]:
        """If an amendment followed the outcomes: the original, and the last plan before them."""
        seen = [number for number, version in enumerate(self.versions) if version.outcomes_seen]
        return {number: self.chain[number - 1] for number in sorted({1, seen[0]})} if seen else {}


@dataclass(frozen=True)
class StoredRun(Stored):
    record: RunRecord
    lock: StoredLock
    results: Results
    earlier: dict[int, Results]

    @property
    def document(self) -> Document:
        return report_document(self.lock, self.record, self.author, self.results, self.earlier)


@dataclass(frozen=True)
class StoredAudit(Stored):
    record: AuditRecord


def version_of(plan: Plan, record: LockRecord, signer: Certificate) -> Version:
    amendment = record.amendment
    reason, seen = (amendment.reason, amendment.outcomes_seen) if amendment else (None, False)
    return Version(plan, record.plan_hash, record.time, signer, reason, seen)


def lock_document(
    plan: Plan, record: LockRecord, signer: Certificate, parent: StoredLock | None
) -> Document:
    versions = [*(parent.versions if parent else ()), version_of(plan, record, signer)]
    return plan_document(plan, record.plan_hash, versions)


def report_document(
    lock: StoredLock,
    record: RunRecord,
    signer: Certificate,
    results: Results,
    earlier: dict[int, Results],
) -> Document:
    failures = {int(number): why for number, why in record.earlier_failures.items()}
    data = record.data.model_dump(exclude={"table_hash"})
    facts = RunFacts(record.time, signer, record.software, **data, earlier={**earlier, **failures})
    return run_document(results, lock.versions, facts)


def earlier_file(number: int) -> str:
    return f"results-version-{number}.json"


def open_sealed(files: Files, sealed: Sealed) -> StoredLock | StoredRun | StoredAudit:
    if "run.json" in files:
        return _open_run(files, sealed)
    if "audit.json" in files:
        record = records.parse(AuditRecord, files["audit.json"], "audit.json")
        _check_inventory(sealed, record, _IN_AN_AUDIT, None)
        _require(files["audit.txt"] == record.to_text(), "audit.txt disagrees with audit.json")
        return StoredAudit(files, sealed.seals, record)
    return _open_lock(files, sealed, 1)


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise VerificationError(otherwise)


def _check_inventory(
    sealed: Sealed, record: Record, names: Iterable[str], folder: str | None
) -> None:
    own = {name for name in sealed.content if not (folder and name.startswith(f"{folder}/"))}
    faults = [f"{name} is missing" for name in sorted(set(names) - own)]
    faults += [f"{name} does not belong here" for name in sorted(own - set(names))]
    _require(not faults, "; ".join(faults[:20]))
    author = fingerprint(sealed.seals[0].signer.certificate)
    _require(record.signer == author, "the record names another signer than the one who sealed it")


def _open_inner_lock(files: Files, folder: str, depth: int) -> StoredLock:
    try:
        return _open_lock(inner := under(files, folder), unseal(inner), depth)
    except VerificationError as error:
        raise VerificationError(f"in {folder}/: {error}") from None


def _open_lock(files: Files, sealed: Sealed, depth: int) -> StoredLock:
    _require("lock.json" in files, "there is no lock.json or run.json")
    _require(depth <= MOST_VERSIONS, f"a plan may have at most {MOST_VERSIONS} versions")
    record = records.parse(LockRecord, files["lock.json"], "lock.json")
    _check_inventory(sealed, record, _IN_A_LOCK, "parent" if record.amendment else None)
    _require(
        plan_hash(files["plan.json"]) == record.plan_hash,
        "plan.json is not the plan that lock.json names",
    )
    try:
        plan, written = (
            parse_canonical(files["plan.json"]),
            parse_plan(files["plan.yaml"], "plan.yaml"),
        )
    except PlanError as error:
        raise VerificationError(str(error)) from None
    differing = ", ".join(change.field for change in changes(written, plan)[:10])
    _require(
        canonical_bytes(written) == files["plan.json"],
        f"plan.yaml disagrees with plan.json in {differing}",
    )
    parent = None
    if record.amendment:
        parent = _open_inner_lock(files, "parent", depth + 1)
        named = record.amendment.parent_plan_hash
        _require(parent.record.plan_hash == named, "parent/ is not the lock that was amended")
        _require(
            record.amendment.outcomes_seen or not parent.versions[-1].outcomes_seen,
            "the amendment says that outcomes were unseen, but its parent says that they were seen",
        )
    return StoredLock(files, sealed.seals, record, plan, parent)


def _open_run(files: Files, sealed: Sealed) -> StoredRun:
    record, lock = (
        records.parse(RunRecord, files["run.json"], "run.json"),
        _open_inner_lock(files, "lock", 1),
    )
    same_lock = (record.lock_manifest, record.plan_hash) == (
        sha256(lock.files[MANIFEST]),
        lock.record.plan_hash,
    )
    _require(same_lock, "lock/ is not the lock that this run was made from: it was swapped")
    blind = lock.blind_versions
    _require(
        record.earlier_failures.keys() <= set(map(str, blind)),
        "run.json names a version that is not shown",
    )
    ran = [number for number in blind if str(number) not in record.earlier_failures]
    names = [*_IN_A_RUN, *map(earlier_file, ran), *[UNIT_EFFECTS] * (UNIT_EFFECTS in files)]
    _check_inventory(sealed, record, names, "lock")
    results = _open_results(files, "results.json", lock)
    _require(
        results.table_hash == record.data.table_hash,
        "results.json and run.json name different data",
    )
    _require(
        files["results.csv"] == results_csv(results), "results.csv disagrees with results.json"
    )
    earlier = {number: _open_results(files, earlier_file(number), blind[number]) for number in ran}
    return StoredRun(files, sealed.seals, record, lock, results, earlier)


def _open_results(files: Files, name: str, lock: StoredLock) -> Results:
    results, plan = records.parse(Results, files[name], name), lock.plan
    _require(
        results.plan_hash == lock.record.plan_hash, f"{name} is of another plan than the lock's"
    )
    groups = [subgroup.column for subgroup in plan.subgroups]
    planned = [
        (o.name, o.role, *pair, groups) for o in plan.outcomes for pair in plan.design.comparisons
    ]
    found = [
        (r.outcome, r.role, r.treatment, r.control, [s.column for s in r.subgroups])
        for r in results.results
    ]
    _require(found == planned, f"{name} does not hold the results that the plan asks for")
    return results
