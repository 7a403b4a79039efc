"""Commands that sign."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from loop_protocol.cli import options
from loop_protocol.cli.terminal import TerminalProgress, say, say_json, warn
from loop_protocol.errors import LoopProtocolError

if TYPE_CHECKING:
    from loop_protocol.workflow.locking import Lock


@contextmanager
def _working(out: Path, url: str | None, request: Path | None) -> Iterator[TerminalProgress]:
    """Show progress, and afterwards write the timestamp request if one was asked for."""
    from loop_protocol.seal.writing import check_free
    from loop_protocol.workflow.endorsing import write_timestamp_request

    check_free(out)
    if request:
        if url or out.resolve() in (request.resolve(), *request.resolve().parents):
            raise LoopProtocolError(
                "--timestamp-request goes outside --out, and without --timestamp-url."
            )
        check_free(request)
    with TerminalProgress() as progress:
        yield progress
        if request:
            write_timestamp_request(out, request)
            progress.note(
                f"Have an authority answer {request}. Then, with the same identity: loop-protocol "
                f"timestamp {out} --reply FILE --out NEW"
            )


def _print_lock(made: "Lock", json: bool) -> None:
    for line in made.advice:
        warn(line, "Note")
    if json:
        say_json(asdict(made))
    else:
        say(
            f"Locked into {made.path}, signed by {made.signer}.\nPlan hash: {made.plan_hash}\n\n"
            f"For OSF, ClinicalTrials.gov or the AEA registry:\n\n{made.registry_text}"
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
    from loop_protocol.workflow import locking

    with _working(out, timestamp_url, timestamp_request) as progress:
        made = locking.lock(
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
    from loop_protocol.workflow import locking

    with _working(out, timestamp_url, timestamp_request) as progress:
        made = locking.amend(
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


def run(
    lock: options.LockFolder,
    data: Annotated[
        Path, Argument(metavar="DATA", help="Text, Excel, Stata, SPSS, SAS or Parquet.")
    ],
    out: options.Out,
    columns: options.Columns = None,
    unit_effects: Annotated[
        bool,
        Option("--unit-effects", help="Also write each participant's id and estimated effect."),
    ] = False,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    identity: options.Identity = None,
    certificate: options.Certificate = None,
    timestamp_url: options.TimestampUrl = None,
    timestamp_request: options.TimestampRequest = None,
    json: options.Json = False,
) -> None:
    """Run a lock on the trial's data, and sign the report."""
    from loop_protocol.workflow import running

    with _working(out, timestamp_url, timestamp_request) as progress:
        made = running.run(
            lock, data, out, columns=columns, unit_effects=unit_effects, identity=identity,
            certificate=certificate, timestamp_url=timestamp_url, threads=threads,
            scheduler=scheduler, progress=progress,
        )  # fmt: skip
    for warning in made.warnings:
        warn(warning)
    if json:
        say_json(made.details.model_dump(mode="json"))
    else:
        say(f"{made.summary()}\n\nSigned report: {out / 'report.html'} and report.pdf")


def keygen(
    name: Annotated[
        str | None, Option(metavar="TEXT", help="The signer's name; by default, your user name.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write it here, to use with --identity.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Create a signing identity."""
    from loop_protocol.seal import certificates, identity
    from loop_protocol.seal.writing import check_free

    path = out or identity.default_path()
    if not out and path.exists():
        raise LoopProtocolError(f"You already have an identity, {path}. For another, give --out.")
    check_free(public := identity.certificate_path(path))
    made = identity.create_identity(path, name).certificate
    if json:
        say_json(
            {"identity": path, "certificate": public, "fingerprint": certificates.fingerprint(made)}
        )
    else:
        say(
            f"Created {path} for {certificates.describe(made)}.\nKeep it private and back it up; "
            f"give auditors {public}."
        )


def countersign(
    sealed: options.Sealed,
    out: options.Out,
    identity: options.Identity = None,
    certificate: options.Certificate = None,
    timestamp_url: options.TimestampUrl = None,
) -> None:
    """Add your signature to a lock or run, in a new copy."""
    from loop_protocol.workflow import endorsing
    from loop_protocol.workflow.sealing import Sealer

    with TerminalProgress() as progress:
        endorsing.countersign(
            sealed, Sealer.prepare(out, identity, certificate, timestamp_url, progress)
        )
    say(f"Countersigned into {out}. The plan hash is unchanged.")


def timestamp(
    sealed: options.Sealed,
    request: Annotated[
        Path | None, Option(metavar="FILE", help="Write a request, to take to an authority.")
    ] = None,
    reply: Annotated[
        Path | None, Option(metavar="FILE", help="Seal in the authority's reply.")
    ] = None,
    timestamp_url: options.TimestampUrl = None,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="A new folder for the timestamped copy.")
    ] = None,
    identity: options.Identity = None,
    certificate: options.Certificate = None,
) -> None:
    """Timestamp a lock or run afterwards, in a new copy."""
    from loop_protocol.workflow import endorsing
    from loop_protocol.workflow.sealing import Sealer

    if request and not (reply or timestamp_url or out):
        endorsing.write_timestamp_request(sealed, request)
        say(f"Wrote {request}. It holds only a hash.")
    elif out and not request and bool(reply) != bool(timestamp_url):
        with TerminalProgress() as progress:
            endorsing.add_timestamp(
                sealed, reply, Sealer.prepare(out, identity, certificate, timestamp_url, progress)
            )
        say(f"Timestamped into {out}. The plan hash is unchanged.")
    else:
        raise LoopProtocolError(
            "Give --request FILE alone, or --out with --reply FILE or --timestamp-url URL."
        )
