"""The values that a column could hold in an eligible row, as far as the plan says."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loop_protocol.data.shaping.eligibility import within
from loop_protocol.data.values import numerals
from loop_protocol.data.values.labels import FLAGS, Value, Vocabulary, label_key
from loop_protocol.errors import PlanError
from loop_protocol.estimator.arrays import Bools, Floats
from loop_protocol.estimator.settings import Strata
from loop_protocol.plan.columns import uses_of
from loop_protocol.plan.models import Filter, Outcome, Plan


@dataclass(frozen=True)
class Domain:
    plan: Plan
    name: str

    @cached_property
    def kinds(self) -> set[str]:
        uses = [use for use in uses_of(self.plan) if use.column == self.name]
        ranged = {"number"} if self.plan.data.declared(self.name).range else set()
        return {u.kind for u in uses if u.role != "filter" or u.kind == "number"} | ranged

    @cached_property
    def filters(self) -> list[Filter]:
        return [rule for rule in self.plan.data.eligibility if rule.column == self.name]

    @cached_property
    def outcomes(self) -> list[Outcome]:
        """Those that read this column, as outcome or as baseline."""
        return [o for o in self.plan.outcomes if self.name in o.columns]

    @property
    def listed(self) -> tuple[str, ...]:
        """Every value, if the plan lists them."""
        lists = [rule.values for rule in self.filters if not rule.not_in and rule.values]
        return self.plan.data.declared(self.name).levels or next(iter(lists), ())

    def contradiction(self) -> PlanError:
        return PlanError(
            f"No value of `{self.name}` satisfies everything that the plan says about it. Check "
            "its range or levels against its filters and outcomes."
        )

    def choices(self, count: int) -> list[str]:
        """The listed values, or else up to `count` made-up ones."""
        events = [outcome.event for outcome in self.outcomes if outcome.event]
        if self.listed:
            texts = list(self.listed)
        elif "binary" in self.kinds:
            numeric = "number" in self.kinds or all(label_key(e) in FLAGS for e in events)
            texts = [*events, "0", "1"] if numeric else [*events, "other"]
            texts = list({FLAGS.get(label_key(t), t): t for t in reversed(texts)}.values())[-2:]
        elif "number" in self.kinds:
            texts = self.spell(self.typical(np.linspace(-2, 2, count)))
        else:
            texts = [f"{self.name[:20]} {number + 1}" for number in range(count)]
        texts = list(dict.fromkeys(texts))
        if not (kept := [t for t, ok in zip(texts, self.allows(texts), strict=True) if ok]):
            raise self.contradiction()
        return kept

    def allows(self, texts: list[str]) -> Bools:
        declared = self.plan.data.declared(self.name)
        values, allowed = self.read(texts), np.ones(len(texts), dtype=bool)
        if "number" in self.kinds:
            low, high = declared.range or (-np.inf, np.inf)
            allowed &= (values >= low) & (values <= high)
            allowed &= (values > 0) | (not any(o.derive and o.derive.log for o in self.outcomes))
        for rule in self.filters:
            allowed &= (
                within(values, rule)
                if rule.has_limits
                else _among(texts, rule.values) != bool(rule.not_in)
            )
        return allowed if self.listed else allowed & ~_among(texts, declared.missing_codes)

    @staticmethod
    def read(texts: list[str]) -> Floats:
        parsed = [numerals.parse(FLAGS.get(text.casefold(), text), "point") for text in texts]
        return np.array(parsed, dtype=np.float64)

    def spell(self, values: Floats) -> list[str]:
        """To about four digits of the column's spread."""
        low, high = self.span
        places = 3 - int(np.floor(np.log10(high - low))) if high > low else 15
        return [f"{round(value, max(places, 0)) + 0.0:.15g}" for value in values.tolist()]

    def typical(self, scores: Floats) -> Floats:
        """Standard normal scores, spread over the column's span."""
        low, high = self.span
        values: Floats = low + (high - low) * (0.5 + 0.49 * np.tanh(scores / 2.5))
        return values

    @cached_property
    def span(self) -> tuple[float, float]:
        plan, known = self.plan, self.plan.data.declared(self.name).range
        ranges = [known] if known else []
        marks = [cut for s in plan.subgroups if s.column == self.name for cut in s.cuts or ()]
        marks += plan.imputer.cuts.get(self.name, ()) if isinstance(plan.imputer, Strata) else ()
        ranges += [rule.ends for rule in self.filters if rule.has_limits]
        ranges += [(0.0, 1.0)] * (self.name in plan.design.probability_columns.values())
        for outcome in self.outcomes:
            steps = outcome.derive
            logged = bool(steps and steps.log)
            ranges += [(0.0, np.inf)] * logged
            undo = (lambda v: float(np.exp(np.clip(v, -99, 99)))) if logged else float
            if outcome.range and not (steps and steps.change_from):
                ranges.append((undo(outcome.range[0]), undo(outcome.range[1])))
            if steps and steps.threshold and not steps.change_from:
                marks += [undo(end) for end in steps.threshold.ends if np.isfinite(end)]
        low = max((ends[0] for ends in ranges), default=-np.inf)
        high = min((ends[1] for ends in ranges), default=np.inf)
        if np.isfinite(low) and np.isfinite(high):
            return low, high
        marks = [mark for mark in marks if low < mark < high]
        marks = marks or [end for end in (low, high) if np.isfinite(end) and end] or [50.0]
        reach = max(max(marks) - min(marks), abs(max(marks))) or 1.0
        marks = [min(max(mark, low), high) for mark in marks]
        return max(low, min(marks) - reach), min(high, max(marks) + reach)


def _among(texts: list[str], names: tuple[str, ...]) -> Bools:
    vocabulary = Vocabulary(names)
    found = [bool(names and vocabulary.names_for(Value(text), flags=True)) for text in texts]
    return np.array(found, dtype=bool)
