"""What each test vector is made from. A module gives `VECTORS`, and `DATA` by file name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Plan = dict[str, Any]


@dataclass(frozen=True)
class Amendment:
    plan: Plan
    reason: str
    outcomes_seen: bool


@dataclass(frozen=True)
class Vector:
    name: str
    """`TOPIC-IMPUTER`."""
    plan: Plan
    data: str = "data.csv"
    amendments: Sequence[Amendment] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    """For `run`."""
    authority: str | None = None
    """Timestamp every step and countersign the first lock. This file gets the authority's root."""
    audit: str | None = None
    """The name of an audit record to make of the run."""
