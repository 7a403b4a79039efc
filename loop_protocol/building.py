"""How Pydantic builds the stored models, which is a large part of a short command's time."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic import ConfigDict

# A validator is built when it is first used. Finding the fields' docstrings means parsing their
# source, and only a JSON Schema shows them, so a command that writes none turns that off.
SETTINGS: "ConfigDict" = {"defer_build": True, "use_attribute_docstrings": True}
