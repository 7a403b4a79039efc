"""Seal any test vector that does not exist yet: `python -m protocol.add_vectors`.

It never replaces one. A vector that a release fails to verify shows a fault in the release.
"""

import copy
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

import loop_protocol
from loop_protocol.progress import SILENT
from loop_protocol.seal.identity import create_identity
from loop_protocol.workflow import endorse
from loop_protocol.workflow.sealing import Sealer
from protocol.check_vectors import FOLDER, data_for
from tests.support.pki import Authority, serving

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


def plans() -> Iterator[tuple[str, dict[str, Any]]]:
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


def _lock(plan: dict[str, Any], folder: Path, **options: Any) -> loop_protocol.Lock:
    folder.with_suffix(".yaml").write_text(yaml.safe_dump(plan, sort_keys=False))
    if parent := options.pop("parent", None):
        return loop_protocol.amend(parent, folder.with_suffix(".yaml"), folder, **options)
    return loop_protocol.lock(folder.with_suffix(".yaml"), folder, **options)


def _add_history(scratch: Path, key: Path) -> None:
    """Timestamped, countersigned, amended after the outcomes, run, and audited."""
    create_identity(sponsor := scratch / "sponsor.pem", "Test vector sponsor")
    authority = Authority(scratch)
    with serving(authority.answer) as url:
        signing = {"identity": key, "timestamp_url": url}
        first = _lock(plan_for("complete", "mean"), scratch / "first", **signing)
        sealer = Sealer.prepare(scratch / "endorsed", sponsor, None, url, SILENT)
        endorse.countersign(first.path, sealer)
        change = {"parent": sealer.out, "reason": "Adjust for covariates", "outcomes_seen": True}
        second = _lock(plan_for("complete", "forest"), scratch / "second", **change, **signing)
        out = FOLDER / "history-forest.zip"
        run = loop_protocol.run(second, data_for(out), out, unit_effects=True, **signing)
    loop_protocol.verify(run, data_for(out), out=FOLDER / "audit.zip", identity=sponsor)
    (FOLDER / "timestamp-root.crt").write_bytes(authority.root.public.read_bytes())


def main(scratch: Path) -> None:
    FOLDER.mkdir(exist_ok=True)
    for name, size in (("data.csv", 80), ("large.csv", 420)):
        if not (FOLDER / name).exists():
            made_up(size, size).to_csv(FOLDER / name, index=False, lineterminator="\n")
    create_identity(key := scratch / "key.pem", "Test vector")
    for name, plan in plans():
        if not (out := FOLDER / f"{name}.zip").exists():
            lock = _lock(plan, scratch / name, identity=key)
            loop_protocol.run(lock, data_for(out), out, identity=key)
    if not (FOLDER / "history-forest.zip").exists():
        _add_history(scratch, key)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
