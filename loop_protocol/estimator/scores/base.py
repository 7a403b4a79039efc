"""What every kind of outcome gives the estimator: scores whose arms' means differ by the effect."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, Self

from loop_protocol.estimator.arrays import Floats, Ints, is_binary
from loop_protocol.estimator.covariates import Covariates
from loop_protocol.estimator.designs.design import Design
from loop_protocol.estimator.inference.estimate import Estimate

Scale = Literal["difference", "log_ratio", "probability"]


@dataclass(frozen=True)
class Groups:
    """The rows as scores see them."""

    design: Design
    of: Ints
    """Each row's arm; or for a pairwise measure its side, 1 being treatment."""
    weight: Floats
    """Makes each group stand for everyone analysed."""
    covariates: Covariates
    seed: int


@dataclass(frozen=True)
class Scores:
    values: Floats
    warnings: tuple[str, ...] = ()
    are_risks: bool = False
    """The groups' means are risks, so that the variance of their difference depends on them."""


class Measure(ABC):
    """One outcome's values, one a row."""

    @property
    def scale(self) -> Scale:
        return "difference"

    @property
    def is_pairwise(self) -> bool:
        """Whether a score depends on which arms are compared, so that each pair is fitted anew."""
        return False

    @abstractmethod
    def take(self, rows: Ints) -> Self: ...

    @abstractmethod
    def scores(self, groups: Groups) -> Scores: ...

    def natural(self, mean_score: float) -> float:
        """A group's mean score as a reader knows it, such as a rate from its logarithm."""
        return mean_score

    def finish(self, effect: Estimate, groups: Groups, scores: Scores) -> Estimate:
        """Give an effect, adjusted or not, this scale's null value and any interval of its own."""
        return effect


@dataclass(frozen=True)
class Plain(Measure):
    """The outcome is its own score. Only here is the estimate exactly unbiased."""

    y: Floats

    def take(self, rows: Ints) -> Self:
        return type(self)(self.y[rows])

    def scores(self, groups: Groups) -> Scores:
        return Scores(self.y, are_risks=is_binary(self.y))
