"""Rules for tables and variables."""

from loop_protocol.plan.models import Data
from loop_protocol.plan.soundness.common import Problems
from loop_protocol.problems import Problem


def _tables(data: Data) -> Problems:
    if (data.long or data.table) and not data.id:
        yield Problem(("data", "id"), "is missing; it is what joins a participant's rows")


RULES = (_tables,)
