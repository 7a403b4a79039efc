"""A small trial with an outcome of every kind."""

import numpy as np
import pandas as pd

from tests.support.studies import Study, rows

MEAN = {"column": "y", "type": "continuous"}
TIME = {"column": "days", "type": "time_to_event", "status": "end", "event": "died"}
VISITS = MEAN | {"column": "last", "missing": "at_random", "earlier": ["first"]}
KINDS = {
    "hazard": TIME | {"summary": "hazard_ratio", "strata": ["sex"], "competing": ["other"]},
    "mean time": TIME | {"summary": "restricted_mean", "horizon": 8},
    "survival": TIME | {"summary": "survival", "horizon": 8, "competing": ["other"]},
    "rate": {"column": "falls", "type": "count", "exposure": "years"},
    "level": {"column": "grade", "type": "ordinal", "order": ["mild", "fair", "bad"]},
    "odds": {"column": "event", "type": "binary", "summary": "odds_ratio"},
    "dropout": VISITS | {"better": "higher", "received": "took"},
    "risk": {"column": "cured", "type": "binary", "summary": "risk_ratio", "missing": "at_random"},
}


def trial(count=120):
    rng, frame = np.random.default_rng(5), rows(count)
    first = (frame.y + rng.normal(size=count)).round(2)
    stays = rng.random(count) < np.where(first > 15, 0.9, 0.6)
    return frame.assign(
        days=np.ceil(rng.exponential(frame.y**2 / 25)),
        end=rng.choice(["died", "other", "alive"], count, p=[0.6, 0.15, 0.25]),
        falls=rng.poisson(frame.y / 8),
        years=rng.uniform(0.5, 2, count).round(2),
        grade=pd.cut(first, [0, 14, 18, 99], labels=["mild", "fair", "bad"]).astype(str),
        first=first.mask(rng.random(count) < 0.1),
        last=frame.y.where(stays),
        cured=frame.event.where(stays),
        took=1 * ((frame.arm == "T") & (rng.random(count) < 0.7)),
        school=frame.pair // 3 * 2 + (frame.arm == "T"),
    )


def analysed(outcome, frame=None, **sections):
    frame = trial() if frame is None else frame
    return Study(frame, **{"format": 2, "outcomes": [outcome], "imputer": "linear"} | sections)
