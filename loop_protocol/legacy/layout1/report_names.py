import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from .analysis_results import Result
from .data_labels import FLAGS, label_key
from .data_numerals import without_dialect
from .plan_columns import column_key
from .plan_models import Outcome, Plan, Subgroup
from .plan_phrases import limits_phrase

_LONGEST_IN_A_TABLE = 28


@dataclass(frozen=True)
class Names:
    plan: Plan
    spellings: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def arm(self, arm: str) -> str:
        return self.plan.design.labels.get(arm, _unlabelled(arm))

    def short(self, arm: str) -> str:
        label = self.arm(arm)
        return label if len(label) <= _LONGEST_IN_A_TABLE else min(label, _unlabelled(arm), key=len)

    @property
    def key(self) -> str:
        arms = [arm for arm in self.plan.design.arms if self.short(arm) != self.arm(arm)]
        return " ".join((f"{capital(self.short(arm))}: {self.arm(arm)}." for arm in arms))

    def comparison(self, treatment: str, control: str) -> str:
        return f"{self.short(treatment)} vs {self.short(control)}"

    def pair(self, result: Result) -> str:
        return self.comparison(result.treatment, result.control)

    def column(self, name: str) -> str:
        return self.plan.data.declared(name).label or name

    def measure(self, name: str) -> str:
        unit = self.plan.data.declared(name).unit
        return self.column(name) + (f" ({unit})" if unit else "")

    def covariate(self, name: str) -> str:
        text = self.measure(name)
        return capital(text) if self.plan.data.declared(name).label else text

    def subgroup(self, subgroup: Subgroup) -> str:
        return subgroup.label or self.measure(subgroup.column)

    def level(self, column: str, level: str) -> str:
        spelled = self.spellings.get(column, {}).get(level, level)
        plain = (without_dialect(spelled, "point"), without_dialect(spelled, "comma"))
        keys = (column_key(spelled), *map(label_key, plain), FLAGS.get(label_key(spelled)))
        return spelled if level in keys else level

    def outcome_of(self, result: Result) -> Outcome:
        return next((outcome for outcome in self.plan.outcomes if outcome.name == result.outcome))

    def outcome(self, outcome: Outcome) -> str:
        if outcome.label or outcome.name != outcome.column:
            return outcome.label or outcome.name
        return self.definition(outcome)

    def definition(self, outcome: Outcome) -> str:
        text, steps = (self.column(outcome.column), outcome.derive)
        if steps is None:
            return f"{text} = {outcome.event}" if outcome.event else text
        if steps.is_missing:
            return f"{text} missing"
        log = "log " * steps.log
        text = (
            log
            + text
            + (f" minus {log}{self.column(steps.change_from)}" if steps.change_from else "")
        )
        return f"{text} {limits_phrase(steps.threshold)}" if steps.threshold else text

    def unit(self, outcome: Outcome) -> str:
        if outcome.type == "binary":
            return "percentage points"
        if outcome.derive and outcome.derive.log:
            return outcome.unit or "log units"
        return outcome.unit or self.plan.data.declared(outcome.column).unit or ""

    def heading(self, outcome: Outcome, unit: bool = True) -> str:
        mixed = any((other.role == "secondary" for other in self.plan.outcomes))
        notes = [note for note in (self.unit(outcome) * unit, outcome.role * mixed) if note]
        text = capital(outcome.label) if outcome.label else self.outcome(outcome)
        return text + (f" ({'; '.join(notes)})" if notes else "")

    @property
    def sides(self) -> list[str]:
        first, *others = self.plan.design.comparisons
        short = not others and all((len(self.short(arm)) <= _LONGEST_IN_A_TABLE for arm in first))
        return [capital(self.short(arm)) for arm in first] if short else ["First arm", "Second arm"]

    def amount(self, outcome: Outcome, figure: str) -> str:
        text = f"{figure} {self.unit(outcome)}".strip()
        return text.removesuffix("s") if text == "1 percentage points" else text


def _unlabelled(arm: str) -> str:
    bare = len(arm) == 1 or label_key(arm) in FLAGS or arm.replace(".", "").isdigit()
    return f"arm {arm}" if bare else arm


def capital(text: str) -> str:
    return text[0].upper() + text[1:] if re.match("[a-z]{3,}(?: |:|$)", text) else text
