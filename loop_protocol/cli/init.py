"""`init`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from loop_protocol.cli.terminal import say
from loop_protocol.errors import LoopProtocolError


class DesignType(StrEnum):
    BERNOULLI = "bernoulli"
    COMPLETE = "complete"
    BLOCKED = "blocked"
    PAIRED = "paired"
    PERMUTED_BLOCKS = "permuted_blocks"
    MINIMISATION = "minimisation"


def init(
    path: Annotated[
        Path | None, Argument(help="Where to write; by default plan.yaml, or example/.")
    ] = None,
    design: Annotated[DesignType, Option(help="How units are randomised.")] = DesignType.COMPLETE,
    cluster: Annotated[bool, Option("--cluster", help="Whole clusters are randomised.")] = False,
    pilot: Annotated[
        Path | None,
        Option(
            "--from",
            metavar="FILE",
            help="Draft the plan from an export, such as REDCap's, Qualtrics' or ADaM.",
        ),
    ] = None,
    dictionary: Annotated[
        Path | None,
        Option(metavar="FILE", help="A REDCap data dictionary, for labels, levels and ranges."),
    ] = None,
    example: Annotated[
        bool, Option("--example", help="Start a complete example study instead.")
    ] = False,
    out: Annotated[Path | None, Option(metavar="PATH", help="The same as giving PATH.")] = None,
) -> None:
    """Write a first plan, or a complete example study."""
    from loop_protocol.plan.placeholders import PLACEHOLDER
    from loop_protocol.workflow import init as workflow

    if path and out:
        raise LoopProtocolError("Give PATH or --out, not both.")
    if example and (pilot or dictionary or cluster or design != DesignType.COMPLETE):
        raise LoopProtocolError(
            "--example is a fixed study; leave out --design, --cluster, --from and --dictionary."
        )
    path = path or out or Path("example" if example else "plan.yaml")
    if example:
        workflow.write_example(path)
        say(
            f"Wrote a real trial's plan and data to {path}. In that folder, try:\n"
            "  loop-protocol lock plan.yaml --out lock\n"
            "  loop-protocol run lock data.csv --out run\n"
            "  loop-protocol verify run --data data.csv"
        )
    else:
        if kind := workflow.write_starter(path, design.value, cluster, pilot, dictionary):
            say(f"Recognised {kind}.")
        say(f"Wrote {path}. Settle each {PLACEHOLDER}, then: loop-protocol validate {path}")
