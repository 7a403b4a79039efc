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
        Path | None,
        Option(
            metavar="PATH",
            help="A new CSV file, or a folder or zip for several tables; by default, stdout.",
        ),
    ] = None,
    size: Annotated[
        int | None,
        Option("--size", "--rows", min=1, metavar="N", help="Participants, or clusters."),
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="N", help="Another number gives other data.")] = 0,
) -> None:
    """Write synthetic data that fit a plan."""
    from loop_protocol.data.synthetic.dummy import dummy_files
    from loop_protocol.seal.writing import write_file, write_folder
    from loop_protocol.workflow.show import plan_at

    parsed, ending = plan_at(plan), out.suffix.lower() if out else ""
    if ending not in (".csv", ".txt", ".zip", ""):
        raise LoopProtocolError(
            f"Dummy data are written as CSV; end the name in .csv, not {ending}."
        )
    files = dummy_files(parsed, size, seed)
    if out and (ending == ".zip" or (parsed.data.table and not ending)):
        write_folder(out, files)
    elif len(files) > 1:
        raise LoopProtocolError(
            f"This plan reads {len(files)} tables. Give `--out` a new folder, or a name in .zip."
        )
    elif out:
        write_file(out, b"".join(files.values()))
    else:
        with reader_may_leave(sys.stdout):
            sys.stdout.buffer.write(b"".join(files.values()))
        return
    say(f"Wrote {out}. Its values are made up, and treatment changes none of them.")
