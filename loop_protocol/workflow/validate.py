"""`validate --data`: what can be learnt without an outcome by arm."""

from pathlib import Path

from loop_protocol.data.loading import load_data
from loop_protocol.data.shaping.renames import Renames, read_renames
from loop_protocol.plan import Plan


def blind_summary(plan: Plan, data: Path, columns: Renames | None) -> dict[str, object]:
    dataset = load_data(plan, data, read_renames(columns, plan))
    table, ineligible = dataset.table, dict[str, int]()
    for exclusion in table.ineligible:
        ineligible[exclusion.reason] = ineligible.get(exclusion.reason, 0) + exclusion.rows
    return {
        "read_as": list(dataset.notes),
        "rows": len(table) + sum(ineligible.values()),
        "ineligible": ineligible,
        "eligible": {
            arm: int((table.arm.codes == code).sum()) for code, arm in enumerate(table.arm.levels)
        },
        "missing_outcomes": {name: int((y != y).sum()) for name, y in table.outcomes.items()},
        "table_hash": table.hash,
        "warnings": list(table.warnings),
    }
