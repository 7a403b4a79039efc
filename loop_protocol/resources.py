"""Where the shipped templates are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent

# A wheel carries them inside the package; a checkout keeps them beside it.
TEMPLATES = next(
    folder / "templates"
    for folder in (_PACKAGE, _PACKAGE.parent)
    if (folder / "templates").is_dir()
)
