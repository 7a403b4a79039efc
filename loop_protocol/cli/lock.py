"""`lock` and `amend`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from loop_protocol.cli import options
from loop_protocol.cli.sealing import working
from loop_protocol.cli.terminal import say, say_json, warn

if TYPE_CHECKING:
    from loop_protocol.workflow.lock import Lock


def _print_lock(made: "Lock", json: bool) -> None:
    for line in made.advice:
        warn(line, "Note")
    for line in made.warnings:
        warn(line)
    if json:
        say_json(asdict(made) | {"power": made.power and made.power.model_dump()})
    else:
        power = f"Power at the planned size: {made.power.power:.0%}\n" if made.power else ""
        say(
            f"Locked into {made.path}, signed by {made.signer}.\nPlan hash: {made.plan_hash}\n"
            f"{power}\nFor OSF, ClinicalTrials.gov or the AEA registry:\n\n{made.registry_text}"
        )


def lock(
    plan: options.PlanFile,
    out: options.Out,
    identity: options.Identity = None,
    certificate: options.Certificate = None,
    timestamp_url: options.TimestampUrl = None,
    timestamp_request: options.TimestampRequest = None,
    json: options.Json = False,
) -> None:
    """Try a plan on dummy data, then sign and seal it."""
    from loop_protocol.workflow import lock as workflow

    with working(out, timestamp_url, timestamp_request) as progress:
        made = workflow.lock(
            plan,
            out,
            identity=identity,
            certificate=certificate,
            timestamp_url=timestamp_url,
            progress=progress,
        )
    _print_lock(made, json)


def amend(
    lock: options.LockFolder,
    plan: Annotated[Path, Argument(metavar="NEW_PLAN", help="The changed plan's YAML file.")],
    reason: Annotated[str, Option(metavar="TEXT", help="Why the plan changes.")],
    out: options.Out,
    outcomes_seen: Annotated[
        bool | None,
        Option(
            "--outcomes-seen/--outcomes-not-seen",
            help="Whether anyone involved has seen outcomes. Unless you say not, they count as "
            "seen.",
        ),
    ] = None,
    identity: options.Identity = None,
    certificate: options.Certificate = None,
    timestamp_url: options.TimestampUrl = None,
    timestamp_request: options.TimestampRequest = None,
    json: options.Json = False,
) -> None:
    """Lock a changed plan, keeping the old one inside."""
    from loop_protocol.workflow import lock as workflow

    with working(out, timestamp_url, timestamp_request) as progress:
        made = workflow.amend(
            lock, plan, out, reason=reason, outcomes_seen=outcomes_seen is not False,
            identity=identity, certificate=certificate, timestamp_url=timestamp_url,
            progress=progress,
        )  # fmt: skip
    if outcomes_seen is None:
        warn(
            "This lock says that outcomes had been seen. If they had not, amend the old lock "
            "again with --outcomes-not-seen."
        )
    _print_lock(made, json)
