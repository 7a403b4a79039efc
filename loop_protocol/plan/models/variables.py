"""Variables: columns that the plan makes from the export."""

from loop_protocol.plan.models.filters import Filters
from loop_protocol.strict import Label, Model


class Variable(Model):
    """One value for each participant."""

    table: Label | None = None
    """The table to read; by default, the main one."""
    column: Label | None = None
    where: Filters = ()
    """Only rows that pass are used."""
