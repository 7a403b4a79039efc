"""`render`."""

from loop_protocol.cli import options
from loop_protocol.cli.terminal import say


def render(sealed: options.Sealed, out: options.Out) -> None:
    """Render a verified lock or run afresh, unsigned."""
    from loop_protocol.workflow import show as workflow

    workflow.render(sealed, out)
    say(f"Wrote unsigned HTML and PDF copies to {out}.")
