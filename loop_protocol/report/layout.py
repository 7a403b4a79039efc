"""Fingerprints of everything that decides a document's bytes, apart from its content."""

import hashlib
from functools import cache
from pathlib import Path

from loop_protocol.plan import diff, phrases
from loop_protocol.report.pdf import FONT_PACKAGE
from loop_protocol.resources import TEMPLATES, version

NUMBER = 2
# The tests show that these set the same pages. `pyproject.toml` pins the last.
TYPESETTERS = ("typst 0.15.0", "typst 0.15.2")


def typesetter() -> str:
    return f"typst {version('typst')}"


@cache
def fingerprints() -> dict[str, str]:
    """By file type. A verifier with the same fingerprint must render the same bytes."""
    code = [*Path(__file__).parent.glob("*.py"), Path(diff.__file__), Path(phrases.__file__)]
    sources = [
        p.read_bytes() for p in sorted([*code, *TEMPLATES.glob("document.*")], key=lambda p: p.name)
    ]
    html = hashlib.sha256(b"\0".join(sources).replace(b"\r\n", b"\n"))
    pdf = html.copy()
    pdf.update(" ".join(map(version, ("typst", "pyhanko", FONT_PACKAGE))).encode())
    return {"html": html.hexdigest(), "pdf": pdf.hexdigest()}
