"""A simulation as tables, and as a page with power curves."""

import base64
import io
from collections.abc import Iterator

from loop_protocol.analysis.simulation.summary import UNADJUSTED, Cell, Figure, Simulation
from loop_protocol.plan.models import Outcome, Plan
from loop_protocol.plan.phrases import figure
from loop_protocol.report.document import Block, Callout, Document, Heading, Image, Paragraph, Table
from loop_protocol.report.formatting import NONE, fixed, level, magnitude, percent
from loop_protocol.report.methods import Methods
from loop_protocol.report.names import Names

_COLOURS = ("#a65a00", "#0b4f8a", "#00785a", "#8a3d7b", "#444444")
_MARKERS = "osD^vP"


def simulation_document(plan: Plan, simulation: Simulation, curves: bool) -> Document:
    names = Names(plan)
    outcome = next(o for o in plan.outcomes if o.name == simulation.outcome)
    inference, effects = plan.inference, list(dict.fromkeys(c.effect for c in simulation.cells))
    blocks: list[Block] = [
        Paragraph(
            f"{names.outcome(outcome)}, "
            f"{names.comparison(simulation.treatment, simulation.control)}; "
            f"{simulation.draws:,} draws of the {plan.design.type} design at each size. "
            f"{simulation.source} "
            f"Success is {Methods(plan).criterion(outcome)}, {inference.sides}-sided at α = "
            f"{figure(inference.alpha)}, before any adjustment for multiplicity. Sizes count "
            f"{simulation.unit} in all arms, with no outcome missing. ± is the Monte Carlo error."
        ),
        *_answer(plan, outcome, simulation),
    ]
    for effect in effects[1:] + effects[:1]:
        cells = [cell for cell in simulation.cells if cell.effect == effect]
        what = "Type I error" if cells[0].is_null else "Power"
        blocks.append(Heading(f"{what} at an effect of {figure(effect)}"))
        if cells[0].is_null and outcome.better and inference.sides == 2:
            expected = level(inference.alpha / 2)
            blocks.append(Paragraph(f"Only the better side counts, so {expected} is expected."))
        blocks += [_curves(simulation, cells)] if curves and not cells[0].is_null else []
        header = [
            "Method",
            simulation.unit.capitalize(),
            what,
            "Bias",
            "Coverage",
            "Interval width",
        ]
        rows = [
            [
                c.method,
                f"{c.size:,}",
                _share(c.power),
                _amount(c.bias),
                _share(c.coverage),
                _amount(c.width),
            ]
            for c in cells
        ]
        blocks.append(Table(f"By size, with {level(inference.confidence)} intervals", header, rows))
    return Document("Simulation", plan.study.title, simulation.plan_hash, blocks)


def _answer(plan: Plan, outcome: Outcome, simulation: Simulation) -> Iterator[Block]:
    lines, wanted = [], percent(simulation.wanted_power)
    for need in (need for need in simulation.needs if need.method == plan.imputer.type):
        text = f"For an effect of {figure(need.effect)}, {wanted} power "
        if outcome.favours * need.effect + (outcome.margin or 0) < 0:
            lines.append(f"{text}is out of reach at any size, since {outcome.better} is better.")
            continue
        if need.size is None:
            lines.append(f"{text}lies too far outside these sizes to estimate; try other --sizes.")
            continue
        text += (
            f"takes about {need.size.value:,.0f} {simulation.unit} with the {need.method} imputer"
        )
        if saved := need.saved:
            direction = "more" if saved.value < 0 else "fewer"
            text += f", {abs(saved.value):,.0f} {direction} than unadjusted"
        lines.append(f"{text}.")
    if lines:
        yield Callout(f"How many {simulation.unit}", lines, "finding")
        rows = [
            [n.method, figure(n.effect), _whole(n.size), _whole(n.saved)] for n in simulation.needs
        ]
        yield Table(f"Size for {wanted} power", ["Method", "Effect", "Needed", "Saved"], rows)


def _whole(found: Figure | None) -> str:
    return f"{fixed(found.value, 0)} ± {found.error:,.0f}" if found else NONE


def _share(found: Figure) -> str:
    return f"{percent(found.value, 1)} ± {100 * found.error:.1f}"


def _amount(found: Figure) -> str:
    places = 1 - magnitude(found.error)
    return f"{fixed(found.value, places)} ± {fixed(found.error, places)}"


def _curves(simulation: Simulation, cells: list[Cell]) -> Image:
    from matplotlib.figure import Figure as Canvas  # It takes a second to import.

    canvas = Canvas(figsize=(7, 3.6), layout="constrained")
    axes = canvas.subplots()
    axes.axhline(100 * simulation.wanted_power, color="#777777", linestyle=":", linewidth=1)
    for index, method in enumerate(dict.fromkeys(cell.method for cell in cells)):
        own = [cell for cell in cells if cell.method == method]
        axes.errorbar(
            [cell.size for cell in own],
            [100 * cell.power.value for cell in own],
            [100 * cell.power.error for cell in own],
            label=method,
            color=_COLOURS[index % len(_COLOURS)],
            marker=_MARKERS[index % len(_MARKERS)],
            linestyle="--" if method == UNADJUSTED else "-",
        )
    axes.set(xlabel=simulation.unit.capitalize(), ylabel="Power (%)", ylim=(0, 102))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="best")
    canvas.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    return Image(
        "Power by size", "Power curves by method; the table below holds their values.", source
    )
