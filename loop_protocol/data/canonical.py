"""The one order of a table's rows, and its hash."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
import rfc8785

from loop_protocol.data.table import Exclusion, Factor
from loop_protocol.estimator.arrays import Bools, Floats, Ints

Typed = Factor | Floats

_NAN = np.frombuffer(bytes.fromhex("7ff8000000000000"), ">f8")[0]


def canonical_order(columns: Sequence[Typed], eligible: Bools) -> Ints:
    """The eligible rows, sorted by each column in turn. Missing values go last."""
    rows = np.flatnonzero(eligible)
    keys = [
        np.where(c.codes < 0, len(c.levels), c.codes)[rows] if isinstance(c, Factor) else c[rows]
        for c in columns
    ]
    return rows[np.lexsort(keys[::-1])]


def table_hash(
    columns: Mapping[str, Typed], order: Ints, ineligible: Sequence[Exclusion], unassigned: int = 0
) -> str:
    description = {
        "columns": {name: _digest(column[order]) for name, column in columns.items()},
        "ineligible": [asdict(exclusion) for exclusion in ineligible],
        "rows": len(order),
        **({"unassigned": unassigned} if unassigned else {}),
    }
    return hashlib.sha256(rfc8785.dumps(description)).hexdigest()  # type: ignore[arg-type]


def _digest(column: Typed) -> str:
    if isinstance(column, Factor):
        # The level after the last stands for code -1.
        spelled = [rfc8785.dumps(level) for level in (*column.levels, None)]
        content = b"[" + b",".join([spelled[code] for code in column.codes.tolist()]) + b"]"
    else:
        content = np.where(np.isnan(column), _NAN, column).astype(">f8").tobytes()
    return hashlib.sha256(content).hexdigest()
