"""The situations in which an interval cannot be taken at its word."""

from collections.abc import Iterator

import numpy as np

from loop_protocol.estimator.arrays import is_binary, is_negligible
from loop_protocol.estimator.inference.variance import skewness
from loop_protocol.estimator.loop import Adjusted
from loop_protocol.estimator.settings import Imputer, Linear

FEW_UNITS = 20
FEW_EVENTS = 10
ROWS_A_COLUMN = 5
LARGE_SEED_SHARE = 0.1


def cautions(adjusted: Adjusted, imputer: Imputer) -> Iterator[str]:
    trial, effect = adjusted.trial, adjusted.effect
    design, y = trial.design, trial.y
    if y.min() == y.max():
        yield "All analysed rows have one outcome."
    if is_binary(y) and effect.least_error > effect.std_error:
        yield (
            "The outcome varies too little to measure its error. The interval and p-value use "
            "Agresti and Caffo's error for a trial without events, which is larger."
        )
    elif adjusted.fits_exactly:
        yield "The standard error is 0, so the interval and p-value have no meaning."
    units = int(design.cell_units.sum(axis=0).min())
    rows = min(int(np.count_nonzero(design.in_arm(arm))) for arm in (0, 1))
    if units < FEW_UNITS:
        yield (
            f"An arm has only {units} {'clusters' if design.has_clusters else 'participants'}. "
            "With so few, the interval may be too wide or too narrow."
        )
    if is_binary(y):
        events = int(np.count_nonzero(y))
        if min(events, len(y) - events) * rows < FEW_EVENTS * len(y):
            yield (
                f"There are too few {'events' if 2 * events < len(y) else 'non-events'} to expect "
                f"{FEW_EVENTS} in each arm, so the interval may be too narrow."
            )
    else:
        # Cochran's rule for the normal approximation.
        skew = abs(skewness(design, adjusted.residual))
        if skew > 1 and units < 25 * skew * skew:
            yield "The outcome is very skewed for so small a trial; the interval may be too narrow."
    if isinstance(imputer, Linear) and rows < ROWS_A_COLUMN * (width := trial.covariates.width()):
        yield (
            f"Least squares has {width} columns and only {rows} rows in an arm, so it may be "
            "less precise than no adjustment, and its interval too wide."
        )
    allowed = LARGE_SEED_SHARE * effect.std_error
    if adjusted.monte_carlo_error > allowed and not is_negligible(allowed, float(np.ptp(y))):
        yield (
            f"The seed accounts for over {LARGE_SEED_SHARE:.0%} of the standard error. More trees "
            "or repeats would have reduced that."
        )
