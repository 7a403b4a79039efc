"""Format 2: a long table, several files, and every operation of a variable."""

import io
import zipfile

import numpy as np
import pandas as pd
import yaml

from protocol.definitions import Vector
from protocol.definitions.numbers import as_csv

_BASE = """
format: 2
study: {title: Test vector, synthetic: true}
design: {type: complete, assignment: arm, control: C, treatments: [T]}
seed: 2026
"""
_LONG = """
data:
  id: id
  long: true
  missing_codes: [-9]
  variables:
    before: {column: y, where: [{column: visit, equals: 0}]}
    after: {column: y, where: [{column: visit, equals: 3}, {column: carried, blank: true}]}
    gain: {difference: [after, before]}
    fold: {ratio: [after, before]}
    week_6: {column: y, take: nearest, order_by: day, target: 42, window: [21, 63], ties: later,
      where: [{column: visit, above: 0}]}
    falls: {column: fell, take: sum}
    followed: {column: day, take: max, plus: 1, divided_by: 7}
    good_share: {column: mood, event: good, take: mean}
    good_visits: {column: mood, event: good, take: count}
    score: {sum: [q1, q2, q3], item_range: [1, 5], reversed: [q2], least_answered: 2,
      take: last, order_by: day}
    lowest: {min: [q1, q3], take: min}
    highest: {max: [q1, q3], take: first, order_by: day, where: [{column: visit, at_least: 1}]}
outcomes:
  - {column: gain, type: continuous, missing: complete_case, covariates: {numeric: [before]}}
  - {column: fold, type: continuous, missing: complete_case, role: secondary}
  - {column: week_6, type: continuous, missing: complete_case, role: secondary}
  - {column: falls, type: count, exposure: followed, role: secondary}
  - {column: good_share, type: continuous, role: secondary}
  - {column: good_visits, type: continuous, role: secondary}
  - {column: score, type: continuous, missing: complete_case, role: secondary}
  - {column: lowest, type: continuous, missing: complete_case, role: secondary}
  - {column: highest, type: continuous, missing: complete_case, role: secondary}
covariates: {categorical: [stage]}
imputer: {type: forest, trees: 20}
"""
_TABLES = """
data:
  id: id
  table: people
  dates: day_first
  eligibility: [{column: age, at_least: 25}]
  variables:
    age: {days_between: [born, start], divided_by: 365.25}
    severity: {column: stage, recode: {early: [I, II]}, otherwise: late}
    wellbeing: {table: visits, mean: [q1, q3], least_answered: 1,
      where: [{column: visit, equals: 0}]}
    week_8: {table: visits, column: y, take: nearest, order_by: date, since: start, target: 56,
      window: [42, 70]}
    stroke: {table: events, column: date, take: min, where: [{column: kind, equals: stroke}]}
    death: {table: events, column: date, where: [{column: kind, equals: death}]}
    place: {join: [site, severity]}
    last_news: {first_of: [death, seen]}
    followed: {days_between: [start, last_news]}
    end: {min: [stroke, death, seen]}
    first: {earliest: [stroke, death, seen]}
    days: {days_after: [end, start], plus: 1}
    ended: {column: first, recode: {event: [stroke, death], censored: [seen]}}
    events: {table: events, take: count}
    died: {table: events, column: kind, event: death, take: max, if_none: 0}
outcomes:
  - {column: days, type: time_to_event, status: ended, event: event, summary: hazard_ratio}
  - {column: followed, type: time_to_event, status: died, event: 1, summary: survival,
     horizon: 350, role: secondary}
  - {column: week_8, type: continuous, missing: complete_case, role: secondary}
covariates: {numeric: [wellbeing], categorical: [place]}
described: {numeric: [age]}
subgroups: [{column: severity}]
harms: [{column: events}, {column: died}]
imputer: mean
"""
_PEOPLE = 60


def _dated(days: pd.Series, form: str = "%Y-%m-%d") -> pd.Series:
    return (pd.Timestamp("2031-01-01") + pd.to_timedelta(days, "D")).dt.strftime(form)


def made_up() -> dict[str, pd.DataFrame]:
    rng, index = np.random.default_rng(14), np.arange(_PEOPLE)
    start = pd.Series(rng.integers(400, size=_PEOPLE), index + 1)
    people = pd.DataFrame(
        {
            "id": index + 1,
            "arm": np.where(index % 2, "T", "C"),
            "stage": rng.choice(["I", "II", "III", "IV"], _PEOPLE),
            "site": index % 3 + 1,
            "born": _dated(start - rng.integers(7_000, 30_000, _PEOPLE)),
            "start": _dated(start, "%d/%m/%Y"),
            "seen": _dated(start + 365),
        }
    )
    ids, visit = np.repeat(index + 1, 4), np.tile(np.arange(4), _PEOPLE)
    day, rows = 28 * visit + rng.integers(-2, 3, len(ids)) * (visit > 0), len(ids)
    items = np.where(rng.random((3, rows)) < 0.1, -9, rng.integers(1, 6, (3, rows)))
    visits = pd.DataFrame(
        {
            "id": ids,
            "visit": visit,
            "day": day,
            "date": _dated(start[ids] + day).to_numpy(),
            "y": (20 + ids % 7 + visit * (ids % 2) + rng.normal(size=rows)).round(2),
            "carried": np.where(rng.random(rows) < 0.05, "LOCF", ""),
            "fell": rng.poisson(0.5, rows),
            "mood": rng.choice(["good", "poor"], rows),
        }
        | dict(zip(("q1", "q2", "q3"), items, strict=True))
    )[(visit == 0) | (rng.random(rows) < 0.9)]
    ids = np.r_[rng.integers(_PEOPLE, size=30), rng.permutation(_PEOPLE)[:12]] + 1
    days = np.r_[rng.integers(300, size=30), rng.integers(300, 365, 12)]
    events = pd.DataFrame(
        {"id": ids, "kind": ["stroke"] * 30 + ["death"] * 12, "date": _dated(start[ids] + days)}
    )
    return {"people": people, "visits": visits, "events": events}


def _long() -> bytes:
    """As REDCap has it: baseline columns are filled in on a row of their own."""
    tables = made_up()
    stacked = pd.concat([tables["people"][["id", "arm", "stage"]], tables["visits"]])
    return as_csv(stacked.sort_values("id", kind="stable"), float_format="%g")


def _zipped() -> bytes:
    tables, content = made_up(), io.BytesIO()
    tables["visits"] = tables["visits"].replace(-9, "")
    with zipfile.ZipFile(content, "w") as archive:
        for name, frame in tables.items():
            archive.writestr(zipfile.ZipInfo(f"export/{name.upper()}.csv"), as_csv(frame))
    return content.getvalue()


DATA = {"long.csv": _long, "tables.zip": _zipped}
VECTORS = [
    Vector("long-forest", yaml.safe_load(_BASE + _LONG), "long.csv"),
    Vector("tables-mean", yaml.safe_load(_BASE + _TABLES), "tables.zip"),
]
