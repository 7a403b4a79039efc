"""An outcome's scores, and what an estimate from them needs before it can be tested."""

from dataclasses import dataclass, field, replace

from loop_protocol.estimator.arrays import Ints, last_digits, weighted_mean
from loop_protocol.estimator.designs.contrast import Contrast
from loop_protocol.estimator.imputers.base import Imputed, Trial
from loop_protocol.estimator.inference import variance
from loop_protocol.estimator.inference.distributions import exp
from loop_protocol.estimator.inference.estimate import Estimate, LogRatio
from loop_protocol.estimator.inference.risks import RiskDifference, RiskRatio
from loop_protocol.estimator.loop import Adjusted, difference
from loop_protocol.estimator.scores.base import Groups, Measure, Scores

# Of a logarithm or a probability.
_SPECK = 1e-9


@dataclass
class Scored:
    """The scores that serve a contrast. Most serve every other too."""

    rows: Ints
    arms: tuple[int, ...]
    measure: Measure
    groups: Groups
    scores: Scores
    trial: Trial
    imputed: Imputed | None = None
    adjusted: dict[Contrast, Adjusted] = field(default_factory=dict)


def without_rounding(effect: Estimate, scored: Scored) -> Estimate:
    """One speck of rounding over another would pass for a t statistic."""
    has_units = scored.measure.scale == "difference"
    speck = last_digits(scored.trial.y) if has_units else _SPECK
    if effect.std_error > speck or not scored.trial.engine.sees_through_rounding:
        return effect
    return replace(effect, value=effect.value if abs(effect.value) > speck else 0.0, std_error=0.0)


def beyond_the_remainder(effect: Estimate, scored: Scored, contrast: Contrast) -> Estimate:
    """Scores are a first-order expansion, and no covariate removes what that leaves out.

    It is about the square of the unadjusted error, and matters if the outcome is all but known.
    """
    if scored.measure.scale == "difference":
        return effect
    plain = difference(scored.trial.y, scored.trial.design, contrast).effect.std_error
    least = min(plain * plain, plain)
    return replace(effect, std_error=least) if least > max(effect.std_error, _SPECK) else effect


def finished(effect: Estimate, scored: Scored, contrast: Contrast) -> Estimate:
    effect, design = scored.scores.finish(effect, contrast), scored.trial.design
    if not isinstance(effect, LogRatio) or effect.open_end:
        return effect
    cost = variance.cost_if_alike(scored.trial.y, design.residual_weight(contrast), design.unit)
    return replace(effect, cost_if_alike=cost)


def as_risk(value: float) -> float:
    return min(max(value, 0.0), 1.0)


def as_risks(
    effect: Estimate,
    scored: Scored,
    contrast: Contrast,
    means: tuple[float, float],
    unpooled: float,
) -> RiskDifference | RiskRatio:
    weight, known = scored.trial.design.residual_weight(contrast), scored.scores.known
    sides = [(sign * weight > 0) & (True if known is None else known) for sign in (-1, 1)]
    control, treated = (variance.effective_count(weight[s]) if s.any() else 1.0 for s in sides)
    given = {**vars(effect), "sizes": (control, treated), "unpooled_error": unpooled}
    given["in_pairs"] = scored.trial.design.kind == "paired"
    if scored.measure.scale == "difference":
        y, risks = scored.trial.y, (as_risk(means[0]), as_risk(means[1]))
        saved = sum(variance.lightness(y[s], weight[s]) for s in sides if s.any())
        plain = [as_risk(weighted_mean(y[s], weight[s])) for s in (weight < 0, weight > 0)]
        given |= {"lightness": saved, "unadjusted_risks": tuple(plain)}
        return RiskDifference(**given, risks=risks)
    excess = max(0.0, *means)
    return RiskRatio(**given, risks=(exp(means[0] - excess), exp(means[1] - excess)))
