"""Format 2: each design and each kind of outcome of engine 2."""

import numpy as np
import yaml

from protocol.definitions import Amendment, Vector
from protocol.definitions.numbers import as_csv, made_up, plan_for

_SIZE = 72
_BASE = """
format: 2
study: {title: Test vector, synthetic: true}
design: {type: complete, assignment: arm, control: C, treatments: [T]}
data: {id: id}
outcomes: [{column: y, type: continuous, missing: complete_case}]
covariates: {numeric: [age, score], categorical: [group]}
imputer: {type: forest, trees: 20}
seed: 2026
"""
_FEW = """
design: {type: permuted_blocks, strata: [site]}
data: {eligibility: [{column: age, above: 56}, {column: site, above: 1}]}
subgroups: [{column: site}, {column: group}]
"""
# Each replaces these sections of the base, or adds to its `study`, `design` and `data`.
_CHANGES = {
    "survival-ensemble": """
design: {type: permuted_blocks, strata: [site], block_sizes: [2, 4]}
outcomes:
  - {name: hazard, column: days, unit: days, type: time_to_event, status: end, event: died,
     competing: [other], summary: hazard_ratio, strata: [group], better: lower}
  - {name: tied, column: days, type: time_to_event, status: end, event: died,
     summary: hazard_ratio, ties: efron, role: secondary}
  - {name: mean time, column: days, type: time_to_event, status: censored, event: 0,
     summary: restricted_mean, horizon: 200, role: secondary, better: higher, margin: 30}
  - {name: incidence, column: days, type: time_to_event, status: end, event: died,
     competing: [other], summary: survival, horizon: 150, role: secondary}
imputer: {type: ensemble, repeats: 2}
inference: {multiplicity: fixed_order}
""",
    "scales-forest": """
design: {type: minimisation, strata: [site, group], order: id}
outcomes:
  - {column: falls, type: count, exposure: days, equivalence: 1.5}
  - {column: grade, type: ordinal, order: [mild, moderate, severe]}
  - {name: risks, column: event, type: binary, summary: risk_ratio}
  - {name: odds, column: event, type: binary, summary: odds_ratio, role: secondary}
inference: {multiplicity: romano_wolf}
""",
    "dropout-forest": """
study:
  objectives: [To hold the numbers of a trial with dropout.]
  protocol_version: "3"
  roles: {statistician: a test}
  blinding: Nobody is blinded.
  sections: [{title: Background, text: The data are made up.}]
design: {type: bernoulli, probability: chance}
data: {withdrawal: left}
outcomes:
  - column: last
    type: continuous
    time_point: week 8
    range: [0, 60]
    better: higher
    missing: at_random
    earlier: [first, second]
    visit_times: [2, 4, 8]
    received: took
    estimand:
      question: What if nobody had needed rescue?
      intercurrent_events: [{name: rescue, strategy: hypothetical, time: rescued}]
  - column: cured
    type: binary
    missing: at_random
    role: secondary
    estimand:
      intercurrent_events:
        - {name: death, strategy: composite, when: {column: end, equals: other}, value: 0}
populations:
  adherent: {where: [{column: falls, below: 4}]}
  safety: {as_treated: given}
sensitivity:
  - {name: per protocol, population: adherent}
  - {name: complete cases, missing: complete_case, imputer: mean}
harms: [{column: falls, population: safety}, {column: left, event: refused, blank: none}]
""",
    "factorial-ensemble": """
design:
  type: blocked
  blocks: [site]
  assignment: dose
  control: none
  treatments: [a, b, ab]
  comparisons: [[[a, ab], [none, b]], [[b, ab], [none, a]]]
  allocation: {none: 1, a: 1, b: 1, ab: 1}
  weighting: precision
covariates: {numeric: [age, wild]}
imputer: {type: ensemble, repeats: 2}
""",
    "pooled-linear": """
design:
  type: blocked
  blocks: [school, group]
  assignment: dose
  control: none
  treatments: [a, b, ab]
  comparisons: [[[a, ab], [none, b]], [[b, ab], [none, a]]]
  allocation: {none: 1, a: 1, b: 1, ab: 1}
outcomes:
  - {column: falls, type: count, exposure: days}
  - {column: cured, type: binary, summary: risk_ratio, missing: at_random}
imputer: linear
""",
    "sparse-linear": """
data:
  variables: {never: {column: end, recode: {"0": [died, other, alive]}}}
outcomes:
  - {column: days, type: time_to_event, status: end, event: other, summary: hazard_ratio}
  - {column: never, type: binary, summary: risk_ratio, role: secondary}
  - {column: took, type: count, role: secondary}
subgroups: [{column: group}]
imputer: linear
""",
    "few-forest": _FEW,
    "few-mean": _FEW + "imputer: mean",
    "levels-ensemble": """
design: {type: paired, blocks: [school], cluster: class}
data: {eligibility: [{column: age, above: 42}]}
imputer: {type: ensemble, repeats: 2}
subgroups: [{column: group}]
""",
    "strata-mean": """
design: {cluster: class}
outcomes:
  - {column: days, type: time_to_event, status: end, event: died, summary: hazard_ratio,
     strata: [site]}
imputer: mean
""",
    "weights-mean": """
design: {weighting: {column: age}}
outcomes:
  - {column: y, type: continuous, missing: complete_case, winsorise: [0.05, 0.95]}
  - {column: event, type: binary, better: lower, margin: 0.3}
  - {name: both, type: continuous, index: [y, event]}
covariates: {}
inference: {target: population, sampled_by: school}
imputer: mean
""",
    "sequence-strata": """
design: {type: permuted_blocks, strata: [site], block_sizes: [4]}
inference: {randomisation_test: {draws: 19}}
imputer: {type: strata, by: [group]}
""",
    "minimised-linear": """
design: {type: minimisation, strata: [group], favoured_chance: 0.9}
inference: {randomisation_test: {draws: 19}}
imputer: linear
""",
    "classes-ridge": """
design: {cluster: class, weighting: clusters}
imputer: {type: ridge, folds: 3, repeats: 2}
""",
}


def _data() -> bytes:
    rng, frame = np.random.default_rng(13), made_up(_SIZE, 12)
    y, index = frame.y.fillna(30), np.arange(_SIZE)
    first, second = ((y + rng.normal(size=_SIZE)).round(2) for _ in range(2))
    stays = rng.random(_SIZE) < np.where(second > 29, 0.9, 0.6)
    end = rng.choice(["died", "other", "alive"], _SIZE, p=[0.65, 0.1, 0.25])
    return as_csv(
        frame.assign(
            days=np.ceil(rng.exponential(y * y / 5)).astype(int),
            end=end,
            censored=1 * (end == "alive"),
            falls=rng.poisson(y / 15),
            grade=np.array(["mild", "moderate", "severe"])[np.digitize(first, [28, 31])],
            first=first.mask(index % 11 == 4),
            second=second.mask(index % 13 == 5),
            last=y.where(stays),
            cured=frame.event.where(stays),
            left=np.where(stays, "", rng.choice(["moved", "refused"], _SIZE)),
            rescued=np.where(index % 19 == 7, 3, np.nan),
            took=1 * ((frame.arm == "T") & (rng.random(_SIZE) < 0.8)),
            dose=np.where(index == 40, "", np.array(["none", "a", "b", "ab"])[index % 4]),
            given=frame.arm.mask(index == 2, "T"),
            wild=frame.score.mask(index == 9, 999),
        ),
        float_format="%g",
    )


def _plan(changes: str) -> dict:
    plan = yaml.safe_load(_BASE)
    for name, section in yaml.safe_load(changes).items():
        plan[name] = plan[name] | section if name in ("study", "design", "data") else section
    return plan


def _upgraded() -> Vector:
    """Locked in format 1, and amended to format 2."""
    plan = plan_for("paired", "forest")
    later = plan | {"format": 2, "design": plan["design"] | {"incomplete_blocks": "keep"}}
    change = Amendment(later, "To keep incomplete pairs.", False)
    return Vector("upgraded-forest", plan, "trial.csv", [change])


DATA = {"trial.csv": _data}
VECTORS = [
    *(Vector(name, _plan(text), "trial.csv") for name, text in _CHANGES.items()),
    _upgraded(),
]
