"""The randomisation test of the hypothesis that treatment changes no one's outcome."""

import math
from dataclasses import dataclass, replace

from loop_protocol.analysis.parallel import Compute
from loop_protocol.analysis.results import Randomisation
from loop_protocol.estimator.arrays import Bools
from loop_protocol.estimator.designs.assignments import every_assignment, has_at_most, redraw
from loop_protocol.estimator.imputers.base import REDRAW_STREAM, Trial, Workers
from loop_protocol.estimator.kernels.sampling import draw
from loop_protocol.estimator.loop import Adjusted, adjust
from loop_protocol.estimator.settings import Imputer

# Statistics that differ only by rounding are ties, and ties count against the treatment.
_TIE = 1e-9


@dataclass(frozen=True)
class _Analysis:
    trial: Trial
    imputer: Imputer
    seed: int


def _statistic(analysis: _Analysis, assignment: Bools | int) -> float:
    """For a given assignment, or for the redraw with this number."""
    trial = analysis.trial
    if isinstance(assignment, int):
        design = redraw(trial.design, draw(draw(analysis.seed, REDRAW_STREAM), assignment))
    else:
        design = trial.design.reassigned(assignment)
    redone = adjust(replace(trial, design=design), analysis.imputer, analysis.seed, Workers())
    return redone.effect.statistic()


def randomisation_test(
    observed: Adjusted, imputer: Imputer, seed: int, draws: int, direction: int, compute: Compute
) -> Randomisation:
    """The whole analysis is repeated for each assignment, and its t statistic compared."""
    design, exact = observed.trial.design, has_at_most(observed.trial.design, draws)
    jobs: list[Bools | int] = list(range(draws))
    weights = [1.0] * draws
    if exact:
        possible = [a for a in every_assignment(design) if design.reassigned(a[0]).can_be_analysed]
        jobs, weights = [flags for flags, _ in possible], [weight for _, weight in possible]
    analysis = _Analysis(observed.trial, imputer, seed)
    statistics = compute.map("Randomisation test", _statistic, analysis, jobs)
    seen, *others = (
        direction * value if direction else abs(value)
        for value in (observed.effect.statistic(), *statistics)
    )
    least = min(seen * (1 - _TIE), seen * (1 + _TIE)) - _TIE
    extreme = math.fsum(w for value, w in zip(others, weights, strict=True) if value >= least)
    p_value = extreme / math.fsum(weights) if exact else (extreme + 1) / (draws + 1)
    return Randomisation(p_value=p_value, assignments=len(jobs), exact=exact)
