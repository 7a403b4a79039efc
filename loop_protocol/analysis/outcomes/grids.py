"""Round numbers at which a curve or a surface is recorded."""

from collections.abc import Iterable
from decimal import Decimal


def round_step(least: float) -> float:
    """The first of 1, 2 or 5 times a power of ten that is this large."""
    power = Decimal(least).adjusted()
    return next(step for lead in (1, 2, 5, 10) if (step := float(f"{lead}e{power}")) >= least)


def multiples(step: float, counts: Iterable[int]) -> tuple[float, ...]:
    """Three times 0.1 is 0.3 here."""
    return tuple(float(f"{count * step:.12g}") for count in counts)
