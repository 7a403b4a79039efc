"""From a file and a plan to the typed table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from loop_protocol.data import limits
from loop_protocol.data.canonical import Typed, canonical_order, table_hash
from loop_protocol.data.readers import read_bytes
from loop_protocol.data.readers.header import Request
from loop_protocol.data.selection import check_selections
from loop_protocol.data.shaping import design_columns
from loop_protocol.data.shaping.eligibility import first_failed
from loop_protocol.data.shaping.outcomes import read_outcome
from loop_protocol.data.shaping.source import Source, naming
from loop_protocol.data.table import Exclusion, Factor, Table
from loop_protocol.data.values.binary import read_binary
from loop_protocol.data.values.column import Column
from loop_protocol.data.values.faults import Faults
from loop_protocol.errors import DataError
from loop_protocol.estimator.arrays import Bools, Floats, Ints
from loop_protocol.plan.columns import column_key, uses_of
from loop_protocol.plan.models import Design, Plan, Subgroup
from loop_protocol.plan.phrases import cut_labels, exclusion_reason


@dataclass(frozen=True)
class Dataset:
    """A table, and the facts about its file that must not reach the results."""

    table: Table
    file_hash: str
    notes: tuple[str, ...]
    """How the file was read."""
    spellings: dict[str, dict[str, str]]
    """For covariates and subgroups, how this file spells each level."""
    passed_over: tuple[str, ...]
    """Columns that the file has under the plan's own name, but that a rename replaced."""
    row_numbers: Ints
    """Where each of the table's rows is in the file."""
    id_spellings: dict[str, str]

    def row_names(self) -> list[str]:
        """Each row's id as the file spells it, or else its number."""
        if ids := self.table.ids:
            return [self.id_spellings[ids.levels[code]] for code in ids.codes.tolist()]
        return [str(number) for number in self.row_numbers.tolist()]


def load_data(plan: Plan, path: Path, renames: Mapping[str, str] | None = None) -> Dataset:
    with naming(path):
        return parse_data(plan, read_bytes(path), renames or {})


def parse_data(plan: Plan, content: bytes, renames: Mapping[str, str]) -> Dataset:
    wanted = list(dict.fromkeys(use.column for use in uses_of(plan)))
    source = Source.open(plan, content, Request(wanted, (), renames, plan.data.sheet))
    table, order = _tabulate(plan, source)
    check_selections(plan, table)
    shown = [*plan.covariates.categorical, *(s.column for s in plan.subgroups if not s.cuts)]
    header = set(map(column_key, source.sheet.header))
    merged = [
        f"In `{name}`, values that differ only in case were read as one"
        for name, column in source.columns.items()
        if column.merges_cases
    ]
    return Dataset(
        table,
        source.file_hash,
        (*source.notes, *merged),
        {name: source.columns[name].spellings for name in shown},
        tuple(name for name in renames if column_key(name) in header),
        source.sheet.row_numbers[order],
        source.columns[plan.data.id].spellings if plan.data.id else {},
    )


def _tabulate(plan: Plan, source: Source) -> tuple[Table, Ints]:
    design, columns, covariates = plan.design, source.columns, plan.covariates
    failed = first_failed(plan.data.eligibility, columns, len(source))
    rows = failed < 0
    ids = read_ids(columns[plan.data.id], rows) if plan.data.id else None
    arm = design_columns.read_arms(design, columns, rows)
    block = design_columns.read_groups(design.blocks, columns, rows)
    cluster = design_columns.read_groups((design.cluster,) if design.cluster else (), columns, rows)
    probabilities = design_columns.read_probabilities(design, columns, rows)
    if design.cluster and cluster:
        shared = [("arm", _figures(arm)), *([("block", _figures(block))] if block else [])]
        for what, values in shared + [("probability", p) for p in (probabilities or {}).values()]:
            design_columns.check_clusters(columns[design.cluster], cluster, what, values, rows)
    if design.type == "paired" and block:
        unit = cluster.codes if cluster else np.arange(len(source))
        design_columns.check_pairs(columns[design.blocks[0]], block, arm, unit, rows)
    outcomes = {outcome.name: read_outcome(outcome, columns, rows) for outcome in plan.outcomes}
    numeric = {name: columns[name].numbers(rows) for name in covariates.all_numeric}
    categorical = {
        name: _limited(columns[name], rows, limits.CATEGORY_LEVELS)
        for name in covariates.categorical
    }
    subgroups = [_subgroup(subgroup, columns[subgroup.column], rows) for subgroup in plan.subgroups]
    cells = _cells(plan, columns, rows, arm, ids)
    source.faults.raise_any()
    if not rows.any():
        raise DataError(f"none of its {len(source):,} rows passes the plan's eligibility filters.")

    order = canonical_order([ids] if ids else list(cells.values()), rows)
    ineligible = tuple(_ineligible(plan, source, failed))
    table = Table(
        hash=table_hash(cells, order, ineligible),
        ids=ids and ids[order],
        arm=arm[order],
        block=block and block[order],
        cluster=cluster and cluster[order],
        probabilities=probabilities and {arm: p[order] for arm, p in probabilities.items()},
        outcomes={name: values[order] for name, values in outcomes.items()},
        numeric={name: values[order] for name, values in numeric.items()},
        categorical={name: factor[order] for name, factor in categorical.items()},
        subgroups=tuple(factor[order] for factor in subgroups),
        ineligible=ineligible,
        warnings=(),
    )
    doubts = [warning for name in sorted(columns) for warning in columns[name].warnings]
    doubts += design_columns.allocation_warnings(design, table)
    doubts += _empty_covariates(table)
    return replace(table, warnings=tuple(dict.fromkeys(doubts))), order


def _figures(factor: Factor) -> Floats:
    return np.where(factor.codes >= 0, factor.codes, np.nan)


def read_ids(column: Column, rows: Bools) -> Factor:
    ids = column.identifiers(rows)
    column.refuse("is missing, but every row needs an id", column.missing & rows)
    counts = np.bincount(ids.codes[rows] + 1, minlength=len(ids.levels) + 1)
    repeated = rows & (ids.codes >= 0) & (counts[ids.codes + 1] > 1)
    column.refuse("holds a duplicate id, but `data.id` must name each row once", repeated)
    return ids


def _limited(column: Column, rows: Bools, most: int) -> Factor:
    factor = column.categories(rows)
    if len(factor.levels) > most:
        column.faults.add(
            f"column `{column.name}`: has {len(factor.levels):,} categories; the limit is {most:,}"
        )
    return factor


def _subgroup(subgroup: Subgroup, column: Column, rows: Bools) -> Factor:
    if not subgroup.cuts:
        return _limited(column, rows, limits.SUBGROUP_LEVELS)
    values = column.numbers(rows)
    codes = np.where(np.isnan(values), -1, np.searchsorted(subgroup.cuts, values, "right"))
    return Factor(codes, cut_labels(subgroup.cuts))


def _cells(
    plan: Plan, columns: Mapping[str, Column], rows: Bools, arm: Factor, ids: Factor | None
) -> dict[str, Typed]:
    """Every reading of every column, in the order that sorts rows without an id.

    Baseline numbers come first: their order depends on no spelling, assignment or outcome.
    """
    for column in columns.values():
        if column.declared.range:
            column.numbers(rows)
        if column.declared.levels:
            column.categories(rows)
    baseline: dict[str, Typed] = {}
    uses = [use for use in uses_of(plan) if use.role not in ("assignment", "id", "outcome")]
    for use in sorted(uses, key=lambda use: use.kind != "number"):
        column = columns[use.column]
        if use.kind == "number":
            baseline[f"number:{use.column}"] = column.numbers(rows)
        elif use.role != "filter":
            baseline[f"category:{use.column}"] = column.categories(rows)
    later: dict[str, Typed] = {"arm": arm, **({"id": ids} if ids else {})}
    for outcome in plan.outcomes:
        column, steps = columns[outcome.column], outcome.derive
        if steps and steps.is_missing:
            later[f"missing:{column.name}"] = column.missing.astype(np.float64)
        elif steps or outcome.type == "continuous":
            later[f"number:{column.name}"] = column.numbers(rows)
        else:
            later[f"event:{outcome.name}"] = read_binary(column, outcome.event, rows)
    return baseline | later


def _ineligible(plan: Plan, source: Source, failed: Ints) -> Iterator[Exclusion]:
    arms = _arms_if_known(plan.design, source, failed >= 0)
    for index, rule in enumerate(plan.data.eligibility):
        for code, arm in (*enumerate(plan.design.arms), (-1, None)):
            if count := int(np.count_nonzero((failed == index) & (arms == code))):
                yield Exclusion(exclusion_reason(rule), arm, count)


def _arms_if_known(design: Design, source: Source, rows: Bools) -> Ints:
    """An ineligible row need not have been randomised, so its faults are not faults."""
    for column in source.columns.values():
        column.faults = Faults(source.sheet.row_numbers)
    return design_columns.read_arms(design, source.columns, rows).codes


def _empty_covariates(table: Table) -> Iterator[str]:
    empty = [name for name, values in table.numeric.items() if np.isnan(values).all()]
    empty += [name for name, factor in table.categorical.items() if (factor.codes < 0).all()]
    return (f"The covariate `{name}` is missing in every row." for name in empty)
