from dataclasses import dataclass
from datetime import datetime

from .seal_signatures import Signer


@dataclass(frozen=True)
class Timestamp:
    time: datetime
    authority: Signer
    nonce: int | None
