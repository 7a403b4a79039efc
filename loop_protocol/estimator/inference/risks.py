"""A difference in risks, tested with the variance that it would have under the hypothesis."""

import math
from dataclasses import dataclass

from loop_protocol.estimator.inference.estimate import Estimate
from loop_protocol.estimator.inference.roots import crossing


@dataclass(frozen=True)
class RiskDifference(Estimate):
    """Miettinen and Nurminen's score interval, carried over to an adjusted estimate.

    The variance grows by as much as the binomial one does between the estimate and the
    hypothesis. It never shrinks, since how much of a gain would survive there is not known.
    """

    risks: tuple[float, float] = (0.0, 0.0)
    """Control first, within 0 and 1."""
    sizes: tuple[float, float] = (1.0, 1.0)
    """How many equally weighted rows would be as informative."""
    unpooled_error: float = 0.0
    """The error with no credit for the arms' different spreads."""

    def error_at(self, value: float) -> float:
        seen = self._binomial(*self.risks)
        own = max(self.std_error, self.unpooled_error)
        # Clusters raise the variance under the hypothesis as they do the one that was seen.
        inflation = max(1.0, own * own / seen) if seen > 0 else 1.0
        growth = max(0.0, self._binomial(*self._likeliest(min(max(value, -1.0), 1.0))) - seen)
        return max(math.sqrt(own * own + inflation * growth), self.least_error)

    def within(self, critical: float) -> tuple[float, float]:
        return self._inverted(critical, min(-1.0, self.value), max(1.0, self.value))

    def _binomial(self, control: float, treated: float) -> float:
        return control * (1 - control) / self.sizes[0] + treated * (1 - treated) / self.sizes[1]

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
