"""How the data differ from the list. It is published, so it holds counts and names no one."""

from typing import Literal

from loop_protocol.allocation.opening import Part

Matching = Literal["name", "allocation_number", "order", "name_order", "counts"]
Kind = Literal[
    "wrong_arm", "not_listed", "wrong_stratum", "wrong_chances", "shared_place", "out_of_turn",
    "unused_place",
]  # fmt: skip


class Departure(Part):
    kind: Kind
    listed: str | None
    """The arm on the list."""
    recorded: str | None
    """The arm in the data."""
    count: int


class Departures(Part):
    matched_by: Matching
    clusters: bool
    """Whether the counts are of clusters."""
    checked: int
    eligible_only: bool
    """The ineligible rows could not be read, so any places that they took are not known."""
    block_sizes: tuple[int, ...]
    found: tuple[Departure, ...]

    @property
    def total(self) -> int:
        return sum(departure.count for departure in self.found)
