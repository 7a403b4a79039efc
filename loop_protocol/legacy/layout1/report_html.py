from functools import cache

import jinja2

from .report_document import Document
from .resources import TEMPLATES


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("document.html.j2")


def to_html(document: Document) -> bytes:
    return _template().render(document=document).encode(errors="replace")
