"""The effect within each level of a subgroup, and whether the levels differ."""

import math
from collections.abc import Sequence

import numpy as np

from loop_protocol.analysis.comparison import Comparison
from loop_protocol.analysis.results import Effect, SubgroupLevel, SubgroupResult
from loop_protocol.data.table import Factor
from loop_protocol.estimator.arrays import Floats
from loop_protocol.estimator.designs.design import Design
from loop_protocol.estimator.inference.interaction import interaction_p_value
from loop_protocol.estimator.inference.variance import neyman_variance
from loop_protocol.estimator.loop import difference


def analyse_subgroup(
    comparison: Comparison, column: str, factor: Factor, whole: Design
) -> SubgroupResult:
    """Each level is analysed as a trial of its own, so each estimate is unbiased."""
    analysed, summary = comparison.selection.rows, comparison.test.summary
    levels, effects, parts = [], [], []
    for code, name in enumerate(factor.levels):
        rows = analysed & (factor.codes == code)
        dropped = comparison.arms.in_one_arm_blocks(rows)
        rows &= ~dropped
        effect = unadjusted = adjusted = None
        if comparison.arms.analysable(rows):
            adjusted = comparison.adjust(rows, f", {column} {name}")
        if adjusted and comparison.test.can_judge(adjusted):
            design = adjusted.trial.design
            effect = Effect(**summary(adjusted.effect))
            unadjusted = Effect(**summary(difference(adjusted.trial.y, design).effect))
            effects.append(adjusted.effect)
            if whole.has_clusters:
                parts.append(np.zeros(len(whole.unit)))
                parts[-1][rows[analysed]] = adjusted.residual * design.signed_weight
        n_treatment, n_control = comparison.counts(rows)
        levels.append(
            SubgroupLevel(
                level=name,
                n_treatment=n_treatment,
                n_control=n_control,
                n_dropped=int(np.count_nonzero(dropped)),
                effect=effect,
                unadjusted=unadjusted,
            )
        )
    return SubgroupResult(
        column=column,
        levels=tuple(levels),
        n_missing=int(np.count_nonzero(analysed & (factor.codes < 0))),
        interaction_p_value=interaction_p_value(
            effects, _correlations(whole, parts) if parts else None
        ),
    )


def _correlations(design: Design, parts: Sequence[Floats]) -> list[list[float]]:
    """Between levels' estimates, since one cluster can have members in several."""
    scaled = [part / (math.sqrt(neyman_variance(design, part)) or 1) for part in parts]
    return [
        [neyman_variance(design, one + other) / 2 - 1 for other in scaled[:index]]
        for index, one in enumerate(scaled)
    ]
