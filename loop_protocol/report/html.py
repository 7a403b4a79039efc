"""A document as one self-contained page."""

from functools import cache
from typing import Any

import jinja2
from jinja2.bccache import Bucket

from loop_protocol import kept
from loop_protocol.report.document import Document
from loop_protocol.resources import TEMPLATES

_OPTIONS: dict[str, Any] = {
    "autoescape": True,
    "undefined": jinja2.StrictUndefined,
    "trim_blocks": True,
    "lstrip_blocks": True,
    "keep_trailing_newline": True,
}


class _KeptTemplates(jinja2.BytecodeCache):
    def get_source_checksum(self, source: str) -> str:
        """Jinja's own would miss a change of release or of options."""
        return super().get_source_checksum(f"{jinja2.__version__} {_OPTIONS} {source}")

    def load_bytecode(self, bucket: Bucket) -> None:
        if content := kept.load(kept.beside(__file__, f".{bucket.key}")):
            bucket.bytecode_from_string(content)

    def dump_bytecode(self, bucket: Bucket) -> None:
        kept.save(kept.beside(__file__, f".{bucket.key}"), bucket.bytecode_to_string())


@cache
def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(TEMPLATES)
    environment = jinja2.Environment(loader=loader, bytecode_cache=_KeptTemplates(), **_OPTIONS)
    return environment.get_template("document.html.j2")


def to_html(document: Document) -> bytes:
    return _template().render(document=document).encode(errors="replace")
