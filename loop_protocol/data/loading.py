"""From a file and a plan to the typed table."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from loop_protocol.data.readers.header import Request
from loop_protocol.data.selection import check_selections
from loop_protocol.data.shaping.export import Export, read_data
from loop_protocol.data.shaping.source import Source, naming
from loop_protocol.data.shaping.tabulation import read_ids, tabulate
from loop_protocol.data.table import Table
from loop_protocol.errors import DataError
from loop_protocol.estimator.arrays import Ints
from loop_protocol.plan.columns import column_key, uses_of
from loop_protocol.plan.models import Plan

__all__ = ["Dataset", "Export", "load_data", "parse_data", "read_data", "read_ids"]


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
    doubts: tuple[str, ...] = ()
    """Warnings that depend on the file and not only on the table, or that engine 1 lacks."""
    corrections: tuple[str, ...] = ()
    """Where this release reads the file otherwise than an earlier one did."""

    def row_names(self) -> list[str]:
        """Each row's id as the file spells it, or else its number."""
        if ids := self.table.ids:
            return [self.id_spellings[ids.levels[code]] for code in ids.codes.tolist()]
        return [str(number) for number in self.row_numbers.tolist()]


def load_data(plan: Plan, path: Path, renames: Mapping[str, str] | None = None) -> Dataset:
    with naming(path):
        return parse_data(plan, read_data(path), renames or {})


def parse_data(plan: Plan, given: Export | bytes, renames: Mapping[str, str]) -> Dataset:
    export = given if isinstance(given, Export) else Export.of_bytes(given)
    content, *others = export.contents.values()
    if others:
        raise DataError("holds several files, and the plan's `data.table` names none of them.")
    wanted = list(dict.fromkeys(use.column for use in uses_of(plan)))
    source = Source.open(plan, content, Request(wanted, (), renames, plan.data.sheet))
    tabulated = tabulate(plan, source.columns, source.faults, len(source))
    table, order = tabulated.table, tabulated.order
    check_selections(plan, table)
    shown = [*table.categorical, *(s.column for s in plan.subgroups if not s.cuts)]
    shown += [plan.data.withdrawal] if plan.data.withdrawal else []
    header = set(map(column_key, source.sheet.header))
    merged = [
        f"In `{name}`, values that differ only in case were read as one"
        for name, column in source.columns.items()
        if column.merges_cases
    ]
    return Dataset(
        table,
        export.hash,
        (*source.notes, *merged),
        {name: source.columns[name].spellings for name in shown},
        tuple(name for name in renames if column_key(name) in header),
        source.sheet.row_numbers[order],
        source.columns[plan.data.id].spellings if plan.data.id else {},
    )
