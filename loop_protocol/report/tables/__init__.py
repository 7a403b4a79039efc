"""The tables of a report."""

from loop_protocol.report.tables.effects import estimates

__all__ = ["estimates"]
