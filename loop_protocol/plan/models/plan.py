"""The whole plan."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field

from loop_protocol.estimator.settings import Imputer, Linear, Mean, Strata
from loop_protocol.legacy import format1
from loop_protocol.plan.models.analyses import Harm, Population, Sensitivity
from loop_protocol.plan.models.baseline import Covariates, Described, Subgroup
from loop_protocol.plan.models.data import Data
from loop_protocol.plan.models.design import Design
from loop_protocol.plan.models.inference import Inference
from loop_protocol.plan.models.outcomes import Outcome
from loop_protocol.plan.models.sample_size import SampleSize
from loop_protocol.plan.models.study import Study
from loop_protocol.strict import LARGEST_WHOLE, READ_WHOLE, Map, Model, later

FORMAT = 2
ENGINE = 2


@dataclass(frozen=True)
class Recipe:
    """Everything that may differ between the analyses of one plan."""

    outcome: Outcome
    covariates: Covariates
    imputer: Imputer
    sensitivity: str | None


class Plan(Model):
    """An analysis plan for a randomised trial."""

    format: Annotated[Literal[1, 2], READ_WHOLE]
    """The version of the plan format."""
    engine: Annotated[Literal[1, 2], READ_WHOLE] = 2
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
    described: Described = later(Described())
    populations: Map[Population] = later({})
    sensitivity: Annotated[tuple[Sensitivity, ...], Field(max_length=50)] = later(())
    harms: Annotated[tuple[Harm, ...], Field(max_length=200)] = later(())
    sample_size: SampleSize | None = later(None)

    def _as_stored(self, values: dict[str, Any]) -> dict[str, Any]:
        return format1.stored_plan(values) if self.format == 1 else values

    def recipe(self, outcome: Outcome, varied: Sensitivity | None = None) -> Recipe:
        """An outcome's main analysis, or one of its sensitivity analyses."""
        covariates = self.covariates.joined(outcome.covariates or Covariates())
        imputer = self.imputer
        if varied:
            covariates, imputer = varied.covariates or covariates, varied.imputer or imputer
            changes: dict[str, Any] = {"population": varied.population or outcome.population}
            if varied.missing:
                changes |= {"missing": varied.missing, "missing_value": varied.missing_value}
            outcome = outcome.model_copy(update=changes)
        if factors := self.design.factors:
            # Minimisation balances its factors, and an error that ignored them would be too large.
            if isinstance(imputer, Mean):
                # The models of dropout need every covariate.
                covariates = covariates if outcome.missing == "at_random" else Covariates()
                imputer = Linear(type="linear")
            elif isinstance(imputer, Strata) and imputer.by is not None:
                by = tuple(dict.fromkeys((*imputer.by, *factors)))
                imputer = imputer.model_copy(update={"by": by})
            covariates = covariates.joined(Covariates(categorical=factors))
        return Recipe(outcome, covariates, imputer, varied.name if varied else None)

    def recipes(self, outcome: Outcome) -> list[Recipe]:
        """The main analysis first."""
        varied = (each for each in self.sensitivity if each.applies_to(outcome))
        return [self.recipe(outcome, each) for each in (None, *varied)]

    @property
    def all_covariates(self) -> Covariates:
        """Every baseline column that is adjusted for anywhere, or described."""
        lists = [self.covariates, *(r.covariates for o in self.outcomes for r in self.recipes(o))]
        numeric = [name for each in lists for name in each.all_numeric]
        categorical = [name for each in lists for name in each.categorical]
        return Covariates.model_construct(
            numeric=tuple(dict.fromkeys((*numeric, *self.described.numeric))),
            categorical=tuple(dict.fromkeys((*categorical, *self.described.categorical))),
        )

    def protects(self, population: str | None) -> bool:
        """Whether a population rests only on columns that the plan treats as baseline."""
        if population is None:
            return True
        design, members = self.design, self.populations[population]
        baseline = {*self.all_covariates.columns, *design.blocks, *design.strata, design.cluster}
        baseline |= {subgroup.column for subgroup in self.subgroups}
        baseline |= {rule.column for rule in self.data.eligibility}
        return not members.as_treated and all(rule.column in baseline for rule in members.where)
