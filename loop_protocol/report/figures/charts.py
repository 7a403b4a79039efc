"""Line charts, from values to positions."""

from collections.abc import Sequence
from dataclasses import dataclass

from loop_protocol.report.document import Chart, Series
from loop_protocol.report.figures.axes import Axis


@dataclass(frozen=True)
class Line:
    label: str
    points: Sequence[tuple[float, float]]
    limits: Sequence[tuple[float, float]] = ()
    """The ends of an interval at each point: whiskers on a dotted line, otherwise a band."""
    dotted: bool = False
    """Each point is marked."""


def line_chart(
    caption: str,
    alt: str,
    x: Axis,
    y: Axis,
    lines: Sequence[Line],
    *,
    across: Sequence[float] = (),
    upright: Sequence[float] = (),
    note: str = "",
) -> Chart:
    """`across` and `upright` are values of y and of x at which to rule a guide."""

    def series(line: Line) -> Series:
        points = [(x.place(at), y.place(value)) for at, value in line.points]
        spans = [
            (at, y.place(low), y.place(high))
            for (at, _), (low, high) in zip(points, line.limits, strict=bool(line.limits))
        ]
        band = [(at, low) for at, low, _ in spans] + [(at, high) for at, _, high in spans[::-1]]
        if line.dotted:
            return Series(line.label, points, True, spans, [])
        return Series(line.label, points, False, [], band)

    return Chart(
        caption=caption,
        alt=alt,
        x_title=x.title,
        y_title=y.title,
        x_ticks=x.placed_ticks,
        y_ticks=y.placed_ticks,
        series=[series(line) for line in lines],
        across=[y.place(value) for value in across],
        upright=[x.place(value) for value in upright],
        note=note,
    )
