"""What a plan may say. Rules that span several fields are in `soundness`."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from loop_protocol.estimator.settings import Imputer
from loop_protocol.strict import (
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

FORMAT = 1
ENGINE = 1


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("write the lower limit first, like [0, 100]")
    return limits


Range = Annotated[tuple[Number, Number], AfterValidator(_ordered)]
Labels = Annotated[tuple[Label, ...], Field(max_length=2_000)]


class Study(Model):
    title: Text
    """The study's name, as the report should show it."""
    description: Text | None = None
    """What the study asks, in a few sentences."""
    registration: Text | None = None
    """The registry's identifier, such as an NCT number."""
    investigators: tuple[Text, ...] = ()
    """Who is responsible for the plan."""
    sponsor: Text | None = None
    """Who pays for or oversees the study."""
    enrolment_date: Date | None = None
    """When enrolment begins. `verify` compares the lock's time with it."""
    unblinding_date: Date | None = None
    """When outcomes are first seen by arm. `verify` compares the lock's time with it."""
    synthetic: Flag = False
    """Marks every document as showing made-up data."""


class Design(Model):
    type: Literal["bernoulli", "complete", "blocked", "paired"]
    """How units were randomised."""
    assignment: Label | None = None
    """The column that holds each row's arm."""
    indicators: Map[Label] | None = None
    """Instead of `assignment`: a 0/1 column for each arm. One arm may have none: all are 0."""
    control: Label
    """The control arm, as the data spell it."""
    treatments: Annotated[tuple[Label, ...], Field(min_length=1, max_length=50)]
    """The other arms."""
    comparisons: Annotated[tuple[tuple[Label, Label], ...], Field(max_length=200)] = ()
    """Pairs of [treatment, control]. By default each treatment is compared with control."""
    labels: Map[Text] = Field(default_factory=dict, validate_default=True)
    """Names for the arms in reports."""
    allocation: Map[Positive] | None = None
    """The planned ratio of the arms. A Bernoulli design needs this or `probability`."""
    probability: Label | None = None
    """Bernoulli with two arms: the column that holds each unit's probability of treatment."""
    probabilities: Map[Label] | None = None
    """Bernoulli: for every arm, the column that holds each unit's probability of that arm."""
    blocks: Labels = ()
    """The columns whose combinations name the blocks or pairs."""
    incomplete_blocks: Literal["refuse", "drop"] = "refuse"
    """What to do with a block that is left without one of the two arms compared."""
    cluster: Label | None = None
    """The column that names the clusters, where whole clusters were randomised."""

    @model_validator(mode="before")
    @classmethod
    def _compare_with_control(cls, given: Any) -> Any:
        if isinstance(given, dict) and not given.get("comparisons"):
            control, treatments = given.get("control"), given.get("treatments")
            names = (control, *treatments) if isinstance(treatments, tuple) else (None,)
            if all(isinstance(name, str) and name.strip() for name in names):
                return {**given, "comparisons": tuple((arm, control) for arm in names[1:])}
        return given

    @property
    def arms(self) -> tuple[str, ...]:
        return (self.control, *self.treatments)

    @property
    def probability_columns(self) -> dict[str, str]:
        """By arm."""
        return (
            {self.treatments[0]: self.probability} if self.probability else self.probabilities or {}
        )

    def share(self, arm: str) -> float:
        """The arm's planned share of the units; equal, unless `allocation` says otherwise."""
        ratio = self.allocation or dict.fromkeys(self.arms, 1.0)
        return ratio[arm] / math.fsum(ratio.values())


class Limits(Model):
    """A value passes if it is within every limit given."""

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
        return max(lows, default=-math.inf), min(highs, default=math.inf)


class Filter(Limits):
    """A row is eligible if its value passes. A missing value never passes."""

    column: Label
    equals: Label | None = None
    one_of: Labels | None = Field(default=None, alias="in")
    not_in: Labels | None = None
    reason: Text | None = None
    """What the report calls the rows that this filter excludes."""

    @property
    def values(self) -> tuple[str, ...]:
        return (self.equals,) if self.equals else self.one_of or self.not_in or ()


class Column(Model):
    label: Text | None = None
    """The column's name in reports."""
    unit: Text | None = None
    """Its unit of measurement."""
    range: Range | None = None
    """The lowest and highest possible value. Any other is an error."""
    levels: Labels | None = None
    """Every possible category. Any other is an error."""
    missing_codes: Labels = ()
    """Values that mean missing in this column."""


class Data(Model):
    id: Label | None = None
    """The column that identifies each row. Without one, rows are ordered by content."""
    missing_codes: Labels = ()
    """Values that mean missing in every column, beside blank, `NA` and `.`."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark to assume where a text file does not itself show which it uses."""
    sheet: Label | None = None
    """The worksheet to read. By default, the only one with the plan's columns."""
    columns: Map[Column] = Field(default_factory=dict, validate_default=True)
    """What is known in advance about columns that the plan uses."""
    eligibility: Annotated[tuple[Filter, ...], Field(max_length=100)] = ()
    """Filters that a row must pass to be analysed."""

    def declared(self, name: str) -> Column:
        """What is known of a column, with the missing codes that every column has."""
        own = self.columns.get(name, Column())
        return own.model_copy(update={"missing_codes": own.missing_codes + self.missing_codes})


class Derivation(Model):
    """Steps from a column to an outcome, applied in the order log, change, threshold."""

    log: Flag = False
    """Take the natural logarithm, of the baseline too."""
    change_from: Label | None = None
    """Subtract this baseline column."""
    threshold: Limits | None = None
    """1 where the value is within these limits, else 0."""
    is_missing: Flag = False
    """1 where the column is missing, else 0. Stands alone."""


class Outcome(Model):
    column: Label
    """The column that the outcome is read from."""
    name: Label = ""
    """Its name in results; by default the column's."""
    label: Text | None = None
    """Its name in reports."""
    unit: Text | None = None
    """Its unit of measurement."""
    type: Literal["continuous", "binary"]
    event: Label | None = None
    """Binary: the value that counts as 1. Not needed for 0/1, true/false or yes/no."""
    derive: Derivation | None = None
    range: Range | None = None
    """The lowest and highest possible value, after any derivation. Gives worst-case bounds."""
    missing: Literal["refuse", "complete_case", "fixed"] = "refuse"
    """What to do with a row that lacks the outcome."""
    missing_value: Number | None = None
    """With `missing: fixed`: the value that such rows get."""
    role: Literal["primary", "secondary"] = "primary"
    better: Literal["higher", "lower"] | None = None
    """Which direction favours treatment. Needed for one-sided tests and margins."""
    margin: Positive | None = None
    """Test non-inferiority: treatment may be worse by less than this."""

    @model_validator(mode="after")
    def _name_after_column(self) -> "Outcome":
        if not self.name:
            object.__setattr__(self, "name", self.column)
        return self

    @property
    def columns(self) -> list[str]:
        """Its own, then the baseline's if it is a change."""
        baseline = self.derive.change_from if self.derive else None
        return [self.column, baseline] if baseline else [self.column]

    @property
    def favours(self) -> int:
        """The sign of a favourable effect; 0 if the plan does not say."""
        return {"higher": 1, "lower": -1, None: 0}[self.better]

    @property
    def is_missingness(self) -> bool:
        return bool(self.derive and self.derive.is_missing)

    @property
    def limits(self) -> tuple[float, float] | None:
        """The lowest and highest value that the outcome can take, if known."""
        return (0.0, 1.0) if self.type == "binary" else self.range


class Covariates(Model):
    numeric: Labels = ()
    """Baseline measurements."""
    categorical: Labels = ()
    """Baseline categories."""
    prognostic_score: Label | None = None
    """An outside prediction of the outcome: a numeric covariate that is never penalised."""

    @property
    def all_numeric(self) -> tuple[str, ...]:
        """The numeric covariates, then the score unless it is listed among them."""
        score = self.prognostic_score
        return self.numeric if score is None or score in self.numeric else (*self.numeric, score)


class Subgroup(Model):
    column: Label
    """The baseline column that defines the subgroups."""
    cuts: Cuts | None = None
    """For a numeric column. A value equal to a cut point goes above it."""
    label: Text | None = None
    """The grouping's name in reports."""


class RandomisationTest(Model):
    draws: Annotated[int, Field(ge=19, le=1_000_000), READ_WHOLE] = 999
    """Assignments to redraw. If the design has no more than this, all are enumerated."""


class Inference(Model):
    alpha: Annotated[float, Field(ge=1e-12, lt=0.5), READ_NUMBER] = 0.05
    """The significance level."""
    sides: Annotated[Literal[1, 2], READ_WHOLE] = 2
    """One- or two-sided tests."""
    multiplicity: Literal["none", "holm"] = "none"
    """Holm adjusts the primary results as one family, and the secondary ones as another."""
    randomisation_test: RandomisationTest | None = None
    """Also test the hypothesis that treatment changes no one's outcome."""
    covariance_check: Flag = False
    """Small Bernoulli trials: also estimate the covariance term that the variance leaves out."""

    @property
    def confidence(self) -> float:
        """The level of the two-sided interval that agrees with the test."""
        return 1 - self.alpha * (2 // self.sides)


class Plan(Model):
    """An analysis plan for a randomised trial."""

    format: Annotated[Literal[1], READ_WHOLE]
    """The version of the plan format."""
    engine: Annotated[Literal[1], READ_WHOLE] = 1
    """The version of the numerical method."""
    study: Study
    design: Design
    data: Data = Data()
    outcomes: Annotated[tuple[Outcome, ...], Field(min_length=1, max_length=200)]
    covariates: Covariates = Covariates()
    imputer: Imputer
    subgroups: Annotated[tuple[Subgroup, ...], Field(max_length=50)] = ()
    inference: Inference = Inference()
    seed: Annotated[int, Field(ge=0, le=LARGEST_WHOLE), READ_WHOLE]
    """Fixes every random draw of the analysis."""
