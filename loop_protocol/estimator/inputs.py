"""Arrays and DataFrames from a caller, checked and turned into a trial."""

from collections.abc import Hashable, Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd
from pandas.api import types

from loop_protocol.errors import DataError
from loop_protocol.estimator.arrays import LARGEST_VALUE, Floats, Ints
from loop_protocol.estimator.covariates import Covariates
from loop_protocol.estimator.designs.design import Design, Kind
from loop_protocol.problems import suggest


def check_alignment(**arguments: Any) -> None:
    """Rows are matched by position, so pandas objects must agree on what that means."""
    indexed = [
        (k, v.index) for k, v in arguments.items() if isinstance(v, pd.Series | pd.DataFrame)
    ]
    for name, index in indexed[1:]:
        if len(index) == len(indexed[0][1]) and not index.equals(indexed[0][1]):
            raise DataError(
                f"`{name}` and `{indexed[0][0]}` have different indexes, so their rows may not "
                "match. Align them, or pass arrays."
            )


def _column(values: Any, name: str, rows: int | None) -> Any:
    try:
        column = values if isinstance(values, pd.Series) else pd.Series(values)
        flat = np.ndim(values) == 1
    except (ValueError, TypeError):
        flat = False
    if not flat:
        raise DataError(f"`{name}` should be one-dimensional, with one value a row.")
    if rows is not None and len(column) != rows:
        raise DataError(f"`{name}` has {len(column):,} values, but `y` has {rows:,}.")
    return column


def _refuse_rows(faulty: Any, name: str, fault: str) -> None:
    if len(rows := np.flatnonzero(faulty)):
        raise DataError(f"`{name}` {fault} in {len(rows):,} rows, first at position {rows[0]}.")


def numbers(values: Any, name: str, rows: int | None = None, gaps: bool = False) -> Floats:
    column = _column(values, name, rows)
    try:
        if column.dtype.kind in "cmM":
            raise TypeError
        floats: Floats = column.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    except (ValueError, TypeError):
        raise DataError(f"`{name}` should hold numbers, but holds {column.dtype} values.") from None
    _refuse_rows(np.abs(floats) > LARGEST_VALUE, name, "is infinite or too large")
    if not gaps:
        _refuse_rows(np.isnan(floats), name, "is missing")
    return floats


def _codes(values: Any, name: str, rows: int) -> Ints | None:
    if values is None:
        return None
    codes = pd.factorize(_column(values, name, rows))[0].astype(np.int64)
    _refuse_rows(codes < 0, name, "is missing")
    return np.asarray(codes)


def read_design(
    kind: Kind, treated: Any, probability: Any, blocks: Any, clusters: Any, rows: int
) -> Design:
    if kind not in get_args(Kind):
        raise DataError(f"`{kind}` is not a design; {suggest(kind, get_args(Kind))}")
    arms = numbers(treated, "treated", rows)
    _refuse_rows((arms != 0) & (arms != 1), "treated", "is not 0, 1, False or True")
    if (blocks is None) == (kind in ("blocked", "paired")):
        need = "needs `blocks`" if blocks is None else "has no blocks; did you mean `blocked`?"
        raise DataError(f"A {kind} design {need}")
    p = None
    if kind == "bernoulli":
        if probability is None:
            raise DataError("A bernoulli design needs the planned `probability` of treatment.")
        p = numbers(
            [probability] * rows if np.ndim(probability) == 0 else probability, "probability", rows
        )
        _refuse_rows((p < 1e-12) | (p > 1 - 1e-12), "probability", "is not between 0 and 1")
    block, cluster = _codes(blocks, "blocks", rows), _codes(clusters, "clusters", rows)
    if rows == 0:
        raise DataError("There are no rows.")
    design = Design.build(kind, arms == 1, p, block, cluster)

    first = design.first_row[design.unit]
    for name, values in (("treated", arms), ("blocks", design.block), ("probability", design.p)):
        _refuse_rows(values != values[first], name, "differs from the rest of its cluster")
    if not design.can_be_analysed:
        control, treatment = design.cell_units.sum(axis=0)
        raise DataError(
            f"Each arm needs at least 2 {'clusters' if design.has_clusters else 'units'}, so that "
            f"one is left to impute from; there are {treatment} treated and {control} control."
        )
    _refuse_rows(design.cell_units.min(axis=1)[design.block] == 0, "blocks", "has only one arm")
    if kind == "paired":
        crowded = design.cell_units.max(axis=1)[design.block] > 1
        _refuse_rows(crowded, "blocks", "names a group larger than a pair (use `blocked`)")
    return design


def read_covariates(
    given: Any, categorical: Sequence[Hashable], score: Hashable | None, rows: int
) -> Covariates:
    try:
        frame = pd.DataFrame(index=range(rows)) if given is None else pd.DataFrame(given)
    except (ValueError, TypeError):
        raise DataError(
            "`covariates` should be a DataFrame or an array of rows by columns."
        ) from None
    names = [str(name) for name in frame.columns]
    if len(frame) != rows:
        raise DataError(f"`covariates` has {len(frame):,} rows, but `y` has {rows:,}.")
    if len(set(names)) < len(names):
        raise DataError("`covariates` has two columns with one name.")
    wanted = [categorical] if isinstance(categorical, str) else [str(name) for name in categorical]
    for name in (*wanted, *([] if score is None else [str(score)])):
        if name not in names:
            raise DataError(f"`covariates` has no column `{name}`; {suggest(name, names)}")
    numeric, categories = {}, {}
    for index, name in enumerate(names):
        column = frame.iloc[:, index]
        if name in wanted or not _holds_numbers(column):
            categories[name] = pd.factorize(column)[0].astype(np.int64)
        else:
            numeric[name] = numbers(column, name, gaps=True)
    if score is not None and str(score) not in numeric:
        raise DataError(f"The prognostic score `{score}` should hold numbers.")
    return Covariates(rows, numeric, categories, None if score is None else str(score))


def _holds_numbers(column: Any) -> bool:
    held = types.infer_dtype(column, skipna=True)
    if held.startswith(("date", "time", "period", "complex")):
        raise DataError(f"`{column.name}` holds {held} values; turn them into numbers first.")
    return held in ("floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty")
