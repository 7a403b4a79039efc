"""Every rule by which the engines differ. The rest of the code asks these, never the number."""

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Engine:
    number: int
    fits_arms_together: bool = True
    """One adjusted mean for each arm over everyone, not each comparison from its two arms alone."""
    tames_wild_covariates: bool = True
    """A value far beyond the others is named, and regressions take it as missing."""
    predicts_block_levels: bool = True
    """Where a block's level does not cancel from the estimate, imputations include it."""
    tuned_imputers: bool = True
    """The faster forest, and the ensemble that is tuned for small trials."""
    score_intervals: bool = True
    """A difference in risks is tested with its variance under the hypothesis, within 0 and 1."""
    allows_for_uneven_losses: bool = True
    """Where an arm has fewer than its planned chances imply, the variance grows to match."""
    sees_through_rounding: bool = True
    """An error that is no more than the rounding of the outcomes themselves is 0."""
    fuller_results: bool = True
    """Effect sizes, intervals for bounds, and warnings of lopsided blocks and missing outcomes."""


ENGINES = {
    1: Engine(1, *[False] * (len(fields(Engine)) - 1)),
    2: Engine(2),
}
