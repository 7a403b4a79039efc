"""Keep the methods that `dataclasses` generates, compiled, as Python keeps a module's bytecode.

A command defines hundreds of dataclasses, ours and pyHanko's, and would compile each one's methods
anew. Code is found by its whole source, and any fault in the store costs only a compilation.
"""

import dataclasses
import marshal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import CodeType
from typing import Any

from loop_protocol import kept

_STORE = kept.beside(__file__, ".methods")


@contextmanager
def keeping_methods(store: Path = _STORE) -> Iterator[None]:
    known: dict[str, CodeType] = marshal.loads(content) if (content := kept.load(store)) else {}
    count = len(known)

    def run(source: Any, *namespaces: Any, **more: Any) -> None:
        if isinstance(source, str):
            if source not in known:
                known[source] = compile(source, "<string>", "exec", dont_inherit=True)
            source = known[source]
        exec(source, *namespaces, **more)

    # The module finds a name of its own before the builtin.
    vars(dataclasses)["exec"] = run
    try:
        yield
    finally:
        del vars(dataclasses)["exec"]
        if len(known) > count:
            kept.save(store, marshal.dumps(known))
