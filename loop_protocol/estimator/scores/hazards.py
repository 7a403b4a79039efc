"""The hazard ratio of a Cox model of the arm alone. A score is a scaled score residual."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from loop_protocol.estimator.arrays import Bools, Floats, Ints, ratio, running_total, sums
from loop_protocol.estimator.designs.contrast import Contrast
from loop_protocol.estimator.inference.distributions import exp
from loop_protocol.estimator.inference.estimate import Estimate
from loop_protocol.estimator.scores.base import FEW_EVENTS, Groups, Measure, Scale, Scores
from loop_protocol.estimator.scores.survival import EVENT, from_the_end

_MOST_STEPS, _CLOSE = 200, 1e-12
# Beyond this log ratio, a side's share of a risk set rounds to 0 or 1.
_FARTHEST = 30.0
# The error of a log ratio of half an event to half an event.
_UNKNOWN = 2.0


@dataclass(frozen=True)
class RiskSets:
    """At each time, in each stratum, at which an event happened with both sides at risk."""

    at_risk: Floats
    """Weighted, by side and set."""
    events: Floats
    untied: Floats
    """What ties leave of each set's variance."""
    first: Ints
    """Each row is at risk in the sets from this one..."""
    stop: Ints
    """...up to, and not including, this one."""
    ends_in_a_set: Bools

    @classmethod
    def of(
        cls, time: Floats, had: Bools, side: Ints, weight: Floats, strata: Ints | None
    ) -> "RiskSets":
        cell = np.unique(time, return_inverse=True)[1]
        starts, ends = np.zeros(1, dtype=np.int64), np.array([int(cell.max()) + 1])
        of_cell = np.zeros(ends[0], dtype=np.int64)
        if strata is not None:
            keys, cell = np.unique(strata * ends[0] + cell, return_inverse=True)
            _, starts, of_cell = np.unique(keys // ends[0], return_index=True, return_inverse=True)
            ends = np.append(starts[1:], len(keys))

        def later(values: Floats) -> Floats:
            tails = np.append(from_the_end(sums(cell, values, len(of_cell))), 0.0)
            return np.asarray(tails[:-1] - tails[ends[of_cell]])

        heads, failed = [later(1.0 * (side == s)) for s in (0, 1)], sums(cell, 1.0 * had)
        kept = (heads[0] > 0) & (heads[1] > 0) & (failed > 0)
        everyone, counted = (heads[0] + heads[1])[kept], np.append(0, np.cumsum(kept))
        return cls(
            np.stack([later(weight * (side == s))[kept] for s in (0, 1)]),
            np.stack([sums(cell, weight * (had & (side == s)))[kept] for s in (0, 1)]),
            (everyone - failed[kept]) / (everyone - 1),
            counted[starts[of_cell[cell]]],
            counted[cell + 1],
            had & kept[cell],
        )

    @cached_property
    def all_events(self) -> Floats:
        return np.asarray(self.events[0] + self.events[1])

    @cached_property
    def half_event(self) -> float:
        """Added to the score where one side has no events, so that it has a root."""
        return 0.5 * (int(not self.events[1].any()) - int(not self.events[0].any()))

    def shares(self, log_ratio: float) -> Floats:
        """The chance that an event in each set is under treatment."""
        treated = self.at_risk[1] * exp(min(max(log_ratio, -_FARTHEST), _FARTHEST))
        return np.asarray(treated / (treated + self.at_risk[0]))

    def score(self, log_ratio: float) -> tuple[float, float]:
        """Observed less expected events under treatment, with Breslow's ties; and its slope."""
        share = self.shares(log_ratio)
        expected = self.all_events * share
        return running_total(self.events[1] - expected), running_total(expected * (1 - share))

    def variance(self, log_ratio: float) -> float:
        """Of the score, if rows are independent: at 0, the hypergeometric one."""
        share = self.shares(log_ratio)
        return running_total(self.all_events * share * (1 - share) * self.untied)

    def solve(self) -> float:
        """By Newton's method, with steps short enough that it cannot diverge."""
        log_ratio, half = 0.0, self._half
        for _ in range(_MOST_STEPS if len(self.untied) else 0):
            score, slope = self.score(log_ratio)
            step = (score + half) / slope
            log_ratio += step / (1 + abs(step))
            if abs(step) <= _CLOSE:
                break
        return log_ratio

    @cached_property
    def _half(self) -> float:
        # Small weights could make half an event more than all that there are.
        return self.half_event * min(1.0, running_total(self.all_events))

    def statistic(self, log_ratio: float) -> float:
        score, slope = self.score(log_ratio)
        return (score + self._half) / math.sqrt(slope)

    def log_rank(self) -> float:
        variance = self.variance(0.0)
        return self.score(0.0)[0] / math.sqrt(variance) if variance > 0 else 0.0

    def residuals(self, log_ratio: float, side: Ints) -> Floats:
        """Lin and Wei's score residuals."""
        share, found = self.shares(log_ratio), np.zeros(len(side))
        for own, own_share in enumerate((1 - share, share)):
            rows, surprise = side == own, np.append(0.0, own - share)
            hazard = np.append(0.0, ratio(self.all_events * own_share, self.at_risk[own]))
            expected, first, stop = np.cumsum(surprise * hazard), self.first[rows], self.stop[rows]
            found[rows] = (
                surprise[stop] * self.ends_in_a_set[rows] - expected[stop] + expected[first]
            )
        return found


@dataclass(frozen=True)
class LogHazardRatio(Estimate):
    """Tested by the log-rank statistic, moved to this estimate and scaled to its error.

    The interval holds the ratios that this test does not reject, so that the two always agree.
    """

    sets: RiskSets | None = None
    root: float = 0.0
    """Where the unadjusted statistic is 0."""
    slope: float = 1.0
    """Its steepness there."""

    def statistic(self, null: float | None = None) -> float:
        assert self.sets is not None
        shifted = (self.null if null is None else null) - self.value + self.root
        return self.sets.statistic(shifted) / (self.slope * self.working_error)

    def within(self, critical: float) -> tuple[float, float]:
        return self._inverted(critical, self.value - _FARTHEST, self.value + _FARTHEST)


@dataclass(frozen=True)
class _Residuals(Scores):
    sets: RiskSets | None = None
    """None where no event tells the sides apart."""
    root: float = 0.0
    slope: float = 1.0
    inflation: float = 1.0
    """With few events the robust error runs low, so it is raised as far as to the model's."""
    least_error: float = 0.0

    def finish(self, effect: Estimate, contrast: Contrast) -> Estimate:
        error = max(effect.std_error * self.inflation, self.least_error)
        if self.sets is None:
            return replace(effect, std_error=error)
        return LogHazardRatio(
            effect.value, error, effect.df, sets=self.sets, root=self.root, slope=self.slope
        )


@dataclass(frozen=True)
class Hazards(Measure):
    """A competing event ends the time at risk, so the hazard is that of the cause."""

    time: Floats
    status: Floats
    strata: Ints | None = None

    @property
    def scale(self) -> Scale:
        return "log_ratio"

    @property
    def is_pairwise(self) -> bool:
        return True

    def natural(self, mean_score: float) -> float:
        return exp(min(mean_score, _FARTHEST))

    def risk_sets(self, side: Ints, weight: Floats) -> RiskSets:
        return RiskSets.of(self.time, self.status == EVENT, side, weight, self.strata)

    def scores(self, groups: Groups) -> Scores:
        side, sizes = groups.of, np.bincount(groups.of)
        # Each side keeps its own size, so that equal weights give the usual Cox estimate.
        weight = groups.weight * (sizes / sums(side, groups.weight))[side]
        sets = self.risk_sets(side, weight)
        if not len(sets.untied):
            warning = "No event happened while both arms were at risk: the ratio is not known."
            return _Residuals(np.zeros(len(side)), (warning,), least_error=_UNKNOWN)
        root = sets.solve()
        information, residual = sets.score(root)[1], sets.residuals(root, side)
        residual -= groups.means(residual)[side]
        values = side * root + (2 * side - 1) * sizes[side] * residual / information
        robust, model = running_total(weight * residual * residual), sets.variance(root)
        unseen = bool(sets.half_event) or robust < 1e-9 * information
        return _Residuals(
            values,
            _doubts(sets, np.bincount(side[sets.ends_in_a_set], minlength=2)),
            sets=sets,
            root=root,
            slope=math.sqrt(information),
            inflation=1.0 if unseen else math.sqrt(max(1.0, model / robust)),
            least_error=1 / math.sqrt(information) if unseen else 0.0,
        )


def _doubts(sets: RiskSets, events: Ints) -> tuple[str, ...]:
    if sets.half_event:
        return (
            "An arm has no events while the other is at risk, so the hazard ratio is 0 or "
            "infinite, and its interval has one end only. The figures shown count half an event "
            "in that arm.",
        )
    return (
        f"An arm has under {FEW_EVENTS} events, so the hazard ratio may be biased, and its "
        "interval too wide or too narrow.",
    ) * bool(events.min() < FEW_EVENTS)
