"""The signed HTML and PDF in a lock or run: making them, and checking them by making them again."""

from datetime import datetime

from loop_protocol.errors import VerificationError
from loop_protocol.report.document import Document
from loop_protocol.report.html import to_html
from loop_protocol.report.layout import fingerprints
from loop_protocol.report.pdf import to_pdf
from loop_protocol.seal import documents
from loop_protocol.seal.certificates import fingerprint
from loop_protocol.seal.identity import Identity
from loop_protocol.seal.signatures import failing_closed
from loop_protocol.workflow.stored import StoredLock, StoredRun
from loop_protocol.workflow.verify.account import Verification


def signed_documents(
    stem: str, document: Document, time: datetime, identity: Identity
) -> dict[str, bytes]:
    return {
        f"{stem}.html": documents.sign_html(to_html(document), identity),
        f"{stem}.pdf": documents.sign_pdf(to_pdf(document, time), identity, document.subject, time),
    }


def check_documents(account: Verification, stored: StoredLock | StoredRun, folder: str) -> None:
    stem, source = (
        ("plan", "plan.json") if isinstance(stored, StoredLock) else ("report", "results.json")
    )
    for kind, check in (("html", documents.check_html), ("pdf", documents.check_pdf)):
        name, content = f"{folder}{stem}.{kind}", stored.files[f"{stem}.{kind}"]
        with account.checking(name), failing_closed(f"{source} or {name}"):
            signed, document = check(content, name), stored.document
            if fingerprint(signed.signer.certificate) != stored.record.signer:
                raise VerificationError("is signed by someone other than the folder's author")
            if signed.subject != document.subject:
                raise VerificationError("is signed as a document of another plan")
            if _renders_alike(kind, content, document, stored.record.time):
                account.add(name, "passed", f"is signed, and is what {source} renders to")
            elif getattr(stored.record.layout, kind, None) in (None, fingerprints()[kind]):
                raise VerificationError(f"is not what {source} renders to")
            else:
                account.add(
                    name,
                    "not_shown",
                    f"it is signed, but it was not checked against {source}, because its record "
                    "says that other templates rendered it. Do not rely on it: `loop-protocol "
                    "render` makes a fresh copy from the verified files.",
                )


def _renders_alike(kind: str, content: bytes, document: Document, time: datetime) -> bool:
    if kind == "html":
        return documents.unsigned_html(content) == to_html(document)
    return documents.is_signed_copy(content, to_pdf(document, time), document.subject, time)
