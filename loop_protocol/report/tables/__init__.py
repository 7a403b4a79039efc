"""The tables of a report."""

from loop_protocol.report.tables.checks import sensitivity
from loop_protocol.report.tables.effects import compliers, estimates, interactions

__all__ = ["compliers", "estimates", "interactions", "sensitivity"]
