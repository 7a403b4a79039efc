"""Today's layout, in the form in which it will be kept: from a folder's plain facts to bytes."""

from asn1crypto import x509

from loop_protocol.analysis.results import Results
from loop_protocol.legacy.folder import Folder, SealFacts
from loop_protocol.plan import parse_canonical
from loop_protocol.report.document import Document
from loop_protocol.report.html import to_html
from loop_protocol.report.layout import TYPESETTERS
from loop_protocol.report.pdf import to_pdf
from loop_protocol.seal.folders import Seal
from loop_protocol.seal.signatures import Signer
from loop_protocol.seal.timestamps import Timestamp
from loop_protocol.workflow.records import LockRecord, RunRecord
from loop_protocol.workflow.stored import StoredLock, StoredRun, earlier_file

__all__ = ["TYPESETTERS", "compose", "to_html", "to_pdf"]


def facts_of(stored: StoredLock | StoredRun) -> Folder:
    def facts(seal: Seal) -> SealFacts:
        signer, stamp = seal.signer.certificate.dump(), seal.timestamp
        if stamp is None:
            return SealFacts(signer, None, None)
        return SealFacts(signer, stamp.time, stamp.authority.certificate.dump())

    inner = stored.lock if isinstance(stored, StoredRun) else stored.parent
    return Folder(stored.files, tuple(map(facts, stored.seals)), facts_of(inner) if inner else None)


def compose(folder: Folder) -> Document:
    return (_run(folder) if "run.json" in folder.files else _lock(folder)).document


def _seals(folder: Folder) -> tuple[Seal, ...]:
    def signer(certificate: bytes | None) -> Signer:
        return Signer(x509.Certificate.load(certificate), ())

    return tuple(
        Seal(signer(s.signer), Timestamp(s.time, signer(s.authority), None) if s.time else None)
        for s in folder.seals
    )


def _lock(folder: Folder) -> StoredLock:
    files, parent = folder.files, _lock(folder.inner) if folder.inner else None
    record = LockRecord.model_validate_json(files["lock.json"])
    return StoredLock(files, _seals(folder), record, parse_canonical(files["plan.json"]), parent)


def _run(folder: Folder) -> StoredRun:
    assert folder.inner is not None
    files, lock = folder.files, _lock(folder.inner)
    earlier = {
        number: Results.model_validate_json(files[earlier_file(number)])
        for number in lock.blind_versions
        if earlier_file(number) in files
    }
    record = RunRecord.model_validate_json(files["run.json"])
    results = Results.model_validate_json(files["results.json"])
    return StoredRun(files, _seals(folder), record, lock, results, earlier)
