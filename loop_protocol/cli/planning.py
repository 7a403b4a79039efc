"""Commands for writing and reading plans."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from loop_protocol.cli import options
from loop_protocol.cli.terminal import say, say_json, warn
from loop_protocol.errors import LoopProtocolError


class DesignType(StrEnum):
    BERNOULLI = "bernoulli"
    COMPLETE = "complete"
    BLOCKED = "blocked"
    PAIRED = "paired"


def init(
    path: Annotated[
        Path | None, Argument(help="Where to write; by default plan.yaml, or example/.")
    ] = None,
    design: Annotated[DesignType, Option(help="How units are randomised.")] = DesignType.COMPLETE,
    cluster: Annotated[bool, Option("--cluster", help="Whole clusters are randomised.")] = False,
    pilot: Annotated[
        Path | None, Option("--from", metavar="FILE", help="Draft the column lists from this file.")
    ] = None,
    example: Annotated[
        bool, Option("--example", help="Start a complete example study instead.")
    ] = False,
    out: Annotated[Path | None, Option(metavar="PATH", help="The same as giving PATH.")] = None,
) -> None:
    """Write a first plan, or a complete example study."""
    from loop_protocol.plan.placeholders import PLACEHOLDER
    from loop_protocol.workflow import starting

    if path and out:
        raise LoopProtocolError("Give PATH or --out, not both.")
    if example and (pilot or cluster or design != DesignType.COMPLETE):
        raise LoopProtocolError(
            "--example is a fixed study; leave out --design, --cluster and --from."
        )
    path = path or out or Path("example" if example else "plan.yaml")
    if example:
        starting.write_example(path)
        say(
            f"Wrote a real trial's plan and data to {path}. In that folder, try:\n"
            "  loop-protocol lock plan.yaml --out lock\n"
            "  loop-protocol run lock data.csv --out run\n"
            "  loop-protocol verify run --data data.csv"
        )
    else:
        starting.write_starter(path, design.value, cluster, pilot)
        say(f"Wrote {path}. Settle each {PLACEHOLDER}, then: loop-protocol validate {path}")


def validate(
    plan: options.AnyPlan,
    data: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also check this file. No outcome is shown by arm."),
    ] = None,
    columns: options.Columns = None,
    json: options.Json = False,
) -> None:
    """Check a plan, and optionally a data file against it."""
    from loop_protocol.plan import canonical_bytes, parse_plan, plan_hash, read_source
    from loop_protocol.plan.advice import advise
    from loop_protocol.plan.placeholders import placeholders

    if columns and not data:
        raise LoopProtocolError("--columns goes with --data.")
    if plan.is_dir() or plan.suffix.lower() == ".zip":
        from loop_protocol.workflow.showing import plan_at

        parsed, unfinished, advice = plan_at(plan), [], []
    else:
        parsed = parse_plan(source := read_source(plan), str(plan))
        advice = [*(unfinished := placeholders(source, str(plan))), *advise(parsed)]
    summary: dict[str, Any] = {}
    if data:
        from loop_protocol.workflow.rehearsing import blind_summary

        summary = blind_summary(parsed, data, columns)
    hashed = plan_hash(canonical_bytes(parsed))
    if json:
        say_json({"valid": True, "plan_hash": hashed, "advice": advice, "data": summary or None})
        return
    for line in advice:
        warn(line, "Note")
    if unfinished:
        say(f"{plan} is valid, but cannot be locked until its placeholders are replaced.")
    else:
        say(f"{plan} is valid.\nPlan hash: {hashed}")
    if summary:
        _print_summary(data, summary)


def _print_summary(data: Path | None, summary: dict[str, Any]) -> None:
    say(f"{data} fits the plan: {summary['rows']:,} rows. {'. '.join(summary['read_as'])}.")
    for title, key in (
        ("Not eligible", "ineligible"),
        ("Eligible", "eligible"),
        ("Missing, all arms together", "missing_outcomes"),
    ):
        if summary[key]:
            say(
                f"{title}: "
                + "; ".join(f"{name} ({rows:,})" for name, rows in summary[key].items())
            )
    say(f"Table hash: {summary['table_hash']}")
    for warning in summary["warnings"]:
        warn(warning)


def show(
    plan: options.AnyPlan,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write a .html or .pdf file instead.")
    ] = None,
    json: Annotated[
        bool, Option("--json", help="Print the plan with every default filled in.")
    ] = False,
) -> None:
    """Show a plan or lock as a statistical analysis plan in prose."""
    from loop_protocol.report.text import to_text
    from loop_protocol.workflow import showing

    if out:
        showing.save_document(showing.plan_document_at(plan), out)
    if json:
        say_json(showing.plan_at(plan).model_dump(mode="json"))
    else:
        say(f"Wrote {out}." if out else to_text(showing.plan_document_at(plan)))


def diff(
    old: Annotated[Path, Argument(help="A plan, lock or run.")],
    new: Annotated[Path, Argument(help="Another.")],
    json: options.Json = False,
) -> None:
    """Show how two plans differ, field by field."""
    from loop_protocol.plan.diff import changes
    from loop_protocol.workflow.showing import plan_at

    found = changes(plan_at(old), plan_at(new))
    if json:
        say_json([asdict(change) for change in found])
    else:
        say(
            "\n".join(f"{c.field}: {c.old} -> {c.new}" for c in found) or "The plans mean the same."
        )
