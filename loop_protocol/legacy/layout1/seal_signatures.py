from dataclasses import dataclass

from .seal_certificates import Certificate


@dataclass(frozen=True)
class Signer:
    certificate: Certificate
    chain: tuple[Certificate, ...]
