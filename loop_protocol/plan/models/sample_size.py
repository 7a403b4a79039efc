"""The planned size of the trial, and what it assumes."""

from typing import Annotated

from pydantic import Field

from loop_protocol.strict import READ_WHOLE, Model, Number, Text


class SampleSize(Model):
    size: Annotated[int, Field(ge=4, le=1_000_000), READ_WHOLE]
    """Participants, or clusters, in all arms."""
    effect: Number
    """The effect that the trial is to detect."""
    rationale: Text | None = None
    """Where the assumptions come from."""
