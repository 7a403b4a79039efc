"""Savings that suit a process which runs one command, and would not suit a library's caller."""

import atexit
import gc
import sys

from loop_protocol import building


def prepare(command: str) -> None:
    _spare_the_collector()
    if command in ("lock", "amend", "run", "verify"):
        building.SETTINGS["use_attribute_docstrings"] = False


def _spare_the_collector() -> None:
    """Most objects are made by imports and live to the end, so searching them is wasted."""
    gc.set_threshold(200_000, 50, 100)
    atexit.register(gc.freeze)


class _WithoutPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)


def spare_pandas() -> None:
    """Arrow imports pandas only to ask whether its first array is a Series, and does without it.

    It tries again if pandas is ever really needed.
    """
    if "pandas" in sys.modules:
        return
    import pyarrow

    sys.meta_path.insert(0, finder := _WithoutPandas())
    try:
        pyarrow.array([0]).to_numpy()
    finally:
        sys.meta_path.remove(finder)
