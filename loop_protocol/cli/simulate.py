"""`simulate`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

from typer import Option

from loop_protocol.cli import options
from loop_protocol.cli.terminal import TerminalProgress, say, say_json, warn
from loop_protocol.errors import LoopProtocolError

_Item = TypeVar("_Item")


def _items(given: list[str] | None, read: Callable[[str], _Item], option: str) -> list[_Item]:
    try:
        return [read(item.strip()) for text in given or () for item in text.split(",")]
    except ValueError:
        raise LoopProtocolError(
            f"{option} takes numbers with commas between them, like 100,200."
        ) from None


def simulate(
    plan: options.AnyPlan,
    sizes: Annotated[
        list[str] | None,
        Option(
            "--sizes", "--size", metavar="N,...", help="Participants, or clusters, in all arms."
        ),
    ] = None,
    effects: Annotated[
        list[str] | None,
        Option(
            "--effects",
            "--effect",
            metavar="X,...",
            help="In the outcome's units; for a binary outcome, 0.1 is 10 points.",
        ),
    ] = None,
    data: Annotated[
        Path | None,
        Option(
            "--data",
            "--pilot",
            metavar="FILE",
            help="A pilot or historical file, instead of synthetic data.",
        ),
    ] = None,
    columns: options.Columns = None,
    imputer: Annotated[
        list[str] | None, Option(metavar="NAME,...", help="Others to show beside the plan's.")
    ] = None,
    outcome: Annotated[
        str | None, Option(metavar="NAME", help="By default, the first primary one.")
    ] = None,
    comparison: Annotated[
        int, Option(min=1, metavar="N", help="Which of the plan's comparisons.")
    ] = 1,
    draws: Annotated[int, Option(metavar="N", help="Trials at each size.")] = 1000,
    power: Annotated[float, Option(metavar="P", help="The power to find the size for.")] = 0.8,
    sd: Annotated[
        float | None,
        Option(metavar="X", help="Synthetic: the outcome's standard deviation. [default: 1]"),
    ] = None,
    rate: Annotated[
        float | None,
        Option(metavar="P", help="Synthetic: a binary outcome's control rate. [default: 0.3]"),
    ] = None,
    r_squared: Annotated[
        float | None,
        Option(metavar="P", help="Synthetic: variance that covariates explain. [default: 0.4]"),
    ] = None,
    block_share: Annotated[
        float | None, Option(metavar="P", help="Synthetic: variance between blocks. [default: 0.1]")
    ] = None,
    icc: Annotated[
        float | None,
        Option(metavar="P", help="Synthetic: variance between clusters. [default: 0.05]"),
    ] = None,
    block_size: Annotated[
        int | None, Option(metavar="N", help="By default about 20, or like the pilot's.")
    ] = None,
    cluster_size: Annotated[int, Option(metavar="N", help="Synthetic: rows in a cluster.")] = 20,
    seed: Annotated[int | None, Option(metavar="N", help="By default, the plan's.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="A new folder for JSON and an HTML page.")
    ] = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Find a plan's power, and the sample size that it needs."""
    from loop_protocol.analysis.parallel import Compute
    from loop_protocol.analysis.simulation.grid import Grid
    from loop_protocol.analysis.simulation.population import Assumptions
    from loop_protocol.report.simulation import simulation_document
    from loop_protocol.report.text import to_text
    from loop_protocol.workflow.show import plan_at
    from loop_protocol.workflow.simulate import choose_imputers, choose_outcome, run_simulation

    parsed = plan_at(plan)
    if comparison > len(parsed.design.comparisons):
        raise LoopProtocolError(
            f"--comparison should be at most {len(parsed.design.comparisons)} for this plan."
        )
    stated = {
        "sd": sd,
        "rate": rate,
        "r_squared": r_squared,
        "block_share": block_share,
        "icc": icc,
    }
    assumed = {name: value for name, value in stated.items() if value is not None}
    if data and assumed:
        warn(
            "The pilot decides the outcome's spread and fit, so the options for synthetic data "
            "are ignored."
        )
        assumed = {}
    grid = Grid(
        choose_outcome(parsed, outcome),
        parsed.design.comparisons[comparison - 1],
        _items(sizes, int, "--sizes"),
        _items(effects, float, "--effects"),
        choose_imputers(_items(imputer, str, "--imputer")),
        draws, power, Assumptions(**assumed), block_size, cluster_size, seed,
    )  # fmt: skip
    with TerminalProgress() as progress:
        found = run_simulation(
            parsed, grid, data, columns, out, Compute(threads, scheduler, progress)
        )
    if json:
        say_json(found.model_dump(mode="json"))
    else:
        page = f"\n\nPower curves: {out / 'simulation.html'}" if out else ""
        say(to_text(simulation_document(parsed, found, curves=False)) + page)
