"""Differences and ratios of risks, tested with the variance that holds under the hypothesis."""

import math
from dataclasses import dataclass, replace

from loop_protocol.estimator.inference.distributions import exp
from loop_protocol.estimator.inference.estimate import FARTHEST, Estimate
from loop_protocol.estimator.inference.roots import crossing, root_from


@dataclass(frozen=True)
class _OfRisks(Estimate):
    """Miettinen and Nurminen's score interval, carried over to an adjusted estimate.

    The variance grows by as much as the binomial one does between the estimate and the
    hypothesis, since how much of a gain from covariates would survive there is not known.
    """

    risks: tuple[float, float] = (0.0, 0.0)
    """Control first, within 0 and 1."""
    sizes: tuple[float, float] = (1.0, 1.0)
    """How many equally weighted rows would be as informative."""
    unpooled_error: float = 0.0
    """The error with no credit for the arms' different spreads."""

    @property
    def own_error(self) -> float:
        return max(self.std_error, self.unpooled_error)

    def _binomial(self, control: float, treated: float, ratio: float = 1.0) -> float:
        """The variance of the treated risk less `ratio` times the control's."""
        first = ratio * ratio * control * (1 - control) / self.sizes[0]
        return first + treated * (1 - treated) / self.sizes[1]


@dataclass(frozen=True)
class RiskDifference(_OfRisks):
    def growth(self, value: float) -> float:
        """What the variance gains between the estimate and this value."""
        seen, own = self._binomial(*self.risks), self.own_error
        # Clusters raise the variance under the hypothesis as they do the one that was seen.
        inflation = max(1.0, own * own / seen) if seen > 0 else 1.0
        likeliest = self._likeliest(min(max(value, -1.0), 1.0))
        return inflation * max(0.0, self._binomial(*likeliest) - seen)

    def error_at(self, value: float) -> float:
        own = self.own_error
        return max(math.sqrt(own * own + self.growth(value)), self.least_error)

    def within(self, critical: float) -> tuple[float, float]:
        return self._inverted(critical, min(-1.0, self.value), max(1.0, self.value))

    def _likeliest(self, difference: float) -> tuple[float, float]:
        """The risks that are likeliest among those with this difference."""

        def still_rising(control: float) -> bool:
            treated = control + difference
            # The slope of the log likelihood, times both variances so that it stays finite.
            first = self.sizes[0] * (self.risks[0] - control) * treated * (1 - treated)
            return first + self.sizes[1] * (self.risks[1] - treated) * control * (1 - control) > 0

        low, high = max(0.0, -difference), min(1.0, 1 - difference)
        control = crossing(still_rising, low, high)
        return control, min(max(control + difference, 0.0), 1.0)


@dataclass(frozen=True)
class RiskRatio(_OfRisks):
    """The value and its errors are on the log scale."""

    @property
    def _gain(self) -> float:
        """The variance over the binomial one, at the estimate."""
        control, treated = self.risks
        at_estimate = self._binomial(control, treated, treated / control)
        own = self.own_error * treated
        return own * own / at_estimate if at_estimate > 0 else 1.0

    def statistic(self, null: float | None = None) -> float:
        ratio, (control, treated) = exp(self.null if null is None else null), self.risks
        seen, gain = self._binomial(control, treated, ratio), self._gain
        likely = self._binomial(*self._likeliest(ratio), ratio)
        spread = math.sqrt(gain * min(seen, likely) + max(1.0, gain) * max(0.0, likely - seen))
        return (treated - ratio * control) / spread if spread > 0 else 0.0

    def within(self, critical: float) -> tuple[float, float]:
        return self._inverted(critical, self.value - FARTHEST, self.value + FARTHEST)

    def _likeliest(self, ratio: float) -> tuple[float, float]:
        """Farrington and Manning's root."""
        events = [risk * size for risk, size in zip(self.risks, self.sizes, strict=True)]
        a, c = (self.sizes[0] + self.sizes[1]) * ratio, events[0] + events[1]
        b = (self.sizes[1] + events[0]) * ratio + events[1] + self.sizes[0]
        control = min(2 * c / (b + math.sqrt(max(b * b - 4 * a * c, 0.0))), 1.0)
        return control, min(ratio * control, 1.0)


@dataclass(frozen=True)
class OpenRiskRatio(RiskRatio):
    """One side's risk is 0. Only the estimate counts half an event, and the test does not."""

    inflation: float = 1.0
    """The other side's variance over the binomial one, and at least 1."""

    @classmethod
    def of(cls, found: RiskRatio, empty_side: int) -> "OpenRiskRatio":
        risk, size = found.risks[1 - empty_side], found.sizes[1 - empty_side]
        own = found.own_error
        inflation = max(1.0, own * own * risk * size / (1 - risk)) if risk < 1 else 1.0
        risks = (risk, 0.0) if empty_side else (0.0, risk)
        return cls(**vars(replace(found, risks=risks)), inflation=inflation)

    @property
    def _gain(self) -> float:
        return self.inflation

    def not_against(self, direction: float) -> Estimate:
        return self if direction * self.value >= 0 else replace(self, value=0.0)

    def within(self, critical: float) -> tuple[float, float]:
        inwards = 1.0 if self.risks[0] else -1.0
        unbounded, far = self.value - inwards * FARTHEST, self.value + inwards * FARTHEST
        limit = root_from(lambda at: abs(self.statistic(at)) - critical, unbounded, inwards, far)
        ends = (unbounded, self.value, far if limit is None else limit)
        return min(ends), max(ends)
