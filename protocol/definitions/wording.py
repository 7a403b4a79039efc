"""Format 1: every field of a plan, and every sentence and figure that its documents can hold."""

import yaml

from protocol.definitions import Amendment, Plan, Vector
from protocol.definitions.wording_data import DATA

__all__ = ["DATA", "VECTORS"]

_BASE = """
format: 1
study: {title: Test vector, synthetic: true}
design: {type: complete, assignment: arm, control: C, treatments: [T]}
data: {id: id}
outcomes: [{column: y, type: continuous, missing: complete_case}]
imputer: mean
seed: 2026
"""


def _plan(*changes: str) -> Plan:
    """Each text replaces whole sections."""
    return {key: value for text in (_BASE, *changes) for key, value in yaml.safe_load(text).items()}


_ARMS = """
study:
  title: A test vector with six arms, made-up data and a title so long that it is set in smaller
    type, since it runs on for more than one hundred and fifty characters
  description: 'Made-up data. <b>Markup</b> & "quotes" stay text, as do #let, $x$ and *stars*.'
  registration: TEST-0001
  investigators: [First investigator, Second investigator]
  sponsor: Test sponsor
  enrolment_date: "2090-01-01"
  unblinding_date: "2091-01-01"
  synthetic: true
design:
  type: complete
  assignment: dose
  control: "0"
  treatments: [low, mid, high, "2.5", spare]
  comparisons: [[low, "0"], [high, mid], ["2.5", "0"]]
  labels: {low: the lowest dose that was thought to have any effect, high: high dose}
  allocation: {"0": 2, low: 1, mid: 1, high: 1.5, "2.5": 1, spare: 1}
data:
  id: id
  missing_codes: ["-99"]
  columns:
    age: {label: age at entry, unit: years, range: [0, 120]}
    pain: {label: pain score, unit: points, range: [0, 10]}
    stage: {label: Stage, levels: [I, II, IV], missing_codes: [unknown]}
    income: {unit: EUR}
  eligibility:
    - {column: consent, equals: "yes", reason: Did not consent}
    - {column: region, not_in: [x, nowhere]}
    - {column: group, in: [a, b, c]}
    - {column: age, at_least: 18, above: 20, at_most: 75, below: 80}
outcomes:
  - {column: pain, type: continuous, missing: fixed, missing_value: 10, better: lower}
  - {column: y, type: continuous, missing: complete_case, label: wellbeing, unit: points}
  - {column: status, type: binary, event: cured, missing: complete_case, better: higher}
  - {column: late_y, type: continuous, derive: {change_from: before}, missing: complete_case}
  - {column: y, name: lost, type: binary, derive: {is_missing: true}, role: secondary}
covariates:
  numeric: [age, score, income, empty, once]
  categorical: [region, stage, smoker, version]
imputer: {type: forest, trees: 4, min_split: 3, feature_share: 0.5}
inference: {multiplicity: holm}
"""
_INDICATORS = """
design:
  type: bernoulli
  indicators: {calls: calls, visits: visits}
  control: usual
  treatments: [calls, visits]
  probabilities: {usual: p_usual, calls: p_calls, visits: p_visits}
outcomes:
  - {column: event, type: binary, better: higher, margin: 0.01}
  - {column: late_y, type: continuous, derive: {log: true}, better: lower, margin: 0.5}
  - column: y
    type: binary
    derive: {log: true, change_from: age, threshold: {above: -0.6, at_most: 0}}
    missing: fixed
    missing_value: 0
    better: lower
    role: secondary
covariates: {numeric: [age, score], categorical: [group, region], prognostic_score: risk}
imputer: linear
inference: {alpha: 0.025, sides: 1, covariance_check: true}
"""
_SCALES = """
study: {title: Test vector on made-up data}
data: {}
outcomes:
  - {column: twins, type: continuous}
  - {column: tiny, type: continuous}
  - {column: huge, type: continuous, role: secondary}
  - {column: thousands, type: continuous, role: secondary}
  - {column: constant, type: continuous, role: secondary}
  - {column: exact, type: continuous, role: secondary, better: higher, margin: 1}
  - {column: sharp, type: continuous, role: secondary}
  - {column: skewed, type: continuous, role: secondary}
  - {column: never, type: binary, role: secondary}
  - {column: none, type: binary, event: cured, role: secondary}
  - {column: rare, type: binary, role: secondary}
  - {column: common, type: binary, role: secondary}
  - {column: lopsided, type: binary, role: secondary}
  - {column: y, type: binary, derive: {is_missing: true}, role: secondary}
inference: {alpha: 0.0001}
"""
_SUBGROUPS = """
design:
  type: blocked
  assignment: arm
  control: C
  treatments: [T]
  blocks: [ward, wing]
  incomplete_blocks: drop
  labels: {T: the treatment with a label too long for a table}
outcomes: [{column: y, type: continuous, missing: complete_case, range: [0, 60], better: higher}]
covariates: {numeric: [age], categorical: [smoker, script]}
imputer: strata
subgroups:
  - {column: stage, label: stage at entry}
  - {column: score, cuts: [-1, 0, 9]}
  - {column: consent}
  - {column: script}
  - {column: region}
"""
_SETS = """
study: {title: "Test vector: 試験, 시험, испытание", synthetic: true, unblinding_date: "2020-01-01"}
design:
  type: paired
  assignment: three
  control: usual
  treatments: [calls, visits]
  blocks: [trio]
  incomplete_blocks: drop
covariates: {numeric: [age]}
inference: {multiplicity: holm, randomisation_test: {draws: 19}}
"""
_CLUSTERS = """
design:
  type: bernoulli
  assignment: arm
  control: C
  treatments: [T]
  cluster: class
  allocation: {C: 9, T: 1}
outcomes: [{column: event, type: binary, better: lower, margin: 0.1}]
imputer: {type: ensemble, repeats: 2, min_split: 4, feature_share: 1}
"""
_CONTINENTAL = """
design: {type: paired, assignment: arm, control: C, treatments: [T], blocks: [pair]}
data: {id: id, decimal: comma}
covariates: {numeric: [age], categorical: [group], prognostic_score: age}
imputer: {type: strata, by: [group]}
inference: {randomisation_test: {draws: 99}}
"""
_WORKBOOK = """
design: {type: blocked, assignment: arm, control: C, treatments: [T], blocks: [site]}
data: {id: id, sheet: Main, decimal: point}
covariates: {numeric: [age]}
imputer: {type: elastic_net, folds: 2, repeats: 2, alpha: 0.2, l1_ratio: 0.25}
"""
_CROWD = """
design: {type: bernoulli, assignment: arm, control: C, treatments: [T], allocation: {C: 1, T: 1}}
data: {}
outcomes: [{column: event, type: binary}]
inference: {covariance_check: true}
"""
_EIGHT = """
design: {type: bernoulli, assignment: arm, control: C, treatments: [T], allocation: {C: 1, T: 1}}
covariates: {numeric: [age, score]}
imputer: linear
inference: {covariance_check: true}
"""
_GLYPHS = """
study: {title: "Test vector: தமிழ் 🙂", synthetic: true}
outcomes:
  - {column: event, type: binary}
  - {column: y, name: a, type: binary, derive: {threshold: {at_least: 29}}, missing: complete_case}
  - {column: y, name: b, type: binary, derive: {threshold: {below: 28}}, missing: complete_case}
  - {column: y, name: c, type: continuous, missing: complete_case, unit: kg, derive: {log: true}}
  - {column: y, type: continuous, missing: complete_case}
covariates: {categorical: [class]}
imputer: {type: knn, folds: 2, repeats: 3, neighbours: 5}
"""
_TEN_ARMS = """
design: {type: complete, assignment: pair, control: "1", treatments: [2, 3, 4, 5, 6, 7, 8, 9, 10],
  comparisons: [[2, 1]]}
data: {eligibility: [{column: pair, at_most: 10}]}
covariates: {numeric: [age]}
imputer:
  {type: gradient_boosting, folds: 2, repeats: 2, trees: 2, learning_rate: 0.5, max_depth: 1}
"""
_LONG = f"study: {{title: Test vector, synthetic: true, sponsor: {'a long name ' * 130}}}"
# The p-value rounds to this.
_ON_THE_EDGE = "inference: {alpha: 0.17}"
_LATE = 'study: {title: Test vector, synthetic: true, enrolment_date: "2020-01-01"}'
_WIDER = """
outcomes:
  - {column: y, type: continuous, missing: complete_case, label: "y, [as] planned"}
  - {column: event, type: binary, role: secondary}
covariates: {numeric: [age, score]}
imputer: {type: strata, by: [age], cuts: {age: [45.5, 55]}}
subgroups: [{column: age, cuts: [50]}]
"""
_REFUSING = "outcomes: [{column: y, type: continuous}]"

VECTORS = [
    Vector("arms-forest", _plan(_ARMS), "varied.csv"),
    Vector("indicators-linear", _plan(_INDICATORS), "varied.csv"),
    Vector("scales-mean", _plan(_SCALES), "varied.csv"),
    Vector("subgroups-strata", _plan(_SUBGROUPS), "varied.csv"),
    Vector(
        "sets-mean",
        _plan(_SETS, "seed: 1"),
        "varied.csv",
        [Amendment(_plan(_SETS), "Another seed", False)],
    ),
    Vector("unequal-ensemble", _plan(_CLUSTERS)),
    Vector("continental-strata", _plan(_CONTINENTAL), "continental.csv"),
    Vector("workbook-elastic_net", _plan(_WORKBOOK), "workbook.xlsx"),
    Vector("crowd-mean", _plan(_CROWD), "crowd.csv", options={"unit_effects": True}),
    # Sealed with typst 0.15.0, and all the others with 0.15.2.
    Vector("typesetter-mean", _plan()),
    Vector("eight-linear", _plan(_EIGHT), "eight.txt"),
    Vector("glyphs-knn", _plan(_GLYPHS)),
    Vector("ten-gradient_boosting", _plan(_TEN_ARMS)),
    Vector("edge-mean", _plan(), amendments=[Amendment(_plan(_LONG, _ON_THE_EDGE), "Edge", False)]),
    Vector(
        "amended-mean",
        _plan(_LATE, _REFUSING),
        "varied.csv",
        [
            Amendment(_plan(_LATE, _WIDER), "Allow for missing outcomes", False),
            Amendment(_plan(_LATE, "covariates: {numeric: [age, weight]}"), "Simplify", True),
        ],
        {"columns": {"age": "years", "weight": "risk"}},
        authority="amended-root.crt",
    ),
]
