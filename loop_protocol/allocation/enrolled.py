"""The randomised units in a trial's data, with only what records their allocation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from loop_protocol.data.loading import Dataset, Export, parse_data
from loop_protocol.errors import DataError
from loop_protocol.plan.models import Plan


@dataclass(frozen=True)
class Enrolled:
    name: str | None
    shown: str
    """How to point it out to someone who has the data."""
    stratum: str
    arm: str
    number: float | None
    """Its allocation number, or its value of `design.order`."""
    chances: dict[str, float]


def read_enrolled(
    plan: Plan, order: str | None, given: Export | bytes, renames: Mapping[str, str]
) -> tuple[list[Enrolled], bool]:
    """The units in the order of their names, and whether the ineligible had to be left out."""
    try:
        # Someone who proved ineligible after randomisation still took a place.
        return _units(parse_data(_design_only(plan, order, eligibility=()), given, renames)), False
    except DataError:
        if not plan.data.eligibility:
            raise
    return _units(parse_data(_design_only(plan, order), given, renames)), True


def _design_only(plan: Plan, order: str | None, **data: object) -> Plan:
    read = {
        "order": order,
        "allocation_number": None,
        "unassigned": "exclude",
        "weighting": "participants",
    }
    return Plan.model_construct(
        format=plan.format,
        engine=plan.engine,
        study=plan.study,
        design=plan.design.model_copy(update=read),
        data=plan.data.model_copy(update={"withdrawal": None, **data}),
        outcomes=(),
        imputer=plan.imputer,
        seed=plan.seed,
    )


def _units(dataset: Dataset) -> list[Enrolled]:
    table, rows = dataset.table, dataset.row_names()
    unit, block, order = table.cluster or table.ids, table.block, table.enrolment
    first = np.unique(unit.codes, return_index=True)[1] if unit else np.arange(len(table))
    units = []
    for row in first.tolist():
        name = unit.levels[unit.codes[row]] if unit else None
        shown = f"`{name if table.cluster else rows[row]}`" if unit else f"row {rows[row]}"
        units.append(
            Enrolled(
                name,
                shown,
                block.levels[block.codes[row]] if block else "",
                table.arm.levels[table.arm.codes[row]],
                None if order is None else float(order[row]),
                {arm: float(each[row]) for arm, each in (table.probabilities or {}).items()},
            )
        )
    return units
