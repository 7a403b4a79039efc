"""One trial in any shape is one table, and any variables run on their own dummy data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from loop_protocol.data.loading import Export, parse_data
from loop_protocol.data.synthetic.dummy import dummy_csv
from tests.support.exports import plan_with
from tests.support.formats import WRITERS

WEEKS = (0, 4, 8)
SECTIONS = {
    "covariates": {"numeric": ["y0", "age"], "categorical": ["site"]},
    "outcomes": [
        {"column": "y8", "type": "continuous", "missing": "at_random", "earlier": ["y4"]},
        {"column": "falls", "type": "count", "missing": "complete_case"},
    ],
}


def visit_variables(table):
    y = {"table": table, "column": "y"}
    made = {f"y{week}": y | {"where": [{"column": "week", "equals": str(week)}]} for week in WEEKS}
    return made | {"falls": {"table": table, "column": "fell", "take": "sum"}}


@settings(max_examples=25)
@given(st.integers(0, 2**31), st.sampled_from(["csv", "parquet", "dta", "xpt"]), st.booleans())
def test_wide_long_and_many_file_copies_have_one_hash(seed, kind, repeat_baseline):
    rng, count = np.random.default_rng(seed), 16
    people = pd.DataFrame({"id": rng.permutation(count) + 95, "arm": ["C", "T"] * (count // 2)})
    people = people.assign(age=rng.normal(50, 9, count), site=rng.choice(["a", "b", ""], count))
    visits = people[["id"]].merge(pd.DataFrame({"week": WEEKS}), how="cross")
    visits = visits.assign(
        y=rng.normal(size=len(visits)).round(3), fell=rng.poisson(1, len(visits))
    )
    visits.loc[rng.random(len(visits)) < 0.1, "y"] = np.nan
    visits = visits[rng.random(len(visits)) > 0.1]

    wide = people.join(
        visits.pivot(index="id", columns="week", values="y").add_prefix("y"), on="id"
    )
    wide = wide.join(visits.groupby("id").fell.sum().rename("falls"), on="id")
    long = people.merge(visits, how="left") if repeat_baseline else pd.concat([people, visits])
    long = long.fillna({"arm": "", "site": ""})

    def written(frame, kind=kind):
        return WRITERS[kind](frame.sample(frac=1, random_state=seed).reset_index(drop=True))

    files = Export({"People.csv": written(people, "csv"), f"VISITS.{kind}": written(visits)})
    copies = (
        (plan_with({}, data={"table": None}, **SECTIONS), written(wide)),
        (
            plan_with(visit_variables(None), data={"table": None, "long": True}, **SECTIONS),
            written(long),
        ),
        (plan_with(visit_variables("visits"), **SECTIONS), files),
    )
    assert len({parse_data(plan, given, {}).table.hash for plan, given in copies}) == 1


def at(visit, **more):
    where = [{"column": "visit", "equals": visit}, {"column": "imputed", "blank": True}]
    return {"table": "visits", "column": "y", "where": where} | more


ITEMS = ["q1", "q2", "q3"]
ENDS = ["stroke", "death", "seen"]
TIMED = {"type": "time_to_event", "status": "ended", "event": "event", "summary": "hazard_ratio"}
ROWS = {"table": "visits", "column": "z"}
NEAREST = ROWS | {"take": "nearest", "order_by": "day", "target": 84}
OUTCOMES = [
    ({"v": at("8")}, {"range": [0, 5]}),
    ({"v": at("8", if_none="0"), "early": at("4")}, {"missing": "at_random", "earlier": ["early"]}),
    ({"v": {"difference": ["post", "pre"]}, "post": at("8"), "pre": at("0")}, {}),
    ({"v": {"ratio": ["post", "age"]}}, {"derive": {"log": True}}),
    ({"v": {"sum": ITEMS, "item_range": [1, 5], "reversed": ["q2"], "least_answered": 2}}, {}),
    ({"v": at("8", column=None, mean=ITEMS)},
     {"type": "binary", "derive": {"threshold": {"above": 7}}}),
    ({"v": {"max": ITEMS, "item_range": [0, 3]}},
     {"type": "ordinal", "order": ["0", "1", "2", "3"]}),
    ({"v": ROWS | {"take": "sum"}, "time": {"table": "visits", "column": "stop", "take": "max"}},
     {"type": "count", "exposure": "time"}),
    ({"v": {"table": "events", "take": "count", "where": [{"column": "grade", "at_least": 3}]}},
     {"type": "count"}),
    ({"v": ROWS | {"event": "good", "take": "mean"}}, {"range": [0, 1]}),
    ({"v": ROWS | {"event": "Y", "take": "max", "if_none": "0"}}, {"type": "binary"}),
    ({"v": ROWS | {"take": "last", "order_by": "day"}}, {"type": "binary", "event": "well"}),
    ({"v": NEAREST | {"window": [70, 98]}}, {}),
    ({"v": NEAREST | {"since": "start", "order_by": "date", "window": [70, 98]}}, {}),
    ({"v": {"days_between": ["start", "end"], "plus": 1, "divided_by": 7}, "end": {"min": ENDS},
      "first": {"earliest": ENDS}, "death": {"table": "events", "column": "on", "take": "min"},
      "ended": {"column": "first", "recode": {"event": ENDS[:2]}, "otherwise": "censored"}}, TIMED),
    ({"v": {"days_between": ["start", "end"]}, "end": {"first_of": ["failed", "seen"]},
      "ended": {"column": "failed", "take": "count"}}, TIMED | {"event": "1"}),
    ({"v": {"sum": ITEMS}}, {"type": "ordinal", "order": ["0", "1", "2", "3"]}),
    ({"v": {"days_between": ["seen", "start"]}, "ended": at("8", column="how")}, TIMED),
]  # fmt: skip
BASELINES = [
    {},
    {"x": at("0")},
    {"id": {"join": ["stage", "number"]}},
    {
        "both": {"join": ["A", "B"]},
        "arm": {"column": "both", "recode": {"C": ["0-0"], "T": ["0-1"]}},
    },
    {"x": {"days_between": ["born", "start"], "divided_by": 365.25}},
    {"x": {"sum": ["b1", "b2"], "item_range": [0, 60]}},
    {"x": {"table": "history", "column": "bp", "take": "mean"}},
    {"stage": {"column": "ajcc", "recode": {"early": ["I", "II"], "late": ["III", "NA"]}}},
    {"stage": {"column": "age", "event": "50"}},
    {"arm": {"table": "history", "column": "code", "recode": {"C": ["1", "2"], "T": ["3"]}}},
]


@st.composite
def shaped_plans(draw):
    variables, outcome = draw(st.sampled_from(OUTCOMES))
    variables = variables | draw(st.sampled_from(BASELINES))
    data = draw(st.sampled_from([{}, {"long": True}, {"long": True, "table": None}]))
    if "table" in data:
        variables = {name: variable | {"table": None} for name, variable in variables.items()}
    filters = [[], [{"column": "x", "at_least": 18}], [{"column": "stage", "blank": False}]]
    design = {"type": "complete", "assignment": "arm", "control": "C", "treatments": ["T"]}
    pairs = {"type": "paired", "blocks": ["pair"], "incomplete_blocks": "refuse"}
    missing = draw(st.sampled_from(["refuse", "complete_case"]))
    return plan_with(
        variables,
        {"missing": missing, "missing_value": None} | outcome,
        data | {"eligibility": draw(st.sampled_from(filters))},
        design=design | draw(st.sampled_from([{}, pairs, {"cluster": "school"}])),
        covariates={"numeric": ["x", "age"], "categorical": ["stage"]},
        seed=draw(st.integers(0, 1_000)),
    )


@settings(max_examples=50)
@given(shaped_plans())
def test_any_variables_are_made_from_their_own_dummy_data(plan):
    table = parse_data(plan, dummy_csv(plan), {}).table
    values = table.outcomes["v"]
    assert len(table) >= 200
    assert np.isnan(values).mean() < 0.3
    assert len(np.unique(values[~np.isnan(values)])) > 1


@pytest.mark.parametrize(
    ("variables", "outcome"),
    [
        ({"v": {"mean": ["a", "b"]}, "a": at("4"), "b": at("8"), "w": at("8")}, {"range": [0, 5]}),
        ({"v": at("8"), "w": at("8")}, {"type": "binary"}),
        (
            {
                "v": at("8", column=None, max=ITEMS[:2]),
                "w": {"table": "visits", "sum": ITEMS, "item_range": [1, 5], "take": "max"},
            },
            {},
        ),
    ],
)
def test_dummy_cells_suit_every_variable_that_shares_them(variables, outcome):
    outcomes = [{"column": "v"}, {"column": "w"} | outcome]
    plan = plan_with(variables, outcomes=[{"type": "continuous"} | each for each in outcomes])
    table = parse_data(plan, dummy_csv(plan), {}).table
    assert all(len(set(values)) > 1 for values in table.outcomes.values())


def test_dummy_numbers_have_the_decimal_mark_that_the_plan_gives_their_column():
    plan = plan_with({"v": at("8")}, data={"columns": {"y": {"decimal": "comma"}}})
    assert (parse_data(plan, dummy_csv(plan), {}).table.outcomes["v"] % 1).any()
