"""Engine 2's rules for many covariates, for long tails and for a skewed outcome."""

import numpy as np

from protocol.definitions import Vector
from protocol.definitions.numbers import as_csv, made_up, plan_for

_MANY = [f"x{number}" for number in range(18)]


def _wide() -> bytes:
    columns = np.random.default_rng(14).normal(size=(len(_MANY), 560)).round(1)
    return as_csv(made_up(560, 14).assign(**dict(zip(_MANY, columns, strict=True))))


def _tails() -> bytes:
    """Each covariate's first value is 15 times its next. A code is wild, and the other is kept."""
    rng = np.random.default_rng(15)
    tail, coded = (66.6 * draws / draws[1:].max() for draws in rng.lognormal(0, 1.5, (2, 120)))
    tail[0], coded[0] = 1003.2, 999
    cost = tail + rng.exponential(size=120)
    return as_csv(made_up(120, 15).assign(tail=tail, coded=coded, cost=cost).round(3))


def _plan(imputer: dict, *numeric: str, **sections: object) -> dict:
    covariates = {"numeric": ["score", *numeric], "categorical": ["group"]}
    changes = {"format": 2, "imputer": imputer, "covariates": covariates, **sections}
    return plan_for("complete", "mean") | changes


DATA = {"wide.csv": _wide, "tails.csv": _tails}
VECTORS = [
    Vector("wide-forest", _plan({"type": "forest", "trees": 4}, *_MANY), "wide.csv"),
    Vector(
        "tails-ensemble",
        _plan(
            {"type": "ensemble", "repeats": 2},
            *("tail", "coded"),
            outcomes=[{"column": "cost", "type": "continuous"}],
        ),
        "tails.csv",
    ),
]
