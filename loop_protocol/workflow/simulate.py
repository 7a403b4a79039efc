"""`simulate`."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from loop_protocol.analysis.parallel import Compute
from loop_protocol.analysis.simulation.grid import Grid, simulate
from loop_protocol.analysis.simulation.summary import UNADJUSTED, Simulation
from loop_protocol.data.pilot import read_pilot
from loop_protocol.data.readers import read_bytes
from loop_protocol.data.shaping.renames import Renames, read_renames
from loop_protocol.data.shaping.source import naming
from loop_protocol.errors import LoopProtocolError
from loop_protocol.estimator.settings import Imputer
from loop_protocol.plan import Outcome, Plan
from loop_protocol.problems import explain, suggest
from loop_protocol.report.html import to_html
from loop_protocol.report.simulation import simulation_document
from loop_protocol.seal.writing import check_free, write_folder


def choose_outcome(plan: Plan, name: str | None) -> Outcome:
    by_name = {outcome.name: outcome for outcome in plan.outcomes}
    if name is not None and name not in by_name:
        raise LoopProtocolError(f"The plan has no outcome `{name}`; {suggest(name, by_name)}")
    return by_name[name] if name else next(o for o in plan.outcomes if o.role == "primary")


def choose_imputers(names: Sequence[str]) -> list[Imputer]:
    try:
        return [TypeAdapter(Imputer).validate_python(name) for name in names if name != UNADJUSTED]
    except ValidationError as error:
        raise LoopProtocolError(f"--imputer: {explain(error, Imputer)[0].message}") from None


def run_simulation(
    plan: Plan,
    grid: Grid,
    data: Path | None,
    columns: Renames | None,
    out: Path | None,
    compute: Compute,
) -> Simulation:
    if out:
        check_free(out)
    pilot, renames = None, read_renames(columns, plan)
    if data:
        with naming(data):
            pilot = read_pilot(plan, grid.outcome, read_bytes(data), renames)
    simulation = simulate(plan, grid, pilot, compute)
    if out:
        page = to_html(simulation_document(plan, simulation, curves=True))
        write_folder(
            out,
            {
                "simulation.json": simulation.model_dump_json(indent=2).encode(),
                "simulation.html": page,
            },
        )
    return simulation
