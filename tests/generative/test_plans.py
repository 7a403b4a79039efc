from hypothesis import given, settings
from hypothesis import strategies as st

from loop_protocol.analysis.analyse import analyse
from loop_protocol.analysis.parallel import Compute
from loop_protocol.data.loading import parse_data
from loop_protocol.data.synthetic.dummy import dummy_csv
from loop_protocol.plan import build_plan, canonical_bytes, parse_canonical

one_of = st.sampled_from
ARMS = [["C", "T"], ["0", "1", "2"], ["No", "Yes"], ["1.1", "1.10"], ["NA", "None", "=x", "é, ü"]]
OUTCOMES = [
    {"type": "continuous"},
    {"type": "continuous", "range": [-1e-6, 1e-6], "better": "lower", "margin": 1e-7},
    {"type": "continuous", "derive": {"log": True}, "range": [-3, -1]},
    {"type": "continuous", "derive": {"change_from": "x"}, "range": [-2, 1]},
    {"type": "continuous", "derive": {"change_from": "before", "log": True}},
    {"type": "binary"},
    {"type": "binary", "event": "dead"},
    {"type": "binary", "event": "2"},
    {"type": "binary", "derive": {"threshold": {"above": 1e6}}},
    {"type": "binary", "derive": {"change_from": "before", "threshold": {"at_most": -5}}},
    {"type": "binary", "derive": {"is_missing": True}},
]
FILTERS = [
    {"column": "x", "at_least": 18, "below": 65},
    {"column": "g", "not_in": ["b"]},
    {"column": "consent", "equals": "yes"},
    {"column": "wave", "in": ["1", "3"]},
    {"column": "year", "above": 2030},
]
IMPUTERS = [
    "mean", "strata", "linear", {"type": "strata", "cuts": {"x": [20, 30]}},
    {"type": "forest", "trees": 4}, {"type": "ensemble", "repeats": 2},
    *({"type": t, "folds": 2, "repeats": 2} for t in ("ridge", "lasso", "elastic_net", "knn")),
]  # fmt: skip


@st.composite
def designs(draw):
    kind, arms = draw(one_of(["bernoulli", "complete", "blocked", "paired"])), draw(one_of(ARMS))
    design = {
        "type": kind,
        "control": arms[0],
        "treatments": arms[1:],
        "cluster": draw(one_of([None, "school"])),
    }
    design |= draw(
        one_of(
            [{"assignment": "arm"}, {"indicators": {a: f"in {i}" for i, a in enumerate(arms[1:])}}]
        )
    )
    ratios = [{"allocation": {arm: draw(one_of([1, 2, 2.5, 9])) for arm in arms}}]
    if kind == "bernoulli":
        ratios.append({"probabilities": {arm: f"p {i}" for i, arm in enumerate(arms)}})
        ratios += [{"probability": "p"}] * (len(arms) == 2)
    if kind in ("blocked", "paired"):
        design["blocks"] = draw(
            one_of([["site"], ["site", "stratum"], *[["g"]] * (kind == "blocked")])
        )
        design["incomplete_blocks"] = draw(one_of(["refuse", "drop"]))
    return design | ({} if kind == "paired" else draw(one_of(ratios)))


@st.composite
def plans(draw):
    missing = one_of([{}, {"missing": "complete_case"}])
    outcomes = [
        {"column": f"y{i}", **o, **draw(missing)}
        for i, o in enumerate(draw(st.lists(one_of(OUTCOMES), min_size=1, max_size=2)))
    ]
    columns = draw(
        one_of(
            [
                {},
                {"x": {"range": [0, 40]}, "g": {"levels": ["a", "b", "NA"]}},
                {"x": {"levels": ["10", "20", "30"]}},
            ]
        )
    )
    return build_plan(
        {
            "format": 1,
            "study": {"title": "Any"},
            "design": draw(designs()),
            "data": {
                "id": draw(one_of([None, "id"])),
                "missing_codes": draw(one_of([[], ["-99", "50"]])),
                "columns": columns,
                "eligibility": draw(st.lists(one_of(FILTERS), max_size=3)),
            },
            "outcomes": outcomes,
            "covariates": {
                "numeric": ["x"],
                "categorical": ["g"],
                "prognostic_score": draw(one_of([None, "x", "score"])),
            },
            "imputer": draw(one_of(IMPUTERS)),
            "subgroups": draw(
                one_of([[], [{"column": "g"}], [{"column": "x"}], [{"column": "x", "cuts": [25]}]])
            ),
            "inference": {"multiplicity": draw(one_of(["none", "holm"]))},
            "seed": draw(st.integers(0, 2**53 - 1)),
        }
    )


@settings(max_examples=120)
@given(plans())
def test_any_valid_plan_runs_on_its_own_dummy_data(plan):
    assert parse_canonical(canonical_bytes(plan)) == plan
    results = analyse(plan, "", parse_data(plan, dummy_csv(plan), {}).table, Compute(1)).results
    assert len(results.results) == len(plan.outcomes) * len(plan.design.comparisons)
    assert all(result.ci_low <= result.estimate <= result.ci_high for result in results.results)
    assert bool(results.flow.ineligible) == bool(plan.data.eligibility)
