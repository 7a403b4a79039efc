"""A whole simulation: every size, effect and method."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from loop_protocol.analysis.comparison import Test
from loop_protocol.analysis.parallel import Compute
from loop_protocol.analysis.simulation import population as populations
from loop_protocol.analysis.simulation.draws import Experiment, draw_trial
from loop_protocol.analysis.simulation.population import Assumptions, Population
from loop_protocol.analysis.simulation.summary import UNADJUSTED, Cell, Simulation, figure, needs
from loop_protocol.data.pilot import Pilot, read_pilot
from loop_protocol.data.synthetic import assigning
from loop_protocol.data.synthetic.dummy import dummy_csv
from loop_protocol.errors import LoopProtocolError
from loop_protocol.estimator.arrays import Floats
from loop_protocol.estimator.settings import Imputer, Logistic
from loop_protocol.plan import Outcome, Plan, canonical_bytes, plan_hash

_MADE_UP_ROWS = 5_000
_LARGEST_SIZE = 1_000_000


@dataclass(frozen=True)
class Grid:
    outcome: Outcome
    pair: tuple[str, str]
    sizes: Sequence[int] = ()
    effects: Sequence[float] = ()
    others: Sequence[Imputer] = ()
    """Imputers to show beside the plan's."""
    draws: int = 1000
    power: float = 0.8
    assumed: Assumptions = field(default_factory=Assumptions)
    block_size: int | None = None
    cluster_size: int = 20
    seed: int | None = None


def simulate(plan: Plan, grid: Grid, pilot: Pilot | None, compute: Compute) -> Simulation:
    design, outcome, test = plan.design, grid.outcome, Test(grid.outcome, plan.inference)
    seed = plan.seed if grid.seed is None else grid.seed
    sizes = sorted(set(grid.sizes)) or [
        n * len(design.arms) for n in ((10, 20, 40) if design.cluster else (50, 100, 200))
    ]
    assumed = replace(
        grid.assumed,
        block_share=grid.assumed.block_share * bool(design.blocks),
        icc=grid.assumed.icc * bool(design.cluster),
    )
    _check(plan, grid, sizes, assumed)
    population = _population(plan, grid, pilot, assumed, seed, compute)
    real_rows = pilot is not None and not design.blocks and len(population.unit_block) >= sizes[-1]
    rate = float(pilot.y.mean()) if pilot else assumed.rate
    spread = (
        math.sqrt(rate * (1 - rate))
        if population.binary
        else float(pilot.y.std())
        if pilot
        else assumed.sd
    )
    null = -outcome.favours * (outcome.margin or 0.0) + 0.0
    effects = sorted(
        {null, *(grid.effects or _usual_effects(outcome, spread, rate))},
        key=lambda e: abs(e - null),
    )
    if population.binary and (bad := [e for e in effects if not 0 <= rate + e <= 1]):
        raise LoopProtocolError(
            f"An effect of {bad[0]:g} takes a rate of {rate:.3g} outside 0 to 1. Write 10 points "
            "as 0.1."
        )
    others = {i.type: i for i in grid.others if i.type != plan.imputer.type}
    imputers = (plan.imputer, *others.values())
    block_size = grid.block_size or _usual_block(plan, population)
    experiment = Experiment(
        plan,
        test,
        grid.pair,
        population,
        tuple(effects),
        imputers,
        block_size,
        real_rows,
        rate,
        seed,
    )
    jobs = [(size, draw) for draw in range(grid.draws) for size in sizes]
    drawn = np.array(compute.map("Simulating", draw_trial, experiment, jobs))
    # By effect, size, draw, method and figure.
    drawn = drawn.reshape(grid.draws, len(sizes), *drawn.shape[1:]).transpose(2, 1, 0, 3, 4)
    methods = [UNADJUSTED, *(imputer.type for imputer in imputers)]
    return Simulation(
        plan_hash=plan_hash(canonical_bytes(plan)),
        outcome=outcome.name,
        treatment=grid.pair[0],
        control=grid.pair[1],
        unit="clusters" if design.cluster else "participants",
        source=_describe(experiment, grid, assumed, pilot),
        draws=grid.draws,
        seed=seed,
        wanted_power=grid.power,
        cells=list(_cells(drawn, effects, sizes, methods)),
        needs=[
            need
            for effect, figures in zip(effects[1:], drawn[1:], strict=True)
            for need in needs(effect, methods, sizes, figures[..., 0], grid.power, test.tail)
        ],
    )


def _check(plan: Plan, grid: Grid, sizes: Sequence[int], assumed: Assumptions) -> None:
    shares, arms = (assumed.r_squared, assumed.block_share, assumed.icc), len(plan.design.arms)
    logistic = any(isinstance(imputer, Logistic) for imputer in grid.others)
    rules = {
        f"--sizes should be from {2 * arms} to {_LARGEST_SIZE:,}": 2 * arms
        <= sizes[0]
        <= sizes[-1]
        <= _LARGEST_SIZE,
        "--effects should be finite numbers": all(abs(effect) < 1e60 for effect in grid.effects),
        "--draws should be from 2 to 1,000,000": 2 <= grid.draws <= 1_000_000,
        "--power should be at least 0.5, and below 1": 0.5 <= grid.power < 1,
        "--sd should be above 0": 0 < assumed.sd < 1e60,
        "--rate should be between 0 and 1": 0 < assumed.rate < 1,
        "--r-squared, --block-share and --icc should be 0 or more, and add up to under 1": min(
            shares
        )
        >= 0
        and sum(shares) < 1,
        f"--block-size should be at least {arms}": grid.block_size is None
        or grid.block_size >= arms,
        "--cluster-size should be from 1 to 10,000": 1 <= grid.cluster_size <= 10_000,
        "--seed should be 0 or more": (grid.seed or 0) >= 0,
        "The logistic imputer takes binary outcomes only": not logistic
        or grid.outcome.type == "binary",
    }
    if broken := [f"{rule}." for rule, holds in rules.items() if not holds]:
        raise LoopProtocolError("\n".join(broken))


def _population(
    plan: Plan, grid: Grid, pilot: Pilot | None, assumed: Assumptions, seed: int, compute: Compute
) -> Population:
    binary = grid.outcome.type == "binary"
    if pilot:
        return populations.learnt(pilot, binary, seed, compute.workers("Learning from the pilot"))
    units = max(_MADE_UP_ROWS, 10 * grid.cluster_size)
    if plan.design.blocks:  # Listed blocks would limit how many rows there can be.
        plan = plan.model_copy(
            update={"design": plan.design.model_copy(update={"type": "complete", "blocks": ()})}
        )
    people = read_pilot(plan, grid.outcome, dummy_csv(plan, units, seed), {})
    size = grid.cluster_size if plan.design.cluster else 1
    rows = np.arange(len(people.y))
    people = replace(people, unit=np.minimum(rows // size, len(rows) // size - 1))
    return populations.made_up(people, binary, assumed, np.random.default_rng(seed))


def _usual_effects(outcome: Outcome, spread: float, rate: float) -> list[float]:
    if outcome.margin:
        return [0.0]
    sign = outcome.favours or (-1 if outcome.type == "binary" and rate > 0.5 else 1)
    effects = [float(f"{sign * share * spread:.2g}") for share in (0.25, 0.4)]
    return [e for e in effects if outcome.type != "binary" or 0 <= rate + e <= 1]


def _usual_block(plan: Plan, population: Population) -> int:
    least, blocks = assigning.smallest_block(plan.design), len(population.block_units)
    wanted = len(population.unit_block) / blocks if blocks > 1 else 20
    return least * max(1, round(min(wanted, 50) / least))


def _cells(
    drawn: Floats, effects: Sequence[float], sizes: Sequence[int], methods: Sequence[str]
) -> Iterator[Cell]:
    for e, s, m in np.ndindex(len(effects), len(sizes), len(methods)):
        power, bias, coverage, width = map(figure, drawn[e, s, :, m].T)
        yield Cell(
            size=sizes[s], effect=effects[e], method=methods[m], is_null=e == 0,
            power=power, bias=bias, coverage=coverage, width=width,
        )  # fmt: skip


def _describe(experiment: Experiment, grid: Grid, assumed: Assumptions, pilot: Pilot | None) -> str:
    design, population = experiment.plan.design, experiment.population
    blocks = f" Blocks hold {experiment.block_size}." * (design.type == "blocked")
    arms = " Its arms, if it has any, are pooled, so an effect within it counts as noise."
    if pilot and pilot.levelled:
        arms = " The difference between its own arms is taken out."
    if pilot and experiment.real_rows:
        return f"Drawn without replacement from the pilot's {len(pilot.y):,} rows.{arms}"
    if pilot:
        return (
            f"Covariates are resampled from the pilot's {len(pilot.y):,} rows, and each draw gets "
            "fresh noise. Out of sample, they explain "
            f"{population.signal.var() / pilot.y.var():.0%} "
            f"of the pilot's variance.{arms}{blocks}"
        )
    kind = (
        f"a control rate of {assumed.rate:g}"
        if population.binary
        else f"a standard deviation of {assumed.sd:g}"
    )
    parts = [f"covariates explain {population.signal.var() / assumed.sd**2:.0%}"]
    parts += [f"blocks {assumed.block_share:.0%}"] * bool(design.blocks)
    parts += [f"clusters of {grid.cluster_size} {assumed.icc:.0%}"] * bool(design.cluster)
    latent = "latent " * population.binary
    return (
        f"Synthetic outcomes with {kind}. Of the {latent}variance, {', '.join(parts)}. These are "
        f"assumptions.{blocks}"
    )
