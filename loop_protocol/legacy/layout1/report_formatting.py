from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal

from .analysis_results import Effect, Ratio
from .plan_models import Outcome

NONE = "–"
_WIDEST_CELL = 26


def magnitude(value: float) -> int:
    return Decimal(repr(value)).adjusted() if value else 0


def fixed(value: float, places: int) -> str:
    if value and (places > 5 or abs(value) >= 1000000000.0) and (not -3 <= magnitude(value) < 9):
        mantissa, exponent = f"{value:.{min(max(magnitude(value) + places, 1), 14)}e}".split("e")
        return f"{mantissa}e{int(exponent)}".replace("-", "−")
    value = round(value, places + 1) if places < -1 else value
    text = f"{value:,.{(min(max(places, 0), 15) if value or places <= 5 else 0)}f}"
    return text.removeprefix("-") if not text.strip("-0.,") else text.replace("-", "−")


def significant(value: float, digits: int = 3) -> str:
    return fixed(value, digits - 1 - magnitude(value)) if value else "0"


def percent(share: float, places: int = 0) -> str:
    return f"{fixed(100 * share, places)}%"


def level(confidence: float) -> str:
    return f"{100 * confidence:.12g}%"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def moment(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def p_figure(p_value: float, alpha: float) -> str:
    if p_value < 0.001:
        return "< 0.001" if alpha >= 0.001 else significant(p_value, 2) if p_value else "< 1e−300"
    places = 3 if p_value < 0.1 else 2
    while places < 8 and round(p_value, places) == alpha != p_value:
        places += 1
    return "> 0.99" if p_value > 0.99 else f"{p_value:.{places}f}"


def p_phrase(p_value: float, alpha: float) -> str:
    figure = p_figure(p_value, alpha)
    return f"p {figure}" if figure[0] in "<>" else f"p = {figure}"


def ratio(found: Ratio | None) -> str:
    if found is None:
        return "not estimable"
    places = max(2, 1 - magnitude(found.ci_high - found.ci_low))
    value, low, high = (
        fixed(v, places) if 0.1 <= v < 100 else significant(v, 2)
        for v in (found.estimate, found.ci_low, found.ci_high)
    )
    return f"{value} ({low} to {high})"


@dataclass(frozen=True)
class Scale:
    outcome: Outcome
    places: int

    @classmethod
    def of(cls, outcome: Outcome, effect: Effect) -> "Scale":
        exact = effect.std_error <= 1e-09 * abs(effect.estimate)
        error = (effect.ci_high - effect.ci_low) / 4 if exact else effect.std_error
        size = max(error, 1e-06 * abs(effect.estimate)) * cls(outcome, 0).factor
        return cls(outcome, 1 - magnitude(size))

    @property
    def factor(self) -> int:
        return 100 if self.outcome.type == "binary" else 1

    def number(self, value: float) -> str:
        return fixed(round(value * self.factor, self.places + 6), self.places)

    def mean(self, value: float) -> str:
        return self.number(value) + "%" * (self.factor == 100)

    def interval(self, effect: Effect) -> str:
        return f"{self._limit(effect.ci_low)} to {self._limit(effect.ci_high)}"

    def _limit(self, value: float) -> str:
        null = -self.outcome.favours * (self.outcome.margin or 0.0) * self.factor
        value, places = (value * self.factor, max(self.places, 0))
        while (
            places < self.places + 4
            and value != null
            and (round(value, places) == round(null, places))
        ):
            places += 1
        return fixed(value, places if places else self.places)

    def effect(self, effect: Effect) -> str:
        return f"{self.number(effect.estimate)} ({self.interval(effect)})"

    def cell(self, effect: Effect) -> str:
        text = self.effect(effect)
        return text.replace(" ", "\n", 1) if len(text) > _WIDEST_CELL else text
