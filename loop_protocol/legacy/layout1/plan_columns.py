import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from .plan_models import Covariates, Data, Design, Outcome, Plan, Subgroup
from .problems import Location

Role = Literal[
    "id",
    "assignment",
    "block",
    "cluster",
    "probability",
    "filter",
    "outcome",
    "baseline",
    "covariate",
    "subgroup",
]
Kind = Literal["number", "category", "binary", "presence"]


@dataclass(frozen=True)
class Use:
    column: str
    role: Role
    kind: Kind
    location: Location


def column_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split()).casefold()


def uses_of(plan: Plan) -> list[Use]:
    return list(column_uses(dict(plan)))


def column_uses(sections: Mapping[str, Any]) -> Iterator[Use]:
    if "design" in sections:
        yield from _design_uses(sections["design"])
    yield from _data_uses(sections.get("data", Data()))
    for index, outcome in enumerate(sections.get("outcomes", ())):
        yield from _outcome_uses(outcome, ("outcomes", index))
    yield from _covariate_uses(sections.get("covariates", Covariates()))
    subgroups: tuple[Subgroup, ...] = sections.get("subgroups", ())
    for index, subgroup in enumerate(subgroups):
        kind: Kind = "number" if subgroup.cuts else "category"
        yield Use(subgroup.column, "subgroup", kind, ("subgroups", index, "column"))


def _design_uses(design: Design) -> Iterator[Use]:
    if design.assignment:
        yield Use(design.assignment, "assignment", "category", ("design", "assignment"))
    for arm, column in (design.indicators or {}).items():
        yield Use(column, "assignment", "binary", ("design", "indicators", arm))
    for index, column in enumerate(design.blocks):
        yield Use(column, "block", "category", ("design", "blocks", index))
    if design.cluster:
        yield Use(design.cluster, "cluster", "category", ("design", "cluster"))
    if design.probability:
        yield Use(design.probability, "probability", "number", ("design", "probability"))
    for arm, column in (design.probabilities or {}).items():
        yield Use(column, "probability", "number", ("design", "probabilities", arm))


def _data_uses(data: Data) -> Iterator[Use]:
    if data.id:
        yield Use(data.id, "id", "category", ("data", "id"))
    for index, rule in enumerate(data.eligibility):
        kind: Kind = "number" if rule.has_limits else "category"
        yield Use(rule.column, "filter", kind, ("data", "eligibility", index, "column"))


def _outcome_uses(outcome: Outcome, location: Location) -> Iterator[Use]:
    derive = outcome.derive
    kind: Kind = "binary" if outcome.type == "binary" and (not derive) else "number"
    if derive and derive.is_missing:
        kind = "presence"
    yield Use(outcome.column, "outcome", kind, (*location, "column"))
    if derive and derive.change_from:
        yield Use(derive.change_from, "baseline", "number", (*location, "derive", "change_from"))


def _covariate_uses(covariates: Covariates) -> Iterator[Use]:
    for index, column in enumerate(covariates.numeric):
        yield Use(column, "covariate", "number", ("covariates", "numeric", index))
    if score := covariates.prognostic_score:
        yield Use(score, "covariate", "number", ("covariates", "prognostic_score"))
    for index, column in enumerate(covariates.categorical):
        yield Use(column, "covariate", "category", ("covariates", "categorical", index))
