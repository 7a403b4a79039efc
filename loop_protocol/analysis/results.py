"""The content of `results.json`. It holds no clock time, path, machine detail or participant."""

from typing import Literal

import rfc8785
from pydantic import BaseModel, ConfigDict


class _Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


class Effect(_Record):
    """Treatment minus control, with a t interval at the results' `confidence`."""

    estimate: float
    std_error: float
    df: float
    ci_low: float
    ci_high: float
    p_value: float
    """Against no average effect, with as many sides as the plan says."""


class Unadjusted(Effect):
    """The design's difference in means, with its Neyman or matched-pair error."""

    mean_treatment: float
    mean_control: float


class Ratio(_Record):
    """Consistent, not unbiased. The interval is a t interval on the log scale."""

    estimate: float
    ci_low: float
    ci_high: float


class Criterion(_Record):
    """The pre-specified test."""

    kind: Literal["difference", "superiority", "non_inferiority"]
    """`difference` where the plan does not say which direction is better."""
    p_value: float
    adjusted_p_value: float
    """After the plan's multiplicity adjustment; this is compared with alpha."""
    met: bool


class Gain(_Record):
    """What adjustment bought. Both figures are negative where it lost."""

    variance_saved: float
    """As a share of the unadjusted variance."""
    equivalent_participants: float
    """How many more participants the unadjusted analysis would need to be as precise."""


class LeaveOutFit(_Record):
    """How well one arm's outcomes were predicted from other units; within blocks, if any."""

    rmse: float
    r_squared: float | None
    """None where the outcome does not vary."""


class Bounds(_Record):
    """The lowest and highest unadjusted difference that the missing outcomes allow."""

    low: float
    high: float


class Randomisation(_Record):
    p_value: float
    assignments: int
    exact: bool


class CovarianceCheck(_Record):
    covariance: float
    """The estimated term that the variance leaves out."""
    std_error: float | None
    """The standard error with that term added; None if the sum is negative."""


class Excluded(_Record):
    reason: str
    arm: str | None
    """None for ineligible rows that name none of the plan's arms."""
    rows: int


class SubgroupLevel(_Record):
    level: str
    n_treatment: int
    n_control: int
    n_dropped: int
    """Rows of this level in blocks where it has only one arm."""
    effect: Effect | None
    """None where the level is too small to estimate."""
    unadjusted: Effect | None


class SubgroupResult(_Record):
    column: str
    levels: tuple[SubgroupLevel, ...]
    n_missing: int
    """Analysed rows that have no value for the column."""
    interaction_p_value: float | None
    """None where fewer than two levels could be estimated."""


class Result(Effect):
    """One outcome in one comparison."""

    outcome: str
    treatment: str
    control: str
    role: Literal["primary", "secondary"]
    n_treatment: int
    n_control: int
    clusters_treatment: int | None
    clusters_control: int | None
    blocks: int | None
    filled_treatment: int
    """Analysed rows whose missing outcome was given the plan's fixed value."""
    filled_control: int
    excluded: tuple[Excluded, ...]
    """Eligible rows of these two arms that were not analysed."""
    mean_treatment: float
    """The adjusted mean, had every analysed row been treated."""
    mean_control: float
    risk_ratio: Ratio | None
    """For binary outcomes, where both adjusted risks allow one."""
    odds_ratio: Ratio | None
    criterion: Criterion
    unadjusted: Unadjusted
    gain: Gain | None
    """None where either standard error is zero."""
    monte_carlo_error: float
    """The standard deviation of the estimate over seeds; 0 if the imputer draws nothing."""
    fit_treatment: LeaveOutFit
    fit_control: LeaveOutFit
    bounds: Bounds | None
    """Where outcomes are missing and the outcome is binary or has a range."""
    randomisation_test: Randomisation | None
    covariance_check: CovarianceCheck | None
    subgroups: tuple[SubgroupResult, ...]
    warnings: tuple[str, ...]


class ArmCount(_Record):
    arm: str
    eligible: int
    clusters: int | None


class Flow(_Record):
    """Every row of the file is ineligible or in one of the arms."""

    rows: int
    ineligible: tuple[Excluded, ...]
    arms: tuple[ArmCount, ...]


class BaselineCell(_Record):
    arm: str
    n: int
    """Rows with a value (numeric), or at this level (categorical)."""
    missing: int
    mean: float | None
    """The mean, or the level's share of the rows with a value."""
    sd: float | None


class BaselineRow(_Record):
    """A numeric covariate, or one level of a categorical one, among eligible rows."""

    column: str
    level: str | None
    arms: tuple[BaselineCell, ...]
    standardised_differences: tuple[float | None, ...]
    """One for each of the plan's comparisons."""


class Results(_Record):
    format: Literal[1] = 1
    engine: Literal[1] = 1
    plan_hash: str
    table_hash: str
    confidence: float
    results: tuple[Result, ...]
    """By outcome, then by comparison, in the plan's order."""
    flow: Flow
    baseline: tuple[BaselineRow, ...]
    warnings: tuple[str, ...]
    """About the data as a whole; each result has its own too."""

    def to_bytes(self) -> bytes:
        """The stored form: RFC 8785 JSON, so that equal numbers give equal bytes."""
        return rfc8785.dumps(self.model_dump(mode="json"))
