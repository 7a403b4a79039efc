import json
from dataclasses import asdict, replace
from datetime import datetime
from functools import cache
from importlib.resources import files

import typst

from .report_document import Document, Paragraph
from .resources import TEMPLATES

FONT_PACKAGE = "noto_cjk_sans_otc"
_NO_GLYPH = "Some characters are in none of this PDF's fonts, and are shown by their Unicode numbers. The HTML version shows them as written."
_PROBE = b"#sys.inputs.text"


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False, font_paths=[str(files(FONT_PACKAGE))])


def to_pdf(document: Document, time: datetime) -> bytes:
    source = (TEMPLATES / "document.typ").read_bytes()
    try:
        return _compile(source, _as_json(document), time)
    except typst.TypstError:
        pass
    noted = _as_json(replace(document, blocks=[*document.blocks, Paragraph(_NO_GLYPH, "note")]))
    lacking = _without_glyphs(sorted({c for c in noted if c > "~"}), time)
    noted = noted.translate({ord(c): f"[U+{ord(c):04X}]" for c in lacking})
    try:
        return _compile(source, noted, time)
    except typst.TypstError:
        return _compile(source, noted, time, archival=False)


def _as_json(document: Document) -> str:
    text = json.dumps(asdict(document), ensure_ascii=False)
    return text.encode(errors="replace").decode()


def _compile(source: bytes, text: str, time: datetime, archival: bool = True) -> bytes:
    pdf = typst.compile(
        source,
        font_paths=_fonts(),
        sys_inputs={"text": text},
        pdf_standards=["a-2b"] if archival else [],
        timestamp=int(time.timestamp()),
    )
    assert isinstance(pdf, bytes)
    return pdf


def _without_glyphs(characters: list[str], time: datetime) -> list[str]:
    try:
        _compile(_PROBE, " ".join(characters), time)
    except typst.TypstError:
        if (half := (len(characters) // 2)) == 0:
            return characters
        return _without_glyphs(characters[:half], time) + _without_glyphs(characters[half:], time)
    return []
