"""Savings that suit a process which runs one command, and would not suit a library's caller."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from types import ModuleType

from loop_protocol import building


def prepare(arguments: list[str]) -> None:
    _spare_the_collector()
    # Linear algebra is held to one thread wherever it is used, and idle threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would search every installed package for plugins, and we want none.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    seals_or_verifies = "".join(arguments[:1]) in ("lock", "amend", "run", "verify")
    if seals_or_verifies and not {"-h", "--help"} & set(arguments):
        building.SETTINGS["use_attribute_docstrings"] = False
        _spare_the_http_client()


def _spare_the_collector() -> None:
    """Most objects are made by imports and live to the end, so searching them is wasted."""
    gc.set_threshold(1_000_000, 50, 100)
    atexit.register(gc.freeze)


@contextmanager
def leaving_at_once() -> Iterator[None]:
    """After success, skip the taking apart of a thousand modules, which ends Python's exit.

    Threads are still joined, and exit handlers that were registered later still run.
    """
    succeeded = False

    @atexit.register
    def leave() -> None:
        with suppress(Exception):  # Python's own exit reports output that cannot be written.
            if succeeded:
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(0)

    try:
        yield
    except SystemExit as stop:
        succeeded = not stop.code
        raise


class _OnlyNames(ModuleType):
    def __getattr__(self, name: str) -> type:
        if name.startswith("_"):
            raise AttributeError(name)
        return type(name, (), {})


def _spare_the_http_client() -> None:
    """pyHanko imports aiohttp, which reads every CA on the system, for requests that we never make.

    Its annotations need only the names. If it comes to need more, the usual import follows.
    """
    if "aiohttp" in sys.modules:
        return
    sys.modules["aiohttp"] = _OnlyNames("aiohttp")
    try:
        with suppress(Exception):
            import_module("loop_protocol.seal.signatures")
    finally:
        del sys.modules["aiohttp"]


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
