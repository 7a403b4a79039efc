"""What a result records because of its kind of outcome, or its missing values."""

from loop_protocol.analysis.results.effects import Ratio, Record


class Bounds(Record):
    """The lowest and highest unadjusted difference that the missing outcomes allow."""

    low: float
    high: float


class OutcomeDetails(Record):
    risk_ratio: Ratio | None
    """For binary outcomes, where both adjusted risks allow one."""
    odds_ratio: Ratio | None
    bounds: Bounds | None
    """Where outcomes are missing and the outcome is binary or has a range."""
