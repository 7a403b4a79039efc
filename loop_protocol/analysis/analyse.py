"""From a plan and its table to the results."""

from dataclasses import dataclass

import numpy as np

from loop_protocol.analysis import diagnostics
from loop_protocol.analysis.baseline import baseline, flow
from loop_protocol.analysis.comparison import Comparison
from loop_protocol.analysis.parallel import Compute
from loop_protocol.analysis.randomisation_test import randomisation_test
from loop_protocol.analysis.results import Criterion, Excluded, Ratio, Result, Results, Unadjusted
from loop_protocol.analysis.subgroups import analyse_subgroup
from loop_protocol.data.selection import Arms
from loop_protocol.data.table import Table
from loop_protocol.estimator.arrays import Floats, Ints
from loop_protocol.estimator.cautions import FEW_UNITS, cautions
from loop_protocol.estimator.covariance import MAX_UNITS
from loop_protocol.estimator.inference.estimate import holm
from loop_protocol.estimator.loop import Adjusted, difference
from loop_protocol.plan.models import Inference, Plan


@dataclass(frozen=True)
class UnitEffects:
    """The paper's individual estimates for one result."""

    rows: Ints
    imputed: Floats
    """Control, then treated."""
    effects: Floats


@dataclass(frozen=True)
class Analysis:
    results: Results
    unit_effects: list[UnitEffects]
    notes: tuple[str, ...] = ()
    """Faults of engine 1 that apply here. They are told, but not stored."""


def analyse(plan: Plan, plan_hash: str, table: Table, compute: Compute) -> Analysis:
    results, unit_effects = [], []
    for outcome in plan.outcomes:
        for pair in plan.design.comparisons:
            comparison = Comparison(Arms(plan, table, pair), outcome, compute)
            rows = comparison.selection.rows
            adjusted = comparison.adjust(rows)
            results.append(_result(comparison, adjusted))
            unit_effects.append(
                UnitEffects(np.flatnonzero(rows), adjusted.imputed.by_arm, adjusted.unit_effects)
            )
    whole = Results(
        format=plan.format,
        engine=plan.engine,
        plan_hash=plan_hash,
        table_hash=table.hash,
        confidence=plan.inference.confidence,
        results=tuple(_with_multiplicity(results, plan.inference)),
        flow=flow(table),
        baseline=tuple(baseline(plan.design, table)),
        warnings=table.warnings,
    )
    return Analysis(whole, unit_effects)


def _result(comparison: Comparison, adjusted: Adjusted) -> Result:
    plan, outcome, test = comparison.plan, comparison.outcome, comparison.test
    selection, design, inference = comparison.selection, adjusted.trial.design, plan.inference
    plain, p_value = difference(adjusted.trial.y, design), test.p_value(adjusted.effect)
    counts, filled = (
        comparison.counts(selection.rows & rows) for rows in (True, selection.missing)
    )
    clusters = design.cell_units.sum(axis=0).tolist() if plan.design.cluster else [None, None]
    warnings = list(cautions(adjusted, plan.imputer))
    if not test.can_judge(adjusted):
        p_value = 1.0
        warnings.append("The criterion cannot be tested without an error, and counts as not met.")
    subgroups = tuple(
        analyse_subgroup(comparison, subgroup.column, factor, design)
        for subgroup, factor in zip(plan.subgroups, comparison.arms.table.subgroups, strict=True)
    )
    estimated = [level for subgroup in subgroups for level in subgroup.levels if level.effect]
    if any(min(level.n_treatment, level.n_control) < FEW_UNITS for level in estimated):
        warnings.append(
            f"A subgroup has under {FEW_UNITS} participants in an arm, so its interval may be too "
            "wide or too narrow."
        )
    redrawn = covariance = None
    if wanted := inference.randomisation_test:
        redrawn = randomisation_test(
            adjusted, plan.imputer, plan.seed, wanted.draws, test.direction, comparison.compute
        )
    if inference.covariance_check and sum(counts) > MAX_UNITS:
        warnings.append(f"The covariance check takes up to {MAX_UNITS:,} rows, so it was not made.")
    elif inference.covariance_check:
        covariance = diagnostics.covariance_check(comparison, adjusted)
    return Result(
        **test.summary(adjusted.effect),
        outcome=outcome.name,
        treatment=comparison.arms.pair[0],
        control=comparison.arms.pair[1],
        role=outcome.role,
        n_treatment=counts[0],
        n_control=counts[1],
        clusters_treatment=clusters[1],
        clusters_control=clusters[0],
        blocks=len(design.cell_units) if design.has_blocks else None,
        filled_treatment=filled[0],
        filled_control=filled[1],
        excluded=tuple(Excluded(**vars(exclusion)) for exclusion in selection.excluded),
        mean_treatment=adjusted.arm_mean(1),
        mean_control=adjusted.arm_mean(0),
        risk_ratio=_ratio(comparison, adjusted, odds=False),
        odds_ratio=_ratio(comparison, adjusted, odds=True),
        criterion=Criterion(
            kind=test.kind, p_value=p_value, adjusted_p_value=p_value, met=p_value < inference.alpha
        ),
        unadjusted=Unadjusted(
            **test.summary(plain.effect), mean_treatment=plain.means[1], mean_control=plain.means[0]
        ),
        gain=diagnostics.gain(adjusted, plain),
        monte_carlo_error=adjusted.imputed.monte_carlo_error,
        fit_treatment=diagnostics.leave_out_fit(adjusted, plain, 1),
        fit_control=diagnostics.leave_out_fit(adjusted, plain, 0),
        bounds=diagnostics.bounds(comparison),
        randomisation_test=redrawn,
        covariance_check=covariance,
        subgroups=subgroups,
        warnings=tuple(warnings),
    )


def _ratio(comparison: Comparison, adjusted: Adjusted, odds: bool) -> Ratio | None:
    found = (
        adjusted.ratio(comparison.test.tail, odds) if comparison.outcome.type == "binary" else None
    )
    return Ratio(estimate=found[0], ci_low=found[1], ci_high=found[2]) if found else None


def _with_multiplicity(results: list[Result], inference: Inference) -> list[Result]:
    results = list(results)
    for role in ("primary", "secondary") if inference.multiplicity == "holm" else ():
        family = [at for at, result in enumerate(results) if result.role == role]
        for at, p in zip(family, holm([results[i].criterion.p_value for i in family]), strict=True):
            change = {"adjusted_p_value": p, "met": p < inference.alpha}
            criterion = results[at].criterion.model_copy(update=change)
            results[at] = results[at].model_copy(update={"criterion": criterion})
    return results
