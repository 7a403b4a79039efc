"""`render`: fresh, unsigned copies of a lock's or a run's document."""

from dataclasses import replace
from pathlib import Path

from loop_protocol.errors import LoopProtocolError
from loop_protocol.report.document import Callout
from loop_protocol.report.html import to_html
from loop_protocol.report.pdf import to_pdf
from loop_protocol.report.word import to_word
from loop_protocol.seal.writing import write_folder
from loop_protocol.workflow import records
from loop_protocol.workflow.stored import StoredLock, StoredRun
from loop_protocol.workflow.verify.procedure import require_verified

_COPY = Callout(
    "Unsigned copy", ["Rendered afresh from a sealed folder. Verify that folder, not this file."]
)


def render(path: Path, out: Path) -> list[str]:
    """The names of the files that it wrote."""
    if not isinstance(stored := require_verified(path), StoredLock | StoredRun):
        raise LoopProtocolError(f"{path} is not a lock or a run.")
    document = stored.document
    document = replace(document, blocks=[_COPY, *document.blocks])
    stem = "report" if isinstance(stored, StoredRun) else "plan"
    files = {
        f"{stem}.html": to_html(document),
        f"{stem}.pdf": to_pdf(document, records.now()),
        "tables.docx": to_word(document),
    }
    write_folder(out, files)
    return list(files)
