"""What the plan says about the study itself."""

import re
from collections.abc import Iterator

from loop_protocol.plan.models import Plan, Study
from loop_protocol.report import provenance
from loop_protocol.report.document import Block, Fact, Facts, Heading, Items, Paragraph
from loop_protocol.report.names import capital

_OPENING = ("background", "introduction", "rationale")


def title_facts(plan: Plan, plan_hash: str) -> Facts:
    *facts, hashed = provenance.study_facts(plan, plan_hash).facts
    version = plan.study.protocol_version
    return Facts([*facts, *([Fact("Protocol version", version)] if version else []), hashed])


def paragraphs(text: str | None) -> list[Block]:
    parts = re.split(r"\n\s*\n", text or "")
    return [Paragraph(" ".join(part.split())) for part in parts if part.strip()]


def objectives(study: Study, level: int = 1) -> Iterator[Block]:
    if study.objectives:
        yield Heading("Objectives", level)
        yield Items(list(study.objectives))


def roles(study: Study, level: int = 1) -> Iterator[Block]:
    if study.roles:
        yield Heading("Roles", level)
        yield Facts([Fact(capital(role), holder) for role, holder in sorted(study.roles.items())])


def sections(study: Study, opening: bool, level: int = 1) -> Iterator[Block]:
    """The free sections that set the scene, or the rest."""
    for section in study.sections:
        if section.title.casefold().startswith(_OPENING) == opening:
            yield Heading(section.title, level)
            yield from paragraphs(section.text)


def dates(study: Study) -> str:
    days = (
        ("Enrolment begins on", study.enrolment_date),
        ("Unblinding is on", study.unblinding_date),
    )
    return " ".join(f"{event} {day}." for event, day in days if day)


def blinding(study: Study) -> Iterator[Block]:
    if study.blinding:
        yield from paragraphs(f"Blinding: {study.blinding}")
