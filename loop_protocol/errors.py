"""The errors a user can cause. Each message names the cause and, where there is one, the remedy."""


class LoopProtocolError(Exception):
    """Base of every error that is shown as a message instead of a traceback."""

    exit_code = 2


class PlanError(LoopProtocolError, ValueError):
    """The plan cannot be read, or could not give a sound analysis."""


class DataError(LoopProtocolError, ValueError):
    """The data cannot be read, or do not fit the plan or design."""


class VerificationError(LoopProtocolError):
    """A lock, run or report is not what its signature says it is."""

    exit_code = 1
