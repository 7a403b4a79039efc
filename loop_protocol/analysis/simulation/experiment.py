"""From a plan and assumptions to everything that a draw needs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from loop_protocol.analysis.parallel import Compute
from loop_protocol.analysis.simulation import population as populations
from loop_protocol.analysis.simulation.effects import Effect
from loop_protocol.analysis.simulation.laws import Law, law_of
from loop_protocol.analysis.simulation.population import Population
from loop_protocol.analysis.simulation.scenario import Scenario
from loop_protocol.data.loading import parse_data
from loop_protocol.data.pilot import Pilot
from loop_protocol.data.selection import covariates_of
from loop_protocol.data.synthetic import assigning
from loop_protocol.data.synthetic.dummy import dummy_csv
from loop_protocol.data.table import Companions, Table
from loop_protocol.estimator.covariates import Covariates
from loop_protocol.plan.models import Outcome, Pair, Plan

_MADE_UP_ROWS = 5_000


def narrowed(plan: Plan, outcome: Outcome, pair: Pair) -> Plan:
    """The main analysis of one outcome and comparison. An index is drawn as it is, not in parts."""
    own = {"column": outcome.column or outcome.name, "index": (), "population": None}
    outcome = outcome.model_copy(update=own | {"received": None})
    design = plan.design.model_copy(update={"comparisons": (pair,)})
    return plan.model_copy(update={"outcomes": (outcome,), "design": design, "sensitivity": ()})


def law_for(plan: Plan, scenario: Scenario, pilot: Pilot | None) -> Law:
    """Of a narrowed plan's outcome."""
    if pilot:
        mean = float(pilot.y.mean())
        scenario = replace(scenario, mean=mean, rate=mean, sd=float(pilot.y.std()))
    if not scenario.block_size:
        least, blocks = assigning.smallest_block(plan.design), pilot.block.max() + 1 if pilot else 1
        wanted = (pilot.unit.max() + 1) / blocks if pilot and blocks > 1 else 20
        scenario = replace(scenario, block_size=least * max(1, round(min(wanted, 50) / least)))
    return law_of(plan.outcomes[0], scenario)


def made_up_population(plan: Plan, law: Law, effects: Sequence[Effect], seed: int) -> Population:
    """The baseline columns are the whole plan's dummy data."""
    # Listed blocks or clusters would limit how many rows there can be.
    loose = {"cluster": None} | ({"type": "complete", "blocks": ()} if plan.design.blocks else {})
    if plan.design.weighting == "clusters":
        loose["weighting"] = "participants"
    plan = plan.model_copy(update={"design": plan.design.model_copy(update=loose)})
    table = parse_data(plan, dummy_csv(plan, _MADE_UP_ROWS, seed), {}).table
    name, rng = law.outcome.name, np.random.default_rng(seed)
    strata = table.companions.get(name, Companions()).strata
    table = replace(
        table, outcomes={}, companions={name: Companions(strata=strata)}, subgroups=(), harms=()
    )
    shifts = [effect.shift for effect in effects]
    return populations.made_up(table, _known(plan, law.outcome, table), law, shifts, rng)


def pilot_population(
    plan: Plan, law: Law, pilot: Pilot, largest: int, seed: int, compute: Compute
) -> Population:
    real_rows = not plan.design.blocks and bool(pilot.unit.max() + 1 >= largest)
    known, workers = _known(plan, law.outcome, pilot.table), compute.workers("Learning the pilot")
    return populations.learnt(pilot, known, law, real_rows, seed, workers)


def _known(plan: Plan, outcome: Outcome, table: Table) -> Covariates:
    """What predicts the outcome, whichever imputer goes on to use it."""
    wanted = plan.covariates.joined(plan.recipe(outcome).covariates)
    wanted = wanted.joined(outcome.covariates) if outcome.covariates else wanted
    return covariates_of(table, wanted, np.arange(len(table)))
