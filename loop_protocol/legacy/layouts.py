"""The layouts of earlier releases. Each is loaded only when a record names it."""

import gzip
import hashlib
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any, Protocol, cast

from loop_protocol.legacy.folder import Folder


class Renderer(Protocol):
    TYPESETTERS: Sequence[str]
    """Those that it was released with. They differ only in the names that they put in a PDF."""

    def compose(self, folder: Folder) -> Any: ...
    def to_html(self, document: Any) -> bytes: ...
    def to_pdf(self, document: Any, time: datetime) -> bytes: ...


def kept(number: int) -> Renderer | None:
    name = f"{__package__}.layout{number}"
    return cast(Renderer, import_module(name)) if find_spec(name) else None


@cache
def typesetter_of_layout_1(html: str, pdf: str) -> str | None:
    """None if no install of that release gives these fingerprints.

    One is the hash of its source. The other continues that hash with three versions, of which
    only pyHanko's had an upper bound, so they are found by trying each.
    """
    source = gzip.decompress((Path(__file__).parent / "layout1" / "source.gz").read_bytes())
    if (start := hashlib.sha256(source)).hexdigest() != html:
        return None
    typsts = [v for v in product(range(3), range(30), range(15)) if v >= (0, 15, 0)]
    for font, pyhanko, parts in product(("0.0.1", "0.0.2", "0.1.0", "1.0.0"), range(8), typsts):
        whole, typst = start.copy(), ".".join(map(str, parts))
        whole.update(f"{typst} 0.38.{pyhanko} {font}".encode())
        if whole.hexdigest() == pdf:
            return f"typst {typst}"
    return None
