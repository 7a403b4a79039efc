"""Small exports of several tables, and the columns that a plan makes of them."""

import numpy as np
import pandas as pd

from loop_protocol.data.loading import Export, parse_data
from loop_protocol.plan import build_plan

PEOPLE = pd.DataFrame({"id": range(1, 7), "arm": list("CTCTCT")})


def plan_with(variables, outcome=None, data=None, **sections):
    """Its outcome is the variable `v`."""
    return build_plan(
        {
            "format": 2,
            "study": {"title": "Shaped"},
            "design": {
                "type": "complete",
                "assignment": "arm",
                "control": "C",
                "treatments": ["T"],
            },
            "data": {"id": "id", "table": "people", "variables": variables} | (data or {}),
            "outcomes": [
                {"column": "v", "type": "continuous", "missing": "fixed", "missing_value": 0}
                | (outcome or {})
            ],
            "imputer": "mean",
            "seed": 1,
        }
        | sections
    )


def export(**tables):
    """From DataFrames, or from CSV text with `|` between rows."""
    return Export(
        {
            f"{name}.csv": (
                rows.replace("|", "\n") if isinstance(rows, str) else rows.to_csv(index=False)
            ).encode()
            for name, rows in ({"people": PEOPLE} | tables).items()
        }
    )


def values(variables, data=None, **tables):
    """`v` for each person, with None for missing."""
    made = parse_data(plan_with(variables, data=data), export(**tables), {}).table.outcomes["v"]
    return [None if np.isnan(value) else value for value in made.tolist()]
