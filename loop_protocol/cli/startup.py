"""Savings that suit a process which runs one command, and would not suit a library's caller."""

import atexit
import gc
import sys


def spare_the_collector() -> None:
    """Most objects are made by imports and live to the end, so searching them is wasted."""
    gc.set_threshold(200_000, 50, 100)
    atexit.register(gc.freeze)


def spare_pandas() -> None:
    """Arrow imports pandas to ask whether its first array is a Series. Asked now, it cannot.

    Arrow tries again if pandas is ever really needed.
    """
    if "pandas" in sys.modules:
        return
    import pyarrow

    sys.modules["pandas"] = None  # type: ignore[assignment]
    try:
        pyarrow.array([0]).to_numpy()
    finally:
        del sys.modules["pandas"]
