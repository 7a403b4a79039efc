"""Where a value stands along an axis, and where the axis is marked."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from loop_protocol.estimator.inference.distributions import exp, log
from loop_protocol.report.formatting import fixed, magnitude

_MOST_STEPS = 6
_PADDING = 0.08
# Round ratios, from the finest marking to the coarsest.
_RATIO_STEPS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1,))
_LOG_TEN = 2.302585092994046


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...]

    @classmethod
    def linear(cls, title: str, low: float, high: float) -> "Axis":
        low, high = (low, high) if high - low > 1e-200 else (low - 1, high + 1)
        return cls(title, low, high, tuple(round_numbers(low, high)))

    @classmethod
    def around(cls, title: str, values: Iterable[float]) -> "Axis":
        return cls.linear(title, *_padded(values))

    @classmethod
    def of_ratios(cls, title: str, logarithms: Iterable[float]) -> "Axis":
        """It places logarithms, and is marked in ratios."""
        low, high = _padded(logarithms)
        return cls(title, low, high, tuple(_round_ratios(low, high)))

    def place(self, value: float) -> float:
        """In percent of the axis, and never beyond it."""
        return round(min(max(100 * (value - self.low) / (self.high - self.low), 0.0), 100.0), 2)

    @property
    def placed_ticks(self) -> list[tuple[float, str]]:
        return [(self.place(value), text) for value, text in self.ticks]


def _padded(values: Iterable[float]) -> tuple[float, float]:
    ordered = sorted(values)
    low, high = ordered[0], ordered[-1]
    room = _PADDING * (high - low) if high - low > 1e-12 * abs(high) + 1e-200 else abs(high) or 1.0
    return low - room, high + room


def round_numbers(low: float, high: float) -> Iterator[tuple[float, str]]:
    power = magnitude((high - low) / _MOST_STEPS)
    # Long figures need more room between them.
    steps = _MOST_STEPS if -3 <= power <= 2 else _MOST_STEPS - 2

    def indices(size: int) -> range:
        step = float(f"{size}e{power}")
        return range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)

    # One mark alone would give the axis no scale.
    sizes = [size for size in (1, 2, 5, 10) if len(indices(size)) > 1]
    size = next((s for s in sizes if (high - low) / float(f"{s}e{power}") <= steps), sizes[-1])
    for index in indices(size):
        value = float(f"{index * size}e{power}")
        yield value, fixed(value, -power - (size >= 10)) if index else "0"


def _round_ratios(low: float, high: float) -> list[tuple[float, str]]:
    """Marks that leave room for their figures, working outwards from 1."""
    if high - low < 1:
        near = round_numbers(*(exp(end) for end in (low, high)))
        return [(log(value), text) for value, text in near]
    powers = range(max(math.floor(low / _LOG_TEN), -99), min(math.ceil(high / _LOG_TEN), 99) + 1)
    steps = _RATIO_STEPS[(high - low > 2.4) + (high - low > 5.5)]
    ratios = [float(f"{step}e{power}") for power in powers for step in steps]
    marks: list[tuple[float, str]] = []
    for at, ratio in sorted(((log(r), r) for r in ratios), key=lambda mark: abs(mark[0])):
        if low <= at <= high and all(abs(at - other) > (high - low) / 9 for other, _ in marks):
            marks.append((at, f"{ratio:g}".replace("e+", "e").replace("-", "−")))
    return sorted(marks)
