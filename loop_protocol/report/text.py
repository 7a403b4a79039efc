"""A plan's document, or a table, as plain text."""

import textwrap
from collections.abc import Iterator

from loop_protocol.report.document import (
    Block,
    Callout,
    Document,
    Facts,
    Heading,
    Items,
    Paragraph,
    Table,
)

_WIDTH = 96


def to_text(document: Document) -> str:
    blocks = [f"{document.genre}: {document.title}", *map(block_text, document.blocks)]
    return "\n\n".join(filter(None, blocks))


def block_text(block: Block) -> str:
    if isinstance(block, Heading):
        return f"{block.text}\n{'-' * len(block.text)}"
    if isinstance(block, Paragraph):
        return textwrap.indent(block.text, "    ") if block.kind == "code" else _wrapped(block.text)
    if isinstance(block, Callout):
        return "\n".join([f"{block.title}:", *(_wrapped(line, "  ", "  ") for line in block.lines)])
    if isinstance(block, Facts):
        return "\n".join(_wrapped(f"{fact.term}: {fact.text}", "", "  ") for fact in block.facts)
    if isinstance(block, Items):
        numbered = enumerate(block.items, 1)
        return "\n".join(_wrapped(item, f"{number:>3}. ", " " * 5) for number, item in numbered)
    if isinstance(block, Table):
        note = [_wrapped(block.note, "  ", "  ")] if block.note else []
        return "\n".join([f"{block.caption}:", *_table(block), *note])
    return ""


def _wrapped(text: str, first: str = "", later: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def _table(table: Table) -> Iterator[str]:
    header, *rows = (
        [" ".join(cell.split("\n")) for cell in r] for r in (table.header, *table.rows)
    )
    full = [row for row in (header, *rows) if len(row) > 1]
    widths = [max(map(len, column)) for column in zip(*full, strict=True)]
    if table.text_columns == len(widths) and sum(widths) > _WIDTH:
        for name, *cells in table.rows:
            told = (f"{h.lower()}: {c}" for h, c in zip(table.header[1:], cells, strict=True) if c)
            yield _wrapped(f"{name}. {'. '.join(told)}", "  ", "    ")
        return
    for row in (header, *rows):
        padded = (
            cell.ljust(width) if index < table.text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=False))
        )
        yield f"  {'  '.join(padded)}".rstrip()
