"""`init`: a first plan, or a whole example study."""

import json
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

import jinja2
import numpy as np

from loop_protocol.data.readers import read_bytes, read_sheet
from loop_protocol.data.readers.cells import Cells
from loop_protocol.data.readers.header import Request
from loop_protocol.data.shaping.source import naming
from loop_protocol.data.values.labels import MISSING
from loop_protocol.data.values.numerals import parse
from loop_protocol.plan import json_schema
from loop_protocol.plan.columns import column_key
from loop_protocol.plan.placeholders import PLACEHOLDER
from loop_protocol.resources import TEMPLATES
from loop_protocol.seal.writing import AlreadyThereError, check_free, write_file, write_folder

SCHEMA_FILE = "plan.schema.json"
_MOST_CATEGORIES = 30


def schema_text() -> bytes:
    return (json.dumps(json_schema(), indent=2, ensure_ascii=False) + "\n").encode()


def write_example(folder: Path) -> None:
    files = {path.name: path.read_bytes() for path in (TEMPLATES / "example").iterdir()}
    write_folder(folder, {**files, SCHEMA_FILE: schema_text()})


def write_starter(path: Path, design: str, cluster: bool, pilot: Path | None) -> None:
    check_free(path)
    found: dict[str, list[str]] = {"numeric": [], "categorical": [], "unknown": []}
    if pilot:
        with naming(pilot):
            for name, kind in _columns(read_bytes(pilot)):
                found[kind].append(_as_yaml(name))
    template = jinja2.Template(
        (TEMPLATES / "starter.yaml.j2").read_text("utf-8"),
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    text = template.render(
        design=design, cluster=cluster, mark=PLACEHOLDER, schema=SCHEMA_FILE,
        seed=secrets.randbelow(10**9), **found,
    )  # fmt: skip
    write_file(path, text.encode())
    try:
        write_file(path.with_name(SCHEMA_FILE), schema_text())
    except AlreadyThereError:
        return  # Another plan in this folder has put it there.


def _as_yaml(name: str) -> str:
    name = "".join(c if c.isprintable() else " " for c in name).strip()
    plain = re.fullmatch(r"\w[\w.]*", name) and name.lower() != "null"
    return name if plain else json.dumps(name, ensure_ascii=False)


def _columns(content: bytes) -> Iterator[tuple[str, str]]:
    header = read_sheet(content, Request()).header
    keys = [column_key(name) for name in header]
    names = [name for name, key in zip(header, keys, strict=True) if key and keys.count(key) == 1]
    sheet = read_sheet(content, Request(names))
    return ((name, _kind(sheet.columns[name])) for name in names)


def _kind(cells: Cells) -> str:
    texts = {text.strip() for text in cells.distinct[0].to_pylist()}
    texts = {text for text in texts if text.casefold() not in MISSING}
    if not texts and np.isnan(cells.numbers).all():
        return "unknown"
    if not cells.labels and all(
        (parse(t, "point"), parse(t, "comma")) != (None, None) for t in texts
    ):
        return "numeric"
    return "categorical" if len(texts) <= _MOST_CATEGORIES else "unknown"
