"""The effects to simulate: as the user gives them, and as the analysis will estimate them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from loop_protocol.analysis.simulation.laws import FULL, Law, Uptake, no_effect_on
from loop_protocol.errors import LoopProtocolError
from loop_protocol.plan.limits import tested_limits
from loop_protocol.plan.models import Outcome
from loop_protocol.plan.models.sample_size import EffectScale, effect_scales
from loop_protocol.plan.soundness.sample_size import effect_fault


@dataclass(frozen=True)
class Effect:
    given: float
    """Of taking the treatment, on the user's scale."""
    shift: float
    uptake: Uptake
    truth: float
    """Of being assigned to it, on the scale of the results."""

    def can_succeed(self, outcome: Outcome) -> bool:
        """Whether a large enough trial would meet the outcome's criterion."""
        low, high = tested_limits(outcome)
        above, below = self.truth > low, self.truth < high
        if outcome.equivalence:
            return above and below
        return {1: above, -1: below, 0: above or below}[outcome.favours]


def effect_of(law: Law, scale: EffectScale, given: float, name: str) -> Effect:
    """`name` is what an error calls it."""
    outcome, assumed = law.outcome, law.scenario
    if fault := effect_fault(given, scale, outcome, assumed.rate):
        raise LoopProtocolError(f"{name}: {given:g} {fault}.")
    if (shift := law.shift_for(scale, given)) is None:
        ends = sorted(law.effect(scale, end) for end in law.shifts)
        raise LoopProtocolError(
            f"{name}: under these assumptions an effect lies between {ends[0]:.3g} and "
            f"{ends[1]:.3g}, and {given:g} does not."
        )
    return _effect(law, given, shift, (assumed.contamination, 1 - assumed.non_compliance))


def _effect(law: Law, given: float, shift: float, uptake: Uptake) -> Effect:
    truth = law.effect(effect_scales(law.outcome)[0], shift, uptake)
    return Effect(given, shift, uptake, math.log(truth) if _is_ratio(law) else truth)


def _is_ratio(law: Law) -> bool:
    return law.outcome.scale == "log_ratio"


def null_effect(law: Law, scale: EffectScale, near: float) -> Effect:
    """The arms differ by exactly the limit that is tested; of two, that nearer to `near`."""
    outcome, own = law.outcome, effect_scales(law.outcome)[0]
    if not (outcome.margin or outcome.equivalence):
        return _effect(law, no_effect_on(scale), 0.0, FULL)
    limits = list(tested_limits(outcome))
    limits = [limits[outcome.favours < 0]] if outcome.margin else limits
    for limit in sorted(limits, key=lambda limit: abs(limit - near)):
        value = math.exp(limit) if _is_ratio(law) else limit
        if (shift := law.shift_for(own, value)) is not None:
            given = f"{value:.12g}" if scale == own else f"{law.effect(scale, shift):.4g}"
            return _effect(law, float(given), shift, FULL)
    raise LoopProtocolError(
        f"Under these assumptions no effect could be as large as the margin of `{outcome.name}`. "
        "Check the margin against the control's rate."
    )


def usual_effects(law: Law, scale: EffectScale) -> Sequence[float]:
    outcome, own = law.outcome, effect_scales(law.outcome)[0]
    if outcome.margin or outcome.equivalence:
        return [no_effect_on(scale)]
    sign = -1 if outcome.status or outcome.type == "count" else 1
    sign = -1 if outcome.type == "binary" and law.scenario.rate > 0.5 else sign
    if outcome.favours:
        rising = law.effect(own, law.usual_shifts[0] / 100) > no_effect_on(own)
        sign = outcome.favours if rising else -outcome.favours
    shifts = [sign * shift for shift in law.usual_shifts]
    if outcome.type == "binary":
        shifts = [shift for shift in shifts if law.shifts[0] < shift < law.shifts[1]]
    return [float(f"{law.effect(scale, shift):.2g}") for shift in shifts]
