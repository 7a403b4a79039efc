"""Format 1: each design with each imputer."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from protocol.definitions import Amendment, Vector

DESIGNS = {
    "bernoulli": {"probability": "chance"},
    "complete": {},
    "blocked": {"blocks": ["site"]},
    "paired": {"blocks": ["pair"], "incomplete_blocks": "drop"},
}
_FEW_FITS = {"folds": 3, "repeats": 2}
IMPUTERS = {
    "mean": {},
    "strata": {"by": ["age", "group"], "cuts": {"age": [50]}},
    "linear": {},
    "forest": {"trees": 20},
    "ensemble": {"repeats": 2},
    **dict.fromkeys(("ridge", "lasso", "elastic_net", "logistic", "knn"), _FEW_FITS),
    "gradient_boosting": {**_FEW_FITS, "trees": 5},
}
_OUTCOME = {"column": "y", "type": "continuous", "missing": "complete_case"}
_EVENT = {"column": "event", "type": "binary"}


def made_up(size: int, seed: int) -> pd.DataFrame:
    """Arms alternate, which every design could have given. One site is too small to split."""
    rng, index = np.random.default_rng(seed), np.arange(size)
    age, score, group = rng.normal(50, 12, size), rng.normal(size=size), rng.integers(3, size=size)
    site = np.searchsorted([5, size // 2], index, "right")
    y = 20 + age / 10 + score + group + 2 * site + index % 2 + rng.normal(size=size)
    return pd.DataFrame(
        {
            "id": index + 1,
            "arm": np.where(index % 2, "T", "C"),
            "chance": rng.choice([0.4, 0.5, 0.6], size),
            "site": site + 1,
            "pair": index // 2 + 1,
            "class": 2 * (index // 8) + index % 2 + 1,
            "school": index // 8 + 1,
            "age": age.round(2),
            "score": np.where(index % 17 == 3, np.nan, score.round(2)),
            "group": np.array(["a", "b", "c"])[group],
            "y": np.where(index == 20, np.nan, y.round(2)),
            "event": (y > 29).astype(int),
        }
    )


def plan_for(design: str, imputer: str) -> dict[str, Any]:
    arms = {"assignment": "arm", "control": "C", "treatments": ["T"]}
    return copy.deepcopy(
        {
            "format": 1,
            "study": {"title": "Test vector", "synthetic": True},
            "design": {"type": design, **arms, **DESIGNS[design]},
            "data": {"id": "id"},
            "outcomes": [_EVENT if imputer == "logistic" else _OUTCOME],
            "covariates": {"numeric": ["age", "score"], "categorical": ["group"]},
            "imputer": {"type": imputer, **IMPUTERS[imputer]},
            "seed": 2026,
        }
    )


def _plans() -> Iterator[tuple[str, dict[str, Any]]]:
    for design in DESIGNS:
        for imputer in IMPUTERS:
            yield f"{design}-{imputer}", plan_for(design, imputer)
    # Bags and repeats depend on the trial's size.
    for imputer in ("forest", "ensemble"):
        yield f"large-{imputer}", plan_for("blocked", imputer)
        yield (
            f"small-{imputer}",
            plan_for("complete", imputer)
            | {"data": {"eligibility": [{"column": "age", "below": 50}]}},
        )
    for imputer in ("linear", "ensemble"):
        clustered = plan_for("paired", imputer)
        clustered["design"] |= {"blocks": ["school"], "cluster": "class"}
        yield f"clusters-{imputer}", clustered | {"subgroups": [{"column": "group"}]}
    yield (
        "inference-strata",
        plan_for("bernoulli", "strata")
        | {
            "outcomes": [
                {**_OUTCOME, "range": [0, 60], "better": "higher", "margin": 1},
                {**_OUTCOME, "name": "ratio", "derive": {"log": True, "change_from": "age"}},
                _EVENT,
            ],
            "subgroups": [{"column": "age", "cuts": [50]}],
            "inference": {
                "multiplicity": "holm",
                "randomisation_test": {"draws": 19},
                "covariance_check": True,
            },
        },
    )


def as_csv(frame: pd.DataFrame, **options: Any) -> bytes:
    return frame.to_csv(index=False, lineterminator="\n", **options).encode()


DATA = {
    "data.csv": lambda: as_csv(made_up(80, 80)),
    "large.csv": lambda: as_csv(made_up(420, 420)),
}
VECTORS = [
    *(
        Vector(name, plan, "large.csv" if name.startswith("large") else "data.csv")
        for name, plan in _plans()
    ),
    Vector(
        "history-forest",
        plan_for("complete", "mean"),
        amendments=[Amendment(plan_for("complete", "forest"), "Adjust for covariates", True)],
        options={"unit_effects": True},
        authority="timestamp-root.crt",
        audit="audit.zip",
    ),
]
