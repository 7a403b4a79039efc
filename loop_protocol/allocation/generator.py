"""Everything that follows from the secret, as protocol/allocation.md specifies it."""

import hmac
import secrets
from collections.abc import Sequence

from loop_protocol.data.values.labels import FLAGS, label_key

_WORDS = 2**256
_JOIN = " / "


def fresh_secret() -> str:
    return secrets.token_hex(32)


def _keyed(secret: str, message: str) -> bytes:
    return hmac.digest(bytes.fromhex(secret), message.encode(), "sha256")


def name_key(name: str) -> str:
    """One spelling for an id or a stratum, whichever way an export writes it."""
    keys = map(label_key, name.split(_JOIN))
    return _JOIN.join(FLAGS.get(key, key) for key in keys)


def stratum_name(levels: Sequence[str]) -> str:
    """As a table names a combination of levels."""
    return _JOIN.join(levels)


def pseudonym(secret: str, name: str) -> str:
    return _keyed(secret, f"name:{name_key(name)}")[:16].hex()


class Stream:
    """One stratum's random numbers."""

    def __init__(self, secret: str, stratum: str) -> None:
        self._secret, self._stratum, self._used = secret, stratum, 0

    def word(self) -> int:
        self._used += 1
        return int.from_bytes(_keyed(self._secret, f"draw:{self._stratum}:{self._used}"), "big")

    def below(self, bound: int) -> int:
        # Words past the last whole multiple would favour the small remainders.
        while (word := self.word()) >= _WORDS - _WORDS % bound:
            pass
        return word % bound

    def shuffle(self, items: list[int]) -> None:
        for last in range(len(items) - 1, 0, -1):
            other = self.below(last + 1)
            items[last], items[other] = items[other], items[last]
