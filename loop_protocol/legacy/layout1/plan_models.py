import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from .estimator_settings import Imputer
from .strict import (
    LARGEST_WHOLE,
    READ_NUMBER,
    READ_WHOLE,
    Cuts,
    Date,
    Flag,
    Label,
    Map,
    Model,
    Number,
    Positive,
    Text,
)


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("write the lower limit first, like [0, 100]")
    return limits


Range = Annotated[tuple[Number, Number], AfterValidator(_ordered)]
Labels = Annotated[tuple[Label, ...], Field(max_length=2000)]


class Study(Model):
    title: Text
    description: Text | None = None
    registration: Text | None = None
    investigators: tuple[Text, ...] = ()
    sponsor: Text | None = None
    enrolment_date: Date | None = None
    unblinding_date: Date | None = None
    synthetic: Flag = False


class Design(Model):
    type: Literal["bernoulli", "complete", "blocked", "paired"]
    assignment: Label | None = None
    indicators: Map[Label] | None = None
    control: Label
    treatments: Annotated[tuple[Label, ...], Field(min_length=1, max_length=50)]
    comparisons: Annotated[tuple[tuple[Label, Label], ...], Field(max_length=200)] = ()
    labels: Map[Text] = Field(default_factory=dict, validate_default=True)
    allocation: Map[Positive] | None = None
    probability: Label | None = None
    probabilities: Map[Label] | None = None
    blocks: Labels = ()
    incomplete_blocks: Literal["refuse", "drop"] = "refuse"
    cluster: Label | None = None

    @model_validator(mode="before")
    @classmethod
    def _compare_with_control(cls, given: Any) -> Any:
        if isinstance(given, dict) and (not given.get("comparisons")):
            control, treatments = (given.get("control"), given.get("treatments"))
            names = (control, *treatments) if isinstance(treatments, tuple) else (None,)
            if all((isinstance(name, str) and name.strip() for name in names)):
                return {**given, "comparisons": tuple(((arm, control) for arm in names[1:]))}
        return given

    @property
    def arms(self) -> tuple[str, ...]:
        return (self.control, *self.treatments)

    @property
    def probability_columns(self) -> dict[str, str]:
        return (
            {self.treatments[0]: self.probability} if self.probability else self.probabilities or {}
        )

    def share(self, arm: str) -> float:
        ratio = self.allocation or dict.fromkeys(self.arms, 1.0)
        return ratio[arm] / math.fsum(ratio.values())


class Limits(Model):
    at_least: Number | None = None
    above: Number | None = None
    at_most: Number | None = None
    below: Number | None = None

    @property
    def has_limits(self) -> bool:
        return (self.at_least, self.above, self.at_most, self.below) != (None,) * 4

    @property
    def ends(self) -> tuple[float, float]:
        lows = [limit for limit in (self.at_least, self.above) if limit is not None]
        highs = [limit for limit in (self.at_most, self.below) if limit is not None]
        return (max(lows, default=-math.inf), min(highs, default=math.inf))


class Filter(Limits):
    column: Label
    equals: Label | None = None
    one_of: Labels | None = Field(default=None, alias="in")
    not_in: Labels | None = None
    reason: Text | None = None

    @property
    def values(self) -> tuple[str, ...]:
        return (self.equals,) if self.equals else self.one_of or self.not_in or ()


class Column(Model):
    label: Text | None = None
    unit: Text | None = None
    range: Range | None = None
    levels: Labels | None = None
    missing_codes: Labels = ()


class Data(Model):
    id: Label | None = None
    missing_codes: Labels = ()
    decimal: Literal["point", "comma"] | None = None
    sheet: Label | None = None
    columns: Map[Column] = Field(default_factory=dict, validate_default=True)
    eligibility: Annotated[tuple[Filter, ...], Field(max_length=100)] = ()

    def declared(self, name: str) -> Column:
        own = self.columns.get(name, Column())
        return own.model_copy(update={"missing_codes": own.missing_codes + self.missing_codes})


class Derivation(Model):
    log: Flag = False
    change_from: Label | None = None
    threshold: Limits | None = None
    is_missing: Flag = False


class Outcome(Model):
    column: Label
    name: Label = ""
    label: Text | None = None
    unit: Text | None = None
    type: Literal["continuous", "binary"]
    event: Label | None = None
    derive: Derivation | None = None
    range: Range | None = None
    missing: Literal["refuse", "complete_case", "fixed"] = "refuse"
    missing_value: Number | None = None
    role: Literal["primary", "secondary"] = "primary"
    better: Literal["higher", "lower"] | None = None
    margin: Positive | None = None

    @model_validator(mode="after")
    def _name_after_column(self) -> "Outcome":
        if not self.name:
            object.__setattr__(self, "name", self.column)
        return self

    @property
    def columns(self) -> list[str]:
        baseline = self.derive.change_from if self.derive else None
        return [self.column, baseline] if baseline else [self.column]

    @property
    def favours(self) -> int:
        return {"higher": 1, "lower": -1, None: 0}[self.better]

    @property
    def is_missingness(self) -> bool:
        return bool(self.derive and self.derive.is_missing)

    @property
    def limits(self) -> tuple[float, float] | None:
        return (0.0, 1.0) if self.type == "binary" else self.range


class Covariates(Model):
    numeric: Labels = ()
    categorical: Labels = ()
    prognostic_score: Label | None = None

    @property
    def all_numeric(self) -> tuple[str, ...]:
        score = self.prognostic_score
        return self.numeric if score is None or score in self.numeric else (*self.numeric, score)


class Subgroup(Model):
    column: Label
    cuts: Cuts | None = None
    label: Text | None = None


class RandomisationTest(Model):
    draws: Annotated[int, Field(ge=19, le=1000000), READ_WHOLE] = 999


class Inference(Model):
    alpha: Annotated[float, Field(ge=1e-12, lt=0.5), READ_NUMBER] = 0.05
    sides: Annotated[Literal[1, 2], READ_WHOLE] = 2
    multiplicity: Literal["none", "holm"] = "none"
    randomisation_test: RandomisationTest | None = None
    covariance_check: Flag = False

    @property
    def confidence(self) -> float:
        return 1 - self.alpha * (2 // self.sides)


class Plan(Model):
    format: Annotated[Literal[1], READ_WHOLE]
    engine: Annotated[Literal[1], READ_WHOLE] = 1
    study: Study
    design: Design
    data: Data = Data()
    outcomes: Annotated[tuple[Outcome, ...], Field(min_length=1, max_length=200)]
    covariates: Covariates = Covariates()
    imputer: Imputer
    subgroups: Annotated[tuple[Subgroup, ...], Field(max_length=50)] = ()
    inference: Inference = Inference()
    seed: Annotated[int, Field(ge=0, le=LARGEST_WHOLE), READ_WHOLE]
