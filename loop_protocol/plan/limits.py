"""The values that an outcome's test must rule out, on the scale of its results."""

from loop_protocol.estimator.inference.distributions import log
from loop_protocol.plan.models import Outcome


def no_effect(outcome: Outcome) -> float:
    return 0.5 if outcome.scale == "probability" else 0.0


def tested_limits(outcome: Outcome) -> tuple[float, float]:
    """An effect must be shown above the first, or below the second; for equivalence, both.

    Without a margin, both are the value that means no effect.
    """
    margin, is_ratio = outcome.equivalence or outcome.margin, outcome.scale == "log_ratio"
    if isinstance(margin, tuple):
        return (log(margin[0]), log(margin[1])) if is_ratio else margin
    reach = 0.0 if margin is None else abs(log(margin)) if is_ratio else margin
    return no_effect(outcome) - reach, no_effect(outcome) + reach
