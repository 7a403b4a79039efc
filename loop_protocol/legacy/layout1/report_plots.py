import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from .analysis_results import Effect, Result
from .plan_models import Outcome
from .report_document import Mark, Plot, PlotRow
from .report_formatting import Scale, count, fixed, level, magnitude, p_phrase
from .report_names import Names, capital

_PADDING = 0.08
_MOST_STEPS = 6


@dataclass(frozen=True)
class _Line:
    label: str
    effects: list[Effect] = field(default_factory=list)
    indented: bool = False


def forest_plot(names: Names, outcome: Outcome, results: Sequence[Result]) -> Plot:
    lines = [line for result in results for line in _lines(names, result)]
    margin = -outcome.favours * outcome.margin if outcome.margin else None
    ends = [end for line in lines for e in line.effects for end in (e.ci_low, e.ci_high)]
    low, high = (min(0, margin or 0, *ends), max(0, margin or 0, *ends))
    room = _PADDING * (high - low) if high - low > 1e-200 else 1.0
    low, high = (low - room, high + room)

    def place(value: float) -> float:
        return round(100 * (value - low) / (high - low), 2)

    def marks(effects: list[Effect]) -> Iterator[Mark]:
        for e in effects:
            text = Scale.of(outcome, effects[0]).effect(e)
            yield Mark(place(e.ci_low), place(e.estimate), place(e.ci_high), text)

    factor, confidence = (Scale(outcome, 0).factor, level(names.plan.inference.confidence))
    told = "; ".join((f"{names.pair(r)}, {Scale.of(outcome, r).effect(r)}" for r in results))
    axis = "Difference" + (f" in {unit}" if (unit := names.unit(outcome)) else "")
    axis += f"; {outcome.better} is better" * bool(outcome.better)
    axis += "; dashed line: the margin" * bool(margin)
    return Plot(
        caption=f"{names.heading(outcome, unit=False)}: estimates with {confidence} intervals",
        alt=f"Forest plot of {names.outcome(outcome)}. Adjusted differences: {told}.",
        axis=axis,
        rows=[PlotRow(line.label, list(marks(line.effects)), line.indented) for line in lines],
        ticks=[(place(at / factor), text) for at, text in _ticks(low * factor, high * factor)],
        zero=place(0),
        margin=None if margin is None else place(margin),
    )


def _lines(names: Names, result: Result) -> Iterator[_Line]:
    yield _Line(capital(names.pair(result)), [result, result.unadjusted])
    for planned, found in zip(names.plan.subgroups, result.subgroups, strict=True):
        p_value, alpha = (found.interaction_p_value, names.plan.inference.alpha)
        test = (
            "no interaction test" if p_value is None else f"interaction {p_phrase(p_value, alpha)}"
        )
        unknown = f"; not known for {found.n_missing:,}" * bool(found.n_missing)
        yield _Line(f"By {names.subgroup(planned)} ({test}{unknown})")
        for part in found.levels:
            dropped = f"; {count(part.n_dropped, 'row')} in one-arm blocks" * bool(part.n_dropped)
            size = part.n_treatment + part.n_control
            label = f"{names.level(found.column, part.level)} (n = {size:,}{dropped})"
            effects = [effect for effect in (part.effect, part.unadjusted) if effect]
            yield _Line(label + ": not estimable" * (not effects), effects, indented=True)


def _ticks(low: float, high: float) -> Iterator[tuple[float, str]]:
    power = magnitude((high - low) / _MOST_STEPS)
    steps = _MOST_STEPS if -3 <= power <= 2 else _MOST_STEPS - 2
    sizes = [s for s in (1, 2, 5) if max(-low, high) >= float(f"{s}e{power}")]
    fitting = (s for s in (1, 2, 5, 10) if (high - low) / float(f"{s}e{power}") <= steps)
    size = next(fitting, 10)
    size = size if max(-low, high) >= float(f"{size}e{power}") else sizes[-1]
    step = float(f"{size}e{power}")
    for index in range(math.ceil(low / step), math.floor(high / step) + 1):
        yield (index * step, fixed(index * step, -power - (size >= 10)) if index else "0")
