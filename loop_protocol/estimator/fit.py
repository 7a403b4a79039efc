"""What `estimate` returns."""

from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from loop_protocol.estimator.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Unadjusted:
    """The design's difference in means, with a two-sided t interval and p-value."""

    estimate: float
    std_error: float
    df: float
    ci_low: float
    ci_high: float
    p_value: float

    def __repr__(self) -> str:
        return f"Unadjusted(estimate={self.estimate:.6g}, std_error={self.std_error:.6g})"


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The LOOP estimate of the average treatment effect, with a two-sided t interval."""

    estimate: float
    std_error: float
    df: float
    ci_low: float
    ci_high: float
    p_value: float
    alpha: float
    unadjusted: Unadjusted
    n_treatment: int
    n_control: int
    mean_treatment: float
    mean_control: float
    monte_carlo_error: float
    """The standard deviation of `estimate` over seeds."""
    imputed_treated: Floats
    imputed_control: Floats
    unit_effects: Floats
    warnings: tuple[str, ...]

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for the adjusted result and one for the unadjusted."""
        columns = ("estimate", "std_error", "df", "ci_low", "ci_high", "p_value")
        rows = [[getattr(source, name) for name in columns] for source in (self, self.unadjusted)]
        return pd.DataFrame(rows, index=["adjusted", "unadjusted"], columns=columns)

    def _heading(self) -> str:
        return (
            f"Average treatment effect: {self.n_treatment:,} treated, {self.n_control:,} control, "
            f"{100 * (1 - self.alpha):.10g}% interval"
        )

    def __repr__(self) -> str:
        table = self.to_frame().to_string(float_format="{:.4g}".format)
        return "\n".join([self._heading(), table, *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(float_format="{:.4g}".format)
        notes = "".join(f"<p><b>Warning:</b> {escape(w)}</p>" for w in self.warnings)
        return f"<p>{self._heading()}</p>{table}{notes}"
