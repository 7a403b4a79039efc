from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from .strict import READ_WHOLE, Cuts, Label, Map, Model, Positive, Share


class Mean(Model):
    type: Literal["mean"]


class Strata(Model):
    type: Literal["strata"]
    by: tuple[Label, ...] | None = None
    cuts: Map[Cuts] = Field(default_factory=dict, validate_default=True)


class Linear(Model):
    type: Literal["linear"]


class _Trees(Model):
    min_split: Annotated[int, Field(ge=2, le=1000000), READ_WHOLE] = 5
    feature_share: Share = 0.33


class Forest(_Trees):
    type: Literal["forest"]
    trees: Annotated[int, Field(ge=4, le=100000), READ_WHOLE] = 500


class Ensemble(_Trees):
    type: Literal["ensemble"]
    repeats: Annotated[int, Field(ge=2, le=1000), READ_WHOLE] = 14


class Learner(Model):
    folds: Annotated[int, Field(ge=2, le=100), READ_WHOLE] = 10
    repeats: Annotated[int, Field(ge=2, le=1000), READ_WHOLE] = 20


class Ridge(Learner):
    type: Literal["ridge"]
    alpha: Positive = 1.0


class Lasso(Learner):
    type: Literal["lasso"]
    alpha: Positive = 0.05


class ElasticNet(Learner):
    type: Literal["elastic_net"]
    alpha: Positive = 0.05
    l1_ratio: Share = 0.5


class Logistic(Learner):
    type: Literal["logistic"]
    alpha: Positive = 1.0


class NearestNeighbours(Learner):
    type: Literal["knn"]
    neighbours: Annotated[int, Field(ge=1, le=10000), READ_WHOLE] = 15


class GradientBoosting(Learner):
    type: Literal["gradient_boosting"]
    trees: Annotated[int, Field(ge=1, le=10000), READ_WHOLE] = 50
    learning_rate: Share = 0.1
    max_depth: Annotated[int, Field(ge=1, le=20), READ_WHOLE] = 2


def _expand_name(value: Any) -> Any:
    return {"type": value} if isinstance(value, str) else value


Imputer = Annotated[
    Mean
    | Strata
    | Linear
    | Forest
    | Ensemble
    | Ridge
    | Lasso
    | ElasticNet
    | Logistic
    | NearestNeighbours
    | GradientBoosting,
    Field(discriminator="type"),
    BeforeValidator(_expand_name),
]
