"""Who took part, by arm."""

from loop_protocol.analysis.results.effects import Excluded, Record
from loop_protocol.strict import later


class Tally(Record):
    name: str
    rows: int


class ArmCount(Record):
    arm: str
    eligible: int
    clusters: int | None
    withdrawals: tuple[Tally, ...] = later(())
    """By reason."""
    populations: tuple[Tally, ...] = later(())
    """Members of each named population."""


class Flow(Record):
    """Every row of the file is ineligible, without an arm, or in one of the arms."""

    rows: int
    ineligible: tuple[Excluded, ...]
    arms: tuple[ArmCount, ...]
    unassigned: int = later(0)
    """Eligible rows with no arm."""


class BaselineCell(Record):
    arm: str
    n: int
    """Rows with a value (numeric), or at this level (categorical)."""
    missing: int
    mean: float | None
    """The mean, or the level's share of the rows with a value."""
    sd: float | None


class BaselineRow(Record):
    """A numeric covariate, or one level of a categorical one, among eligible rows."""

    column: str
    level: str | None
    arms: tuple[BaselineCell, ...]
    standardised_differences: tuple[float | None, ...]
    """One for each of the plan's comparisons."""


class HarmCell(Record):
    arm: str
    at_risk: int
    """Members of the population for whom it is known."""
    participants: int
    """Those who had it."""
    events: int
    missing: int


class HarmRow(Record):
    """One of the plan's harms."""

    column: str
    arms: tuple[HarmCell, ...]
