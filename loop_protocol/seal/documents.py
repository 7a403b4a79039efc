"""Signatures inside a PDF (PAdES) or an HTML page, so that either can be checked alone."""

import base64
import io
import re
from dataclasses import dataclass
from datetime import datetime

from asn1crypto import cms
from pyhanko.pdf_utils.reader import PdfFileReader

from loop_protocol.errors import VerificationError
from loop_protocol.seal.identity import Identity
from loop_protocol.seal.revisions import add_signature
from loop_protocol.seal.signatures import Signer, check_signature, failing_closed, sign, sign_digest

_HTML_SUBJECT = re.compile(rb'<meta name="description" content="([^"<>]*)">')
_HTML_SIGNATURE = re.compile(rb"<!-- loop-protocol signature\n([A-Za-z0-9+/=\n]+)-->\n")
_HTML_MARK = b"<!-- loop-protocol signature"
_SIGNATURE_BYTES = 3_000


@dataclass(frozen=True)
class Signed:
    signer: Signer
    subject: str
    """What the signer says that the document is."""


def sign_html(page: bytes, identity: Identity) -> bytes:
    return page + _html_trailer(sign(page, identity))


def _html_trailer(signature: bytes) -> bytes:
    return _HTML_MARK + b"\n" + base64.encodebytes(signature) + b"-->\n"


def unsigned_html(signed: bytes) -> bytes:
    return signed.rpartition(_HTML_MARK)[0]


def check_html(signed: bytes, name: str) -> Signed:
    page = unsigned_html(signed)
    if not page:
        raise VerificationError(f"{name} has no signature")
    if _HTML_MARK + b"\r\n" in signed:
        check_html(signed.replace(b"\r\n", b"\n"), name)
        raise VerificationError(f"{name} differs only in its line ends; get the original file")
    trailer = _HTML_SIGNATURE.fullmatch(signed, len(page))
    with failing_closed(f"the signature of {name}"):
        if not trailer or _html_trailer(signature := base64.b64decode(trailer[1])) != trailer[0]:
            raise VerificationError(f"{name} was changed or extended after signing")
    signer = check_signature(signature, page, f"the signature of {name}")
    subject = _HTML_SUBJECT.search(page)
    return Signed(signer, subject[1].decode(errors="replace") if subject else "")


def sign_pdf(pdf: bytes, identity: Identity, subject: str, time: datetime) -> bytes:
    size = _SIGNATURE_BYTES + sum(len(c.dump()) for c in (identity.certificate, *identity.chain))
    return add_signature(pdf, subject, time, size, lambda d: sign_digest(d, identity, True))


def _pdf_signature(signed: bytes, name: str) -> tuple[bytes, bytes, str]:
    """The padded signature, the bytes that it covers, and its reason."""
    found = PdfFileReader(io.BytesIO(signed)).embedded_signatures
    if not found:
        raise VerificationError(f"{name} has no signature")
    start, gap, resume, rest = found[0].byte_range
    padded = bytes(found[0].pkcs7_content)
    hole = b"<" + padded.hex().upper().encode() + b">"
    if len(found) > 1 or start or resume + rest != len(signed) or signed[gap:resume] != hole:
        raise VerificationError(f"{name} was changed or extended after signing")
    return padded, signed[:gap] + signed[resume:], str(found[0].sig_object.get("/Reason", ""))


def check_pdf(signed: bytes, name: str) -> Signed:
    with failing_closed(f"{name}, which may have been changed or extended after signing,"):
        padded, covered, subject = _pdf_signature(signed, name)
        signature = cms.ContentInfo.load(padded).dump()
    if padded != signature.ljust(len(padded), b"\0"):
        raise VerificationError(f"{name} was changed after signing")
    return Signed(check_signature(signature, covered, f"the signature of {name}"), subject)
