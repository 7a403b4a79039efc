"""`show` and `diff`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from loop_protocol.cli import options
from loop_protocol.cli.terminal import say, say_json, warn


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
    from loop_protocol.workflow import show as workflow

    if out:
        workflow.save_document(workflow.plan_document_at(plan), out)
    if json:
        say_json(workflow.plan_at(plan).model_dump(mode="json"))
    else:
        say(f"Wrote {out}." if out else to_text(workflow.plan_document_at(plan)))


def diff(
    old: Annotated[Path, Argument(help="A plan, lock or run.")],
    new: Annotated[Path, Argument(help="Another.")],
    json: options.Json = False,
) -> None:
    """Show how two plans differ, field by field."""
    from loop_protocol.plan.diff import changes, engine_change
    from loop_protocol.workflow.show import plan_at

    found = changes(*(plans := (plan_at(old), plan_at(new))))
    if note := engine_change(*plans):
        warn(note, "Note")
    if json:
        say_json([asdict(change) for change in found])
    else:
        say(
            "\n".join(f"{c.field}: {c.old} -> {c.new}" for c in found) or "The plans mean the same."
        )
