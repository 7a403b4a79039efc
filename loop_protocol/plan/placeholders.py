"""What `init` leaves for the analyst to settle."""

from loop_protocol.plan.yaml_source import decode

PLACEHOLDER = "CHANGE_ME"


def placeholders(source: bytes, name: str) -> list[str]:
    """One message for each line that still has one, in a value or in a comment."""
    return [
        f"{name}:{number}: still has the placeholder {PLACEHOLDER}; settle it, then remove the mark"
        for number, line in enumerate(decode(source, name).split("\n"), 1)
        if PLACEHOLDER in line
    ]
