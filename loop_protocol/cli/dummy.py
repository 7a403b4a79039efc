"""`dummy`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from loop_protocol.cli import options
from loop_protocol.cli.terminal import reader_may_leave, say
from loop_protocol.errors import LoopProtocolError


def dummy(
    plan: options.AnyPlan,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A new CSV file; by default, stdout.")
    ] = None,
    size: Annotated[
        int | None,
        Option("--size", "--rows", min=1, metavar="N", help="Participants, or clusters."),
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="N", help="Another number gives other data.")] = 0,
) -> None:
    """Write synthetic data that fit a plan."""
    from loop_protocol.data.synthetic.dummy import dummy_csv
    from loop_protocol.seal.writing import write_file
    from loop_protocol.workflow.show import plan_at

    if out and out.suffix.lower() not in (".csv", ".txt", ""):
        raise LoopProtocolError(
            f"Dummy data are written as CSV; end the name in .csv, not {out.suffix}."
        )
    content = dummy_csv(plan_at(plan), size, seed)
    if out:
        write_file(out, content)
        say(f"Wrote {out}. Its values are made up, and treatment changes none of them.")
    else:
        with reader_may_leave(sys.stdout):
            sys.stdout.buffer.write(content)
