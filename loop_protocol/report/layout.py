"""Which layout this package renders. See `protocol/layouts.md` before changing either value."""

from loop_protocol.resources import version

NUMBER = 2
# The vectors show that these set the same pages. `pyproject.toml` pins the last.
TYPESETTERS = ("typst 0.15.0", "typst 0.15.2")


def typesetter() -> str:
    return f"typst {version('typst')}"
