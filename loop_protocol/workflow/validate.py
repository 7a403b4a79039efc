"""`validate --data`: what can be learnt without an outcome by arm."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from loop_protocol.data.loading import load_data
from loop_protocol.data.selection import Arms, covariates_of, select_blind
from loop_protocol.data.shaping.renames import Renames, read_renames
from loop_protocol.data.shaping.source import naming
from loop_protocol.data.table import Table
from loop_protocol.estimator import covariates as regressors
from loop_protocol.estimator.engines import ENGINES
from loop_protocol.estimator.settings import Ensemble, Learner, Linear
from loop_protocol.plan import Plan
from loop_protocol.plan.models import Recipe


def blind_summary(plan: Plan, data: Path, columns: Renames | None) -> dict[str, object]:
    dataset = load_data(plan, data, read_renames(columns, plan))
    table, ineligible = dataset.table, dict[str, int]()
    with naming(data):
        _check_regressions(plan, table)
    for exclusion in table.ineligible:
        ineligible[exclusion.reason] = ineligible.get(exclusion.reason, 0) + exclusion.rows
    return {
        "read_as": list(dataset.notes),
        "rows": len(table) + sum(ineligible.values()) + table.unassigned,
        "ineligible": ineligible,
        "unassigned": table.unassigned,
        "eligible": {
            arm: int((table.arm.codes == code).sum()) for code, arm in enumerate(table.arm.levels)
        },
        "missing_outcomes": {name: int((y != y).sum()) for name, y in table.outcomes.items()},
        "follow_up": dict(_follow_up(plan, table)),
        "table_hash": table.hash,
        "warnings": [*dataset.doubts, *table.warnings],
    }


def _follow_up(plan: Plan, table: Table) -> Iterator[tuple[str, dict[str, float]]]:
    """Over all arms, which shows a reversed code or a wrong unit and keeps the blind."""
    for outcome in plan.outcomes:
        if (status := table.beside(outcome.name).status) is not None:
            kinds = ("censored", "events", "competing")
            counts = {kind: int((status == code).sum()) for code, kind in enumerate(kinds)}
            yield outcome.name, counts | {"longest": float(np.nanmax(table.outcomes[outcome.name]))}


def _check_regressions(plan: Plan, table: Table) -> None:
    """Refuse covariates that `run` would find too many, without fitting anything."""
    fitted = {
        each.names: each
        for each in (Arms.serving(plan, table, pair) for pair in plan.design.comparisons)
    }
    for recipe in (recipe for outcome in plan.outcomes for recipe in plan.recipes(outcome)):
        for arms in (
            fitted.values() if isinstance(recipe.imputer, Linear | Ensemble | Learner) else ()
        ):
            _check_regression(arms, recipe)


def _check_regression(arms: Arms, recipe: Recipe) -> None:
    rows = np.flatnonzero(select_blind(arms, recipe.outcome).rows)
    if not len(rows):
        return
    known = covariates_of(arms.table, recipe.covariates, rows)
    known = known.tamed if ENGINES[arms.plan.engine].tames_wild_covariates else known
    levels = None if isinstance(recipe.imputer, Linear) else regressors.BINS
    width = known.width(levels)
    if width > regressors.MAX_MATRIX_COLUMNS or width * len(rows) > regressors.MAX_MATRIX_CELLS:
        known.matrix(levels)
