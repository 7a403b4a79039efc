from typing import Literal

import rfc8785
from pydantic import BaseModel, ConfigDict


class _Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


class Effect(_Record):
    estimate: float
    std_error: float
    df: float
    ci_low: float
    ci_high: float
    p_value: float


class Unadjusted(Effect):
    mean_treatment: float
    mean_control: float


class Ratio(_Record):
    estimate: float
    ci_low: float
    ci_high: float


class Criterion(_Record):
    kind: Literal["difference", "superiority", "non_inferiority"]
    p_value: float
    adjusted_p_value: float
    met: bool


class Gain(_Record):
    variance_saved: float
    equivalent_participants: float


class LeaveOutFit(_Record):
    rmse: float
    r_squared: float | None


class Bounds(_Record):
    low: float
    high: float


class Randomisation(_Record):
    p_value: float
    assignments: int
    exact: bool


class CovarianceCheck(_Record):
    covariance: float
    std_error: float | None


class Excluded(_Record):
    reason: str
    arm: str | None
    rows: int


class SubgroupLevel(_Record):
    level: str
    n_treatment: int
    n_control: int
    n_dropped: int
    effect: Effect | None
    unadjusted: Effect | None


class SubgroupResult(_Record):
    column: str
    levels: tuple[SubgroupLevel, ...]
    n_missing: int
    interaction_p_value: float | None


class Result(Effect):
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
    filled_control: int
    excluded: tuple[Excluded, ...]
    mean_treatment: float
    mean_control: float
    risk_ratio: Ratio | None
    odds_ratio: Ratio | None
    criterion: Criterion
    unadjusted: Unadjusted
    gain: Gain | None
    monte_carlo_error: float
    fit_treatment: LeaveOutFit
    fit_control: LeaveOutFit
    bounds: Bounds | None
    randomisation_test: Randomisation | None
    covariance_check: CovarianceCheck | None
    subgroups: tuple[SubgroupResult, ...]
    warnings: tuple[str, ...]


class ArmCount(_Record):
    arm: str
    eligible: int
    clusters: int | None


class Flow(_Record):
    rows: int
    ineligible: tuple[Excluded, ...]
    arms: tuple[ArmCount, ...]


class BaselineCell(_Record):
    arm: str
    n: int
    missing: int
    mean: float | None
    sd: float | None


class BaselineRow(_Record):
    column: str
    level: str | None
    arms: tuple[BaselineCell, ...]
    standardised_differences: tuple[float | None, ...]


class Results(_Record):
    format: Literal[1] = 1
    engine: Literal[1] = 1
    plan_hash: str
    table_hash: str
    confidence: float
    results: tuple[Result, ...]
    flow: Flow
    baseline: tuple[BaselineRow, ...]
    warnings: tuple[str, ...]

    def to_bytes(self) -> bytes:
        return rfc8785.dumps(self.model_dump(mode="json"))
