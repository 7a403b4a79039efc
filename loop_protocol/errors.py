"""The errors a user can cause. Each message names the cause and, where there is one, the remedy."""

import re
from typing import Any


class LoopProtocolError(Exception):
    """Base of every error that is shown as a message instead of a traceback."""

    exit_code = 2


class PlanError(LoopProtocolError, ValueError):
    """The plan cannot be read, or could not give a sound analysis."""


class DataError(LoopProtocolError, ValueError):
    """The data cannot be read, or do not fit the plan or design."""

    @property
    def without_rows(self) -> str:
        """The first cause, without the rows and values that could identify a participant."""
        return re.split(r": row \d", str(self).partition("\n")[0])[0]


class VerificationError(LoopProtocolError):
    """A lock, run or report is not what its signature says it is."""

    exit_code = 1

    def __init__(self, message: str, verification: Any = None) -> None:
        super().__init__(message)
        self.verification = verification


class UpgradeError(LoopProtocolError):
    """A later release wrote it, so this one can say neither that it is sound nor that it is not."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}. Upgrade loop-protocol.")
