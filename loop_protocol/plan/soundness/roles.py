"""Rules for what one column may serve as."""

from collections.abc import Mapping
from typing import Any

from loop_protocol.plan.columns import Role, Use, column_key, column_uses
from loop_protocol.plan.models import Data, Plan
from loop_protocol.plan.soundness.common import Problems
from loop_protocol.problems import Problem, suggest

_AFTER_RANDOMISATION = {
    "outcome": {"covariate", "subgroup", "filter", "baseline", "block", "probability"},
    "assignment": {"covariate", "subgroup", "baseline", "block", "probability", "outcome"},
}


_NAMES_A_UNIT = {
    "id": {"covariate", "subgroup", "outcome", "assignment", "block", "baseline", "probability"},
    "cluster": {"outcome", "assignment", "block", "baseline", "probability"},
}


def role_problems(sections: Mapping[str, Any]) -> Problems:
    uses = list(column_uses(sections))
    yield from _roles(uses)
    if set(Plan.model_fields) - {"format", "engine", "study", "imputer", "seed"} <= sections.keys():
        yield from _declared_columns(sections["data"], uses)


def _roles(uses: list[Use]) -> Problems:
    by_column: dict[str, list[Use]] = {}
    for use in uses:
        by_column.setdefault(column_key(use.column), []).append(use)
    for same_column in by_column.values():
        roles = {use.role for use in same_column}
        first = same_column[0]
        for use in same_column:
            if message := _clash(use, roles):
                yield Problem(use.location, f"`{use.column}` {message}")
            elif use.column != first.column:
                yield Problem(
                    use.location, f"is spelled `{first.column}` elsewhere; use one spelling"
                )


def _clash(use: Use, roles: set[Role]) -> str | None:
    for role, barred in _AFTER_RANDOMISATION.items():
        if role in roles and use.role in barred:
            also = "an outcome" if role == "outcome" else "the assignment"
            return (
                f"is also {also}, so it cannot serve as {use.role}; "
                "use a column that was fixed before randomisation"
                if use.role != "outcome"
                else "is also the assignment, so it cannot be an outcome"
            )
    for role, barred in _NAMES_A_UNIT.items():
        if role in roles and use.role in barred:
            return f"is also the {role} column, so it cannot serve as {use.role}"
    return None


def _declared_columns(data: Data, uses: list[Use]) -> Problems:
    used = dict.fromkeys(use.column for use in uses)
    for name in data.columns:
        if name not in used:
            message = f"the plan uses no column `{name}`; {suggest(name, used)}"
            yield Problem(("data", "columns", name), message)
