"""What the plan says about content: faults, filters, derivations and labels."""

import math

import numpy as np
import pytest

from loop_protocol import DataError
from tests.support.studies import DESIGNS, Study, rows


def refusal(study):
    with pytest.raises(DataError) as caught:
        study.read()
    return str(caught.value)


def test_every_kind_of_fault_is_given_at_once_with_column_row_and_value():
    study = Study(
        rows().assign(school=lambda f: f.index),
        design={"cluster": "school"},
        data={"columns": {"x": {"range": [0, 100]}, "sex": {"levels": ["Female", "Male"]}}},
        outcomes=[{"column": "y", "type": "continuous"}, {"column": "event", "type": "binary"}],
    )
    faults = [
        ("x", "<5", "not a number"), ("x", "12 kg", "not a number"), ("x", "inf", "infinite"),
        ("x", "101", "range"), ("id", "70060", "duplicate"), ("arm", "X", "plan's arms"),
        ("arm", "", "no arm"), ("event", "2", "not 0 or 1"), ("sex", "?", "levels"),
        ("school", "58", "more than one arm"), ("y", "", "missing: refuse"),
        ("y", "1,5", "decimal point"), ("id", "#REF!", "spreadsheet"),
        ("y", "no", "not a number"), ("event", "N", "not 0 or 1"),
    ]  # fmt: skip
    for row, (column, value, _) in enumerate(faults):
        study.set(column, row, value)
    lines = refusal(study).split("\n")
    for row, (column, value, cause) in enumerate(faults):
        shown = f"row {row + 2} {f'`{value}`' if value else '(blank)'}"
        assert any(f"`{column}`" in line and shown in line and cause in line for line in lines), (
            shown
        )


@pytest.mark.parametrize(
    "use",
    [
        {"covariates": {"categorical": ["site"]}},
        {"data": {"eligibility": [{"column": "site", "not_in": ["West"]}]}},
        {"outcomes": [{"column": "site", "type": "binary", "derive": {"is_missing": True}}]},
    ],
)
def test_a_spreadsheet_error_is_no_value(use):
    assert "row 4 `#DIV/0!`" in refusal(Study(**use).set("site", 2, "#DIV/0!"))


def test_an_id_in_full_width_digits_keeps_its_place():
    assert Study().set("id", 0, "\uff170001").read().table.hash == Study().read().table.hash


def test_only_the_first_few_of_a_kind_are_listed():
    assert refusal(Study(rows().assign(x="?"))).endswith("row 6 `?`, and 55 more")


def test_a_third_value_beside_a_named_event_is_refused():
    frame = rows().assign(y=["dead", "alive"] * 30)
    study = Study(frame, outcomes=[{"column": "y", "type": "binary", "event": "Dead"}])
    assert study.read().table.outcomes["y"].tolist() == [1, 0] * 30
    assert "third value" in refusal(study.set("y", 4, "lost"))


def test_an_event_that_the_export_spells_otherwise_is_never_quietly_no_event():
    def ticked(tick):
        outcome = {"column": "y", "type": "binary", "event": "Yes", "missing": "fixed"}
        return Study(
            rows().assign(y=[tick, "", ""] * 20), outcomes=[outcome | {"missing_value": 0}]
        )

    assert ticked("Y").result().unadjusted.mean_control == pytest.approx(1 / 3)
    assert "another spelling of the event" in refusal(ticked("T"))
    assert "No row has the event `Yes`" in ticked("x").read().table.warnings[0]


def test_a_filter_does_not_pass_over_another_spelling_of_its_value():
    study = Study(
        rows().assign(consent=["1", "yes", "unknown"] * 20),
        data={"eligibility": [{"column": "consent", "equals": "yes"}]},
    )
    assert "another spelling of a value that the plan names: row 2 `1`" in refusal(study)


def test_values_that_differ_in_case_are_one_unless_the_plan_lists_them():
    frame = rows().assign(sex=["AA", "Aa", "aa"] * 20)
    assert "differ only in case" in Study(frame).read().notes[-1]
    listed = Study(frame, data={"columns": {"sex": {"levels": ["AA", "Aa", "aa"]}}})
    assert listed.read().table.categorical["sex"].codes[:3].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("named", "cells"),
    [
        (("0", "1"), ("0.0", "1.0")),
        (("1.1", "1.10"), ("1.1", "1.10")),
        (("FALSE", "TRUE"), ("0", "1")),
        (("None", "NA"), ("none", "NA")),
    ],
)
def test_arms_are_matched_as_meant(named, cells):
    study = Study(
        rows().assign(arm=list(cells) * 30), design={"control": named[0], "treatments": [named[1]]}
    )
    assert study.read().table.arm.codes.tolist() == [0, 1] * 30


def test_na_is_a_value_only_where_the_plan_lists_it():
    frame = rows().assign(sex=["NA", "None", "x"] * 20)
    listed = Study(frame, data={"columns": {"sex": {"levels": ["NA", "None", "x"]}}})
    assert listed.read().table.categorical["sex"].codes[:3].tolist() == [0, 1, 2]
    assert Study(frame).read().table.categorical["sex"].codes[:3].tolist() == [-1, 0, 1]


def test_lookalike_numbers_are_never_merged_on_the_quiet():
    table = (
        Study(rows().assign(site=np.repeat(["1.1", "1.10"], 30)), design=DESIGNS["blocked"])
        .read()
        .table
    )
    assert table.block.levels == ("1.1", "1.10")
    assert "different values" in table.warnings[0]
    assert "leading zeros" in refusal(Study(rows().assign(sex=["01", "1"] * 30)))
    assert len(Study().set("id", [0, 1], ["07", "7"]).read().table.ids.levels) == 60


@pytest.mark.parametrize(
    ("rule", "query"),
    [
        ({"column": "site", "equals": "north"}, "site == 'North'"),
        ({"column": "site", "in": ["North", "West"]}, "site != 'South'"),
        ({"column": "site", "not_in": ["West"]}, "site != 'West'"),
        ({"column": "pair", "at_least": 3, "below": 20}, "3 <= pair < 20"),
        ({"column": "pair", "above": 3, "at_most": 20}, "3 < pair <= 20"),
    ],
)
def test_filters_keep_the_rows_that_pandas_does(rule, query):
    table = Study(data={"eligibility": [rule]}).read().table
    assert table.outcomes["y"].tolist() == rows().query(query)["y"].tolist()


def test_an_ineligible_row_may_hold_anything():
    study = Study(data={"eligibility": [{"column": "pair", "above": 0, "reason": "Screened out"}]})
    table = study.set("y", 0, "n.d.").set("arm", 0, "").read().table
    assert [(e.reason, e.arm, e.rows) for e in table.ineligible] == [
        ("Screened out", "T", 1),
        ("Screened out", None, 1),
    ]


def test_arms_may_be_given_by_indicators():
    frame = rows().assign(t=[0, 1, 0] * 20, u=[0, 0, 1] * 20)
    study = Study(
        frame,
        design={"assignment": None, "treatments": ["T", "U"], "indicators": {"T": "t", "U": "u"}},
    )
    assert study.read().table.arm.codes.tolist() == [0, 1, 2] * 20
    assert "several arms: row 3 `1, 1`" in refusal(study.set("u", 1, 1))


@pytest.mark.parametrize(
    ("steps", "kind", "expected"),
    [
        ({"change_from": "x"}, "continuous", 5),
        ({"log": True}, "continuous", math.log(8.2)),
        ({"log": True, "change_from": "x"}, "continuous", math.log(8.2 / 3.2)),
        ({"change_from": "x", "threshold": {"at_least": 5}}, "binary", 1),
        ({"threshold": {"above": 8.2}}, "binary", 0),
        ({"is_missing": True}, "binary", 0),
    ],
)
def test_outcomes_are_derived(steps, kind, expected):
    study = Study(
        outcomes=[{"column": "y", "type": kind, "derive": steps, "missing": "complete_case"}]
    )
    y = study.set("y", [0, 1], [8.2, None]).set("x", 0, 3.2).read().table.outcomes["y"]
    assert y[0] == pytest.approx(expected)
    assert y[1] == 1 if "is_missing" in steps else np.isnan(y[1])


def test_zero_has_no_logarithm():
    study = Study(outcomes=[{"column": "y", "type": "continuous", "derive": {"log": True}}])
    assert "no logarithm: row 2 `0`" in refusal(study.set("y", 0, 0))


def test_blocks_and_pairs_must_be_what_the_plan_says():
    assert "only one arm has outcomes in `pair` `0`" in refusal(
        Study(rows()[1:], design=DESIGNS["paired"])
    )
    assert "two members in one arm" in refusal(Study(design=DESIGNS["paired"]).set("arm", 0, "T"))
    assert "fewer than 2 rows" in refusal(Study(rows(3)))


def test_probabilities_are_checked():
    frame = rows().assign(p=0.5, q=0.5)
    assert "not a probability" in refusal(
        Study(frame, design={"type": "bernoulli", "probability": "p"}).set("p", 0, 1)
    )
    both = Study(frame, design={"type": "bernoulli", "probabilities": {"C": "p", "T": "q"}})
    assert "add up to 1" in refusal(both.set("p", 0, 0.2))


def test_implausible_arm_counts_are_warned_of():
    assert not Study(design=DESIGNS["bernoulli"]).results().warnings
    lopsided = Study(design={"type": "bernoulli", "allocation": {"C": 4, "T": 1}})
    assert "implausible" in lopsided.results().warnings[0]


@pytest.mark.parametrize("imputer", ["strata", "linear", "forest", "ensemble"])
@pytest.mark.parametrize("key", ["id", None])
def test_row_order_column_order_and_threads_move_no_byte(imputer, key):
    frame = rows(120).round({"x": -1})
    shuffled = frame.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=1)
    one, other = (
        Study(f, design=DESIGNS["blocked"], data={"id": key}, imputer=imputer)
        .results(threads)
        .to_bytes()
        for f, threads in ((frame, 1), (shuffled, 2))
    )
    assert one == other
