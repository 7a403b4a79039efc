"""Results as tidy rows, and as CSV. These columns are part of format 1."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from loop_protocol.analysis.analyse import Analysis
from loop_protocol.analysis.results import Effect, Results
from loop_protocol.data.values.labels import is_number
from loop_protocol.plan.models import Plan

_EFFECT = ("estimate", "std_error", "df", "ci_low", "ci_high", "p_value")
COLUMNS = (
    "outcome", "treatment", "control", "role", "subgroup", "level", "n_treatment", "n_control",
    *_EFFECT, *(f"unadjusted_{name}" for name in _EFFECT),
    "criterion", "criterion_p_value", "criterion_met", "interaction_p_value",
)  # fmt: skip


def tidy_rows(results: Results) -> Iterator[list[Any]]:
    """A row for each result, followed by one for each level of its subgroups."""

    def figures(*effects: Effect | None) -> list[float | None]:
        return [getattr(effect, name, None) for effect in effects for name in _EFFECT]

    for r in results.results:
        which, test = [r.outcome, r.treatment, r.control, r.role], r.criterion
        yield [
            *which, None, None, r.n_treatment, r.n_control, *figures(r, r.unadjusted),
            test.kind, test.adjusted_p_value, test.met, None,
        ]  # fmt: skip
        for group in r.subgroups:
            for part in group.levels:
                yield [
                    *which, group.column, part.level, part.n_treatment, part.n_control,
                    *figures(part.effect, part.unadjusted), None, None, None,
                    group.interaction_p_value,
                ]  # fmt: skip


def results_csv(results: Results) -> bytes:
    return _csv(COLUMNS, tidy_rows(results))


def unit_effects_csv(plan: Plan, analysis: Analysis, row_names: Sequence[str]) -> bytes:
    rows = (
        [row_names[row], result.outcome, result.treatment, result.control, *figures]
        for result, units in zip(analysis.results.results, analysis.unit_effects, strict=True)
        for row, *figures in zip(
            units.rows, *units.imputed[::-1].tolist(), units.effects.tolist(), strict=True
        )
    )
    header = (
        "id" if plan.data.id else "row",
        "outcome",
        "treatment",
        "control",
        "imputed_treated",
        "imputed_control",
        "unit_effect",
    )
    return _csv(header, rows)


def _csv(header: Sequence[str], rows: Iterable[list[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([_as_text(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run text that begins like a formula."""
    if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) and not is_number(cell):
        return f"'{cell}"
    return cell
