"""The planned size of the trial, and what it assumes."""

from collections.abc import Iterator

from loop_protocol.plan.models import Plan
from loop_protocol.plan.phrases import figure
from loop_protocol.report.document import Block, Paragraph
from loop_protocol.report.prose.study import paragraphs


def sample_size_blocks(plan: Plan) -> Iterator[Block]:
    if planned := plan.sample_size:
        unit = "clusters" if plan.design.cluster else "participants"
        yield Paragraph(
            f"The plan is for {planned.size:,} {unit}, to detect an effect of "
            f"{figure(planned.effect)}."
        )
        yield from paragraphs(planned.rationale)
