"""Simulated power for a hazard ratio against Schoenfeld's formula, and against the sealed power."""

import math
from collections.abc import Iterator
from typing import Any

from scipy import integrate, stats

from loop_protocol.analysis.parallel import Compute
from loop_protocol.analysis.simulation.grid import Grid, simulate
from loop_protocol.analysis.simulation.sealed import sealed_power
from loop_protocol.analysis.simulation.summary import Cell
from loop_protocol.plan import Plan, build_plan
from loop_protocol.progress import SILENT

_USUAL = {"median": 12, "accrual": 18, "follow_up": 12, "shape": 1, "dropout": 0, "r_squared": 0}
TRIALS = {
    "Two thirds have the event": _USUAL | {"size": 400, "effect": 0.7, "r_squared": 0.2},
    "30% dropout": _USUAL | {"size": 400, "effect": 0.7, "dropout": 0.3},
    "Heavy censoring": _USUAL | {"size": 1000, "effect": 0.7, "median": 60},
    "Rising hazard, small trial": _USUAL | {"size": 120, "effect": 1.5, "shape": 2},
}


def plan_for(planned: dict[str, Any]) -> Plan:
    timed = {"type": "time_to_event", "status": "died", "event": "1", "summary": "hazard_ratio"}
    arms = {"assignment": "arm", "control": "C", "treatments": ["T"]}
    return build_plan(
        {
            "format": 2,
            "study": {"title": "Power"},
            "design": {"type": "complete", **arms},
            "outcomes": [{"column": "months", **timed}],
            "covariates": {"numeric": ["x"]},
            "imputer": "linear" if planned["r_squared"] else "mean",
            "sample_size": planned,
            "seed": 1,
        }
    )


def schoenfeld(planned: dict[str, Any]) -> tuple[float, float]:
    """The expected events, by integration, and the power that they give."""
    accrual, follow_up = planned["accrual"], planned["follow_up"]

    def seen_at(time: float, ratio: float) -> float:
        shape = planned["shape"]
        scale = planned["median"] / (ratio * math.log(2)) ** (1 / shape)
        staying = (1 - planned["dropout"]) ** (time / follow_up)
        enrolled = min(1, (accrual + follow_up - time) / accrual)
        return stats.weibull_min.pdf(time, shape, scale=scale) * staying * enrolled

    events = sum(
        planned["size"] / 2 * integrate.quad(seen_at, 0, accrual + follow_up, (ratio,))[0]
        for ratio in (1, planned["effect"])
    )
    shift = abs(math.log(planned["effect"])) * math.sqrt(events) / 2
    return events, stats.norm.cdf(shift - stats.norm.ppf(0.975))


def cells(planned: dict[str, Any], draws: int, compute: Compute) -> list[Cell]:
    """Unadjusted and adjusted with no effect, and then both at the planned one."""
    plan = plan_for(planned)
    # Other draws than the lock's, so that the two are independent.
    grid = Grid(plan.outcomes[0], ("T", "C"), [planned["size"]], draws=draws, seed=2)
    return simulate(plan, grid, None, compute).cells


def report(draws: int = 2000, threads: int | None = None) -> Iterator[str]:
    def shown(power: float, error: float) -> str:
        return f"{power:.1%} ± {100 * error:.1f}"

    yield (
        "| Trial | N | Hazard ratio | Events (expected) | Schoenfeld | Unadjusted | Type I error "
        "| Adjusted | Sealed |\n|---|---|---|---|---|---|---|---|---|"
    )
    for name, planned in TRIALS.items():
        (events, power), plan = schoenfeld(planned), plan_for(planned)
        null, _, plain, adjusted = cells(planned, draws, Compute(threads))
        sealed = sealed_power(plan, plan.sample_size, SILENT)
        found = " | ".join(shown(c.power.value, c.power.error) for c in (plain, null, adjusted))
        yield (
            f"| {name} | {planned['size']:,} | {planned['effect']} | {plain.events:.1f} "
            f"({events:.1f}) | {power:.1%} | {found} | {shown(sealed.power, sealed.power_error)} |"
        )
