"""Simulations of the small study, in format 2."""

from loop_protocol.analysis.parallel import Compute
from loop_protocol.analysis.simulation.grid import Grid, simulate
from loop_protocol.plan.models.sample_size import Assumptions
from tests.support.studies import Study


def study_of(outcome=None, imputer="mean", **sections):
    outcomes = [{"column": "y", "type": "continuous"} | (outcome or {})]
    return Study(format=2, outcomes=outcomes, imputer=imputer, **sections)


def simulated(study, sizes=(), effects=(), draws=2, **assumed):
    plan = study.plan
    asked = plan.outcomes[0], plan.design.comparisons[0], sizes, effects
    grid = Grid(*asked, draws=draws, assumed=Assumptions(**assumed))
    return simulate(plan, grid, None, Compute(1))


def cell_of(found, method="unadjusted"):
    """At the last size and effect."""
    return [cell for cell in found.cells if cell.method == method][-1]
