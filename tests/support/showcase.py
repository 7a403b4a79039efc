"""Three made-up trials that between them fill every part of a plan and a report."""

import numpy as np
import pandas as pd
import yaml

from tests.support.studies import Study

_SURVIVAL = """
study:
  title: Adjuvant therapy after resection
  registration: NCT00000000
  synthetic: true
  protocol_version: "3.1"
  blinding: Participants and assessors do not know the arm.
  objectives: [To find whether the drug prolongs life., To describe its harms.]
  roles: {senior statistician: The trials unit}
  sections: [{title: Background, text: Half of those resected die within three years.}]
design:
  type: minimisation
  strata: [site, stage]
  assignment: arm
  control: placebo
  treatments: [drug]
data:
  id: id
  withdrawal: left
  columns: {days: {unit: days}, age: {unit: years}, years: {label: follow-up, unit: years}}
outcomes:
  - {column: days, label: overall survival, type: time_to_event, status: died, event: "1",
     summary: hazard_ratio, better: lower, estimand: {question: "Does the drug delay death?"}}
  - {column: days, name: two_years, label: overall survival, type: time_to_event, status: died,
     event: "1", summary: restricted_mean, horizon: 730, better: higher, role: secondary}
  - {column: first, label: relapse, unit: days, type: time_to_event, status: how, event: relapse,
     competing: [death], summary: survival, horizon: 365, role: secondary}
  - {column: infections, type: count, exposure: years, better: lower, role: secondary}
  - {column: function, type: ordinal, order: [poor, fair, good, full], better: higher,
     role: secondary}
covariates: {numeric: [age]}
subgroups: [{column: stage}]
harms: [{column: serious, label: serious adverse events}]
sample_size: {size: 300, effect: 0.65, median: 900, accrual: 365, follow_up: 730}
"""
_DROPOUT = """
study: {title: An antidepressant over eight weeks, synthetic: true}
design:
  type: permuted_blocks
  strata: [site]
  block_sizes: [4, 6]
  assignment: arm
  control: placebo
  treatments: [drug]
data: {id: id, withdrawal: left, columns: {week_0: {label: score at baseline}}}
outcomes:
  - column: week_8
    label: depression score
    unit: points
    time_point: week 8
    type: continuous
    range: [0, 52]
    better: lower
    missing: at_random
    earlier: [week_2, week_4]
    visit_times: [2, 4, 8]
    estimand:
      question: What would the score be at week 8, had nobody needed rescue?
      intercurrent_events: [{name: rescue medication, strategy: hypothetical, time: rescue_week}]
  - {column: response, type: binary, summary: risk_ratio, missing: complete_case, better: higher,
     role: secondary}
covariates: {numeric: [week_0]}
described: {numeric: [age], categorical: [sex]}
populations:
  per_protocol: {label: per protocol, where: [{column: doses, at_least: 45}]}
  safety: {where: [{column: doses, above: 0}], as_treated: given}
sensitivity:
  - {name: per protocol, population: per_protocol}
  - {name: complete cases, missing: complete_case, imputer: mean}
harms: [{column: nausea, population: safety}]
"""
_CLUSTER = """
study: {title: Tutoring in rural schools, synthetic: true}
design:
  type: blocked
  blocks: [district]
  cluster: school
  weighting: clusters
  assignment: arm
  control: usual
  treatments: [tutors, tablets]
  labels: {usual: usual teaching}
data: {id: id}
outcomes:
  - {column: maths, label: maths score, unit: points, type: continuous, better: higher,
     received: attended, winsorise: [0.01, 0.99], missing: complete_case}
  - {column: passed, label: passing the year, type: binary, better: higher, role: secondary}
covariates: {numeric: [before], categorical: [sex]}
subgroups: [{column: sex}]
inference: {multiplicity: romano_wolf, target: population}
"""


def _study(frame, text, imputer):
    study = Study(frame)
    study.values = {"format": 2, **yaml.safe_load(text), "imputer": imputer, "seed": 7}
    return study


def survival(imputer="linear", count=300):
    rng = np.random.default_rng(1)
    drug, late = rng.permutation(count) % 2, rng.random(count) < 0.4
    age = rng.normal(62, 9, count)
    risk = np.exp(0.05 * (age - 62) + 0.7 * late - 0.45 * drug)
    death, relapse = (rng.exponential(mean / risk) for mean in (1500, 1100))
    left = np.where(rng.random(count) < 0.06, rng.choice(["moved away", "consent"], count), "")
    end = rng.uniform(730, 1095, count) * np.where(left == "", 1, rng.random(count))
    days, first = np.minimum(death, end), np.min([death, relapse, end], axis=0)
    function = rng.logistic(0.5 * drug - 0.6 * late, 1)
    frame = {
        "id": 1 + np.arange(count),
        "arm": np.where(drug, "drug", "placebo"),
        "site": rng.choice(["North", "South", "West"], count),
        "stage": np.where(late, "III", "II"),
        "age": age.round(),
        "days": np.ceil(days),
        "died": (death < end).astype(int),
        "first": np.ceil(first),
        "how": np.select([first == relapse, first == death], ["relapse", "death"], "alive"),
        "years": (np.ceil(days) / 365).round(3),
        "infections": rng.poisson(days / 365 * rng.gamma(2, 0.4, count) * (1 + 0.3 * drug)),
        "function": np.array(["poor", "fair", "good", "full"])[np.digitize(function, [-1.5, 0, 1])],
        "serious": rng.poisson(0.15 + 0.1 * drug),
        "left": left,
    }
    return _study(pd.DataFrame(frame), _SURVIVAL, imputer)


def dropout(imputer="linear", count=240):
    rng = np.random.default_rng(2)
    drug = rng.permuted(np.tile([0, 0, 1, 1], (count // 4, 1)), axis=1).ravel()
    score, stays = rng.normal(25, 4, count), np.ones(count, bool)
    frame = {"week_0": score.round()}
    for week in (2, 4, 8):
        stays &= rng.logistic(2.6 - 0.15 * (score - score.mean())) > 0
        score = 0.85 * score - 1.0 * drug + rng.normal(1, 3, count)
        frame[f"week_{week}"] = np.where(stays, score.clip(0, 52).round(), np.nan)
    frame |= {
        "id": 1 + np.arange(count),
        "arm": (arm := np.where(drug, "drug", "placebo")),
        "given": np.where(np.arange(count) % 80 == 0, "placebo", arm),
        "site": np.array(["North", "South", "West"])[np.arange(count) * 3 // count],
        "age": rng.integers(18, 70, count),
        "sex": rng.choice(["female", "male"], count),
        "response": np.where(stays, frame["week_8"] <= 0.6 * frame["week_0"], np.nan),
        "rescue_week": np.where(rng.random(count) < 0.07 - 0.04 * drug, 5, np.nan),
        "doses": np.where(stays, rng.integers(40, 57, count), rng.integers(0, 30, count)),
        "left": np.where(stays, "", rng.choice(["lack of effect", "side effects"], count)),
        "nausea": (rng.random(count) < 0.1 + 0.15 * drug).astype(int),
    }
    return _study(pd.DataFrame(frame), _DROPOUT, imputer)


def cluster(imputer="linear", schools=36):
    rng = np.random.default_rng(3)
    school = np.repeat(np.arange(schools), rng.integers(12, 40, schools))
    count, arm = len(school), np.array(["usual", "tutors", "tablets"])[school % 3]
    before = rng.normal(50, 4, schools)[school] + rng.normal(0, 9, count)
    attended = (arm != "usual") & (rng.random(count) < 0.7)
    gain = attended * np.where(arm == "tutors", 6, 2) + rng.normal(0, 2, schools)[school]
    maths = 10 + 0.8 * before + gain + rng.normal(0, 7, count)
    frame = {
        "id": 1 + np.arange(count),
        "school": school,
        "district": school // 9,
        "arm": arm,
        "sex": rng.choice(["girl", "boy"], count),
        "before": before.round(),
        "attended": attended.astype(int),
        "maths": np.where(rng.random(count) < 0.06, np.nan, maths.round()),
        "passed": (maths > 45).astype(int),
    }
    return _study(pd.DataFrame(frame), _CLUSTER, imputer)
