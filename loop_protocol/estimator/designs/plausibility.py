"""Whether an arm's size could have come from the planned probabilities."""

from loop_protocol.estimator.arrays import Floats, total

# A count this many standard deviations from its mean has a chance of about 1 in 1,000.
_STANDARD_DEVIATIONS = 3.29


def implausible_count(count: int, probabilities: Floats) -> bool:
    distance = max(0.0, abs(count - total(probabilities)) - 0.5)
    variance = total(probabilities * (1 - probabilities))
    return distance * distance > _STANDARD_DEVIATIONS * _STANDARD_DEVIATIONS * variance
