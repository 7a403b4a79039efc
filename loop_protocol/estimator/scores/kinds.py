"""From a plan's names for an outcome to its measure."""

from collections.abc import Sequence

from loop_protocol.estimator.arrays import Bools, Floats, Ints
from loop_protocol.estimator.scores.base import Measure, Plain
from loop_protocol.estimator.scores.dropout import AtRandom
from loop_protocol.estimator.scores.hazards import Hazards
from loop_protocol.estimator.scores.ranks import Ranks
from loop_protocol.estimator.scores.ratios import Ratio
from loop_protocol.estimator.scores.survival import Horizon


def measure_for(
    kind: str,
    y: Floats,
    summary: str | None = None,
    *,
    status: Floats | None = None,
    horizon: float | None = None,
    strata: Ints | None = None,
    ties: str | None = None,
    exposure: Floats | None = None,
    at_random: bool = False,
    earlier: Sequence[Floats] = (),
    settled: Bools | None = None,
) -> Measure:
    if status is not None and horizon is not None:
        return Horizon(y, status, horizon, summary == "restricted_mean")
    if status is not None:
        return Hazards(y, status, strata, ties or "breslow")
    if kind == "ordinal":
        return Ranks(y)
    means: Plain | AtRandom = AtRandom(y, tuple(earlier), settled) if at_random else Plain(y)
    if kind == "count" or summary in ("risk_ratio", "odds_ratio"):
        return Ratio(means, exposure, summary == "odds_ratio", summary == "risk_ratio")
    return means
