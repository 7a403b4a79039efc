"""`verify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from loop_protocol.cli import options
from loop_protocol.cli.terminal import TerminalProgress, say, say_json


def verify(
    path: Annotated[
        Path,
        Argument(
            metavar="LOCK_OR_RUN",
            help="A sealed folder, a zip of one, or a signed PDF or HTML file.",
        ),
    ],
    data: Annotated[
        Path | None, Option(metavar="FILE", help="Rerun on these data and compare.")
    ] = None,
    plan_hash: Annotated[
        list[str] | None,
        Option(metavar="HEX", help="The hash in the registry. Repeat for amendments."),
    ] = None,
    trust: Annotated[
        list[Path] | None,
        Option(metavar="CERT", help="A signer's certificate, or their CA's. Repeat for each."),
    ] = None,
    trust_timestamp: Annotated[
        list[Path] | None,
        Option(metavar="CERT", help="A timestamp authority's certificate, or its CA's."),
    ] = None,
    strict: Annotated[
        bool, Option("--strict", help="Fail on anything that was not shown.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="Write your own signed record of the checks.")
    ] = None,
    identity: options.Identity = None,
    certificate: options.Certificate = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Check a lock, run or report, and say what was not shown."""
    from loop_protocol.workflow.verify import command

    with TerminalProgress() as progress:
        account = command.verify(
            path, data, plan_hash=plan_hash or (), trust=trust or (),
            trust_timestamp=trust_timestamp or (), strict=strict, check=False, out=out,
            identity=identity, certificate=certificate, threads=threads, scheduler=scheduler,
            progress=progress,
        )  # fmt: skip
    if json:
        say_json(account.to_dict())
    else:
        say(repr(account) + (f"\nYour signed record: {out}" if out else ""))
    raise Exit(0 if account.ok else 1)
