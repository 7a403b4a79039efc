"""What a plan may say. Rules that span several fields are in `soundness`."""

from loop_protocol.plan.models.analyses import Harm, Population, Sensitivity
from loop_protocol.plan.models.baseline import Covariates, Described, Subgroup
from loop_protocol.plan.models.data import Column, Data
from loop_protocol.plan.models.design import Design, Pair, Side, arms_in, side_name
from loop_protocol.plan.models.filters import Filter, Limits
from loop_protocol.plan.models.inference import Inference
from loop_protocol.plan.models.outcomes import Derivation, IntercurrentEvent, Outcome, Scale
from loop_protocol.plan.models.plan import ENGINE, FORMAT, Plan, Recipe
from loop_protocol.plan.models.sample_size import SampleSize
from loop_protocol.plan.models.study import Study
from loop_protocol.plan.models.variables import Variable

__all__ = [
    "ENGINE",
    "FORMAT",
    "Column",
    "Covariates",
    "Data",
    "Derivation",
    "Described",
    "Design",
    "Filter",
    "Harm",
    "Inference",
    "IntercurrentEvent",
    "Limits",
    "Outcome",
    "Pair",
    "Plan",
    "Population",
    "Recipe",
    "SampleSize",
    "Scale",
    "Sensitivity",
    "Side",
    "Study",
    "Subgroup",
    "Variable",
    "arms_in",
    "side_name",
]
