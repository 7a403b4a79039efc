from typing import Any

Certificate = Any


def fingerprint(certificate: Certificate) -> str:
    return str(certificate.sha256.hex())


def name_of(certificate: Certificate) -> str:
    subject = certificate.subject.native
    parts = [str(subject[key]) for key in ("common_name", "organization_name") if key in subject]
    return ", ".join(parts) or str(certificate.subject.human_friendly)
