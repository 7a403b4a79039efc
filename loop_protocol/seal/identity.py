"""A signing key with its certificate: generated here, or an institution's."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import platformdirs
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, pkcs12

from loop_protocol.errors import LoopProtocolError
from loop_protocol.progress import SILENT, Progress
from loop_protocol.seal import certificates
from loop_protocol.seal.certificates import Certificate
from loop_protocol.seal.user import possible_names
from loop_protocol.seal.writing import PRIVATE, AlreadyThereError, write_file

PASSPHRASE_VARIABLE = "LOOP_PROTOCOL_PASSPHRASE"
# A generated certificate has to outlast any trial and its audits.
_LIFETIME = timedelta(days=365 * 75)
_LEAST_RSA_BITS = 2048


@dataclass(frozen=True)
class Identity:
    key: bytes = field(repr=False)
    """PKCS#8 DER."""
    certificate: Certificate
    chain: tuple[Certificate, ...]


def default_path() -> Path:
    home = os.environ.get("LOOP_PROTOCOL_HOME") or platformdirs.user_data_dir("loop-protocol")
    return Path(home).expanduser() / "identity.pem"


def certificate_path(identity: Path) -> Path:
    return identity.with_suffix(".crt")


def create_identity(path: Path, name: str | None = None) -> Identity:
    """Key and certificate share a file, so that a race or a crash cannot part them."""
    name = next(filter(_fits, possible_names()), "Analyst") if name is None else name.strip()
    if not _fits(name):
        raise LoopProtocolError("A signer's name should be printable, and 1 to 64 bytes long.")
    if path.suffix.lower() in (".crt", ".p12", ".pfx"):
        raise LoopProtocolError(
            f"An identity is not a `{path.suffix}` file; end the name in `.pem`."
        )
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    signing_only = x509.KeyUsage(True, True, False, False, False, False, False, False, False)
    public = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + _LIFETIME)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(signing_only, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
        .public_bytes(Encoding.PEM)
    )
    write_file(path, _private_bytes(key, Encoding.PEM) + public, mode=PRIVATE)
    with suppress(AlreadyThereError):
        write_file(certificate_path(path), public)
    return load_identity(path)


def _fits(name: str) -> bool:
    return name.isprintable() and 0 < len(name.encode()) <= 64


def find_identity(path: Path | None, certificate: Path | None, progress: Progress) -> Identity:
    """The one given, else the one in the environment, else the default, made if need be."""
    path = path or (Path(named) if (named := os.environ.get("LOOP_PROTOCOL_IDENTITY")) else None)
    given, path = path is not None, path or default_path()
    if not (given or os.path.lexists(path)):
        with suppress(AlreadyThereError):  # Another command got there first.
            made = create_identity(path)
            progress.note(
                f"Created a signing identity for {certificates.describe(made.certificate)} in "
                f"{path}. Keep it private and back it up; give auditors {certificate_path(path)}. "
                'To sign under another name, make one with `loop-protocol keygen --name "NAME" '
                "--out FILE` and give it as --identity."
            )
    return load_identity(path, certificate, progress)


def load_identity(
    path: Path, certificate: Path | None = None, progress: Progress = SILENT
) -> Identity:
    """From PEM or PKCS#12. A passphrase comes from the environment, or else from the user."""
    content = certificates.read_small(path, "signing identity")
    opened = _open(content, None)
    if opened is None and (b"ENCRYPTED" in content or _is_pkcs12(content)):
        passphrase = os.environ.get(PASSPHRASE_VARIABLE)
        if (
            passphrase is None
            and (passphrase := progress.ask_secret(f"Passphrase for {path}")) is None
        ):
            raise LoopProtocolError(f"{path} needs a passphrase; put it in {PASSPHRASE_VARIABLE}.")
        if (opened := _open(content, os.fsencode(passphrase))) is None:
            raise LoopProtocolError(f"The passphrase does not open {path}.")
    if opened is None:
        raise LoopProtocolError(f"{path} holds no private key in PEM or PKCS#12 form.")
    key, found = opened
    if certificate:
        given = certificates.load_certificates([certificate])
        if not _for_key(key, given):
            raise LoopProtocolError(
                f"{certificate} is not for the key in {path}. Give its own key with --identity."
            )
        found += given
    return _assemble(path, key, list({c.dump(): c for c in found}.values()))


def _is_pkcs12(content: bytes) -> bool:
    return content.startswith(b"\x30") and b"\x02\x01\x03" in content[:9]


def _open(content: bytes, passphrase: bytes | None) -> tuple[Any, list[Certificate]] | None:
    try:
        if not _is_pkcs12(content):
            key = serialization.load_pem_private_key(content, passphrase)
            return key, certificates.parse_certificates(content)
        held, own, others = pkcs12.load_key_and_certificates(content, passphrase)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        return None
    text = b"".join(c.public_bytes(Encoding.PEM) for c in (own, *others) if c)
    return (held, certificates.parse_certificates(text)) if held else None


def _for_key(key: Any, found: list[Certificate]) -> list[Certificate]:
    public = key.public_key()
    return [c for c in found if x509.load_der_x509_certificate(c.dump()).public_key() == public]


def _assemble(path: Path, key: Any, found: list[Certificate]) -> Identity:
    strong_rsa = isinstance(key, rsa.RSAPrivateKey) and key.key_size >= _LEAST_RSA_BITS
    if not (strong_rsa or (isinstance(key, ec.EllipticCurvePrivateKey) and key.key_size >= 256)):
        raise LoopProtocolError(f"{path}: the key should be ECDSA-256, RSA-2048 or stronger.")
    if not (own := _for_key(key, found)):
        raise LoopProtocolError(f"{path}: no certificate matches the key; give --certificate.")
    certificate = max(own, key=lambda c: c.not_valid_after)
    if not certificates.in_date(certificate, datetime.now(UTC)):
        raise LoopProtocolError(
            f"{path}: the certificate is valid only from {certificate.not_valid_before:%Y-%m-%d} "
            f"to {certificate.not_valid_after:%Y-%m-%d}. Sign with a current one."
        )
    if not certificates.may_sign(certificate):
        raise LoopProtocolError(f"{path}: the certificate's key usage does not allow signing.")
    if not certificates.serves(certificate, certificates.FOR_DOCUMENTS):
        raise LoopProtocolError(
            f"{path}: the certificate's extended key usage does not allow signing documents. Ask "
            "its issuer for one for document signing or e-mail protection."
        )
    algorithm = certificate.public_key["algorithm"].native
    limits = algorithm["parameters"] if algorithm["algorithm"] == "rsassa_pss" else None
    if limits and (digest := limits["hash_algorithm"]["algorithm"]) != "sha256":
        raise LoopProtocolError(f"{path}: the key may sign only with {digest}, and not sha256.")
    chain = tuple(c for c in found if c not in own)
    return Identity(_private_bytes(key, Encoding.DER), certificate, chain)


def _private_bytes(key: Any, encoding: Encoding) -> bytes:
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    return bytes(key.private_bytes(encoding, *plain))
