"""Mess that must read the same as a clean file, and files that are truly ambiguous."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from loop_protocol import DataError
from loop_protocol.data import limits
from loop_protocol.data.shaping.renames import read_renames
from tests.support.formats import WRITERS
from tests.support.studies import Study, rows

FRAME = rows(20).assign(
    x=lambda f: (f["x"].mask(f.index == 2) * 100 + 0.5).round(1),
    sex=lambda f: f["sex"].replace("Female", "Féminin"),
)
STUDY = Study(
    FRAME,
    data={"missing_codes": ["-99", "UNK"]},
    outcomes=[{"column": "y", "type": "continuous"}, {"column": "event", "type": "binary"}],
)
CLEAN = STUDY.csv().decode()


def text(frame=FRAME, **options):
    return frame.to_csv(**{"index": False} | options)


def grouped(thousands, decimal):
    swap = str.maketrans({",": thousands, ".": decimal})
    return FRAME.assign(x=FRAME["x"].map(lambda v: f"{v:,}".translate(swap), na_action="ignore"))


MESS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decimal commas": text(sep=";", decimal=","),
    "quoted decimal commas": text(decimal=","),
    "tabs": text(sep="\t"),
    "spaces": text(sep=" "),
    "aligned": FRAME.to_string(index=False),
    "thousands": text(grouped(",", ".")),
    "German thousands": text(grouped(".", ","), sep=";", decimal=","),
    "French thousands": text(grouped("\u202f", ","), sep=";", decimal=","),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "a title": f'Export of "trial, 2031\n\nid arm x y\n{CLEAN}',
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,\n\n"),
    "a trailing separator": CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "write.csv": text(index=True),
    "write.table": text(index=True, index_label=False, sep=" ", na_rep="NA"),
    "capitals": CLEAN.upper(),
    "padding": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace(",T,", ', "T" ,'),
    "a wrapped heading": text(FRAME.rename(columns={"pair": "Pair\n(number)"})),
    "ids with thousands": text(FRAME.assign(id=FRAME["id"].map("{:,}".format))),
    "floats": text(FRAME.astype({"id": float, "event": float})),
    "TRUE": text(FRAME.astype({"event": bool})).upper(),
    "yes": text(FRAME.assign(event=FRAME["event"].map({0: "No ", 1: "yes"}))),
    "leading zeros": text(FRAME.assign(id=FRAME["id"].map("{:08}".format))),
    **{f"missing as {code}": text(na_rep=code) for code in ("NA", ".", "-99", "-99.0", "unk")},
}


@pytest.mark.parametrize("kind", MESS)
def test_mess_reads_the_same_as_a_clean_file(kind):
    content = MESS[kind] if isinstance(MESS[kind], bytes) else MESS[kind].encode()
    assert STUDY.read(content).table.hash == STUDY.read().table.hash


def test_the_values_read_are_the_values_written():
    dataset = STUDY.read(MESS["German thousands"].encode())
    np.testing.assert_array_equal(dataset.table.numeric["x"], FRAME["x"])
    assert dataset.notes == (
        "Text in UTF-8, separated by semicolons",
        "Numbers have decimal commas",
    )


@pytest.mark.parametrize("kind", WRITERS)
def test_an_empty_row_is_skipped_but_a_nearly_empty_one_is_not(kind):
    frame = FRAME.reindex([*range(5), -1, *range(5, 20)]).fillna({"arm": "", "sex": "", "site": ""})
    assert STUDY.read(WRITERS[kind](frame)).table.hash == STUDY.read().table.hash
    assert "names no arm" in refusal(WRITERS[kind](frame.assign(pair=1)))


def test_a_number_is_one_category_filter_value_and_missing_code_in_every_dialect():
    study = Study(
        rows().assign(sex=[0.5, 1, 0.25] * 20, y=[-99, 2, 3, 4] * 15, x=1),
        data={"missing_codes": ["-99"], "eligibility": [{"column": "sex", "not_in": ["0.25"]}]},
        outcomes=[{"column": "y", "type": "binary", "derive": {"is_missing": True}}],
    )
    frame, table = study.rows.astype({"y": float}), study.read().table
    assert (len(table), table.outcomes["y"].sum()) == (40, 10)
    for content in (text(frame, sep=";", decimal=","), text(frame).replace(",0.", ",.")):
        assert study.read(content.encode()).table.hash == table.hash


@pytest.mark.parametrize("column", ["id", "arm", "x", "sex", "y", "event"])
def test_any_one_analysed_cell_moves_the_hash(column):
    changed = {
        "id": 5,
        "arm": "T",
        "x": 1,
        "sex": "Other",
        "y": FRAME["y"][0] + 1e-11,
        "event": 1 - FRAME["event"][0],
    }
    frame = FRAME.copy()
    frame.loc[0, column] = changed[column]
    assert STUDY.read(text(frame).encode()).table.hash != STUDY.read().table.hash


def refusal(content, study=STUDY):
    with pytest.raises(DataError) as caught:
        study.read(content.encode() if isinstance(content, str) else content)
    return str(caught.value)


@pytest.mark.parametrize(
    ("value", "separator"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1.234", "\t")]
)
def test_a_mark_that_could_be_either_is_refused_unless_the_plan_says(value, separator):
    frame = rows(20).round().astype({"x": int, "y": int})
    content = text(Study(frame).set("x", 0, value).rows, sep=separator)
    assert f"row 2 `{value}`" in refusal(content, Study())
    assert "ambiguous" in refusal(content, Study())
    told = Study(data={"decimal": "comma"}).read(content.encode())
    assert told.table.numeric["x"][0] == (1.234 if "," in value else 1234)


def test_three_decimals_are_in_doubt_where_anything_else_points_to_commas():
    frame = rows(20).assign(x=1, y=[f"3.{250 + n}" for n in range(20)])
    assert Study().read(text(frame, sep="\t").encode()).table.outcomes["y"][0] == 3.25
    assert "ambiguous" in refusal(text(frame.assign(unused="22,5"), sep="\t"), Study())
    assert "ambiguous" in refusal(text(frame), Study(data={"decimal": "comma"}))
    mixed = Study(frame.assign(y=950)).set("y", 0, "1.234")
    assert "ambiguous" in refusal(WRITERS["xlsx"](mixed.rows), Study())


def test_a_stray_note_does_not_pass_for_row_names():
    lines = text(sep=";").replace("\n", ";\n").replace(";\n", "\n", 1).splitlines()
    assert "row 21 has 9" in refusal("\n".join(lines) + "check this")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (text(FRAME.assign(X=1)), "`x` (column 6) and `X` (column 9)"),
        (text(FRAME.rename(columns={"event": "events"})), "no column `event`; is it `events`?"),
        (CLEAN[:-12], "row 21 has"),
        (CLEAN + '1,"T', "not closed"),
        (CLEAN.replace(".", ","), "row 2 has 10"),
        (CLEAN.partition("\n")[0], "no rows"),
        ("", "is empty"),
        (gzip.compress(CLEAN.encode())[:-20], "gzip, but is damaged or cut off"),
        (bytes(range(256)), "is not text"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_a_broken_file_is_refused_with_its_cause(content, expected):
    assert expected in refusal(content)


@pytest.mark.parametrize("kind", sorted(set(WRITERS) - {"csv"}))
def test_a_binary_file_that_is_cut_off_is_refused(kind):
    whole = WRITERS[kind](rows(200))
    assert "cut off" in refusal(whole[: len(whole) * 9 // 10 // 80 * 80 + 7], Study())


def workbook(change):
    book = openpyxl.load_workbook(io.BytesIO(WRITERS["xlsx"](FRAME)))
    change(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_a_sheet_is_chosen_only_if_it_alone_fits():
    assert STUDY.read(workbook(lambda b: b.create_sheet("Notes", 0))).notes == (
        "Workbook, sheet `Sheet1`",
    )
    twice = workbook(lambda book: book.copy_worksheet(book.active))
    assert "more than one sheet" in refusal(twice)
    assert len(Study(data={"sheet": "sheet1"}).read(twice).table) == 20


@pytest.mark.parametrize(("value", "shown"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "#UNCALCULATED!")])
def test_a_spreadsheet_error_is_not_read_as_missing(value, shown):
    assert f"row 3 `{shown}`" in refusal(workbook(lambda book: book.active.cell(3, 6, value)))


def open_document(frame, odd_cell):
    """`odd_cell` stands wherever the frame has a gap."""
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    body = "".join(
        f"<table:table-row>{''.join(odd_cell if pd.isna(v) else cell.format(v) for v in row)}"
        "</table:table-row>"
        for row in (frame.columns, *frame.itertuples(index=False))
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="Trial">{body}</table:table>')
    return content.getvalue()


@pytest.mark.parametrize("value", ['"string" office:string-value=""', '"float" office:value="0"'])
def test_an_open_document_error_is_neither_missing_nor_zero(value):
    cell = (
        f'<table:table-cell office:value-type={value} calcext:value-type="error">'
        "<text:p>{}</text:p></table:table-cell>"
    )
    assert "row 4 `#DIV/0!`" in refusal(open_document(FRAME, cell.format("#DIV/0!")))
    assert (
        STUDY.read(open_document(FRAME, cell.format("#N/A"))).table.hash == STUDY.read().table.hash
    )


def test_a_stray_far_off_cell_costs_no_more_than_a_near_one():
    blank = workbook(lambda book: book.active.cell(1_000_000, 16_000, " "))
    assert STUDY.read(blank).table.hash == STUDY.read().table.hash
    assert "row 1000000 " in refusal(workbook(lambda book: book.active.cell(1_000_000, 16_000, 1)))


def test_a_labelled_value_may_be_named_by_code_or_by_label():
    coded = FRAME.assign(
        arm=(FRAME["arm"] == "T") + 1, sex=(FRAME["sex"] == "Male") + 1, x=FRAME["x"].fillna(999)
    )
    labels = {"arm": {1: "C", 2: "T"}, "sex": {1: "Féminin", 2: "Male"}}
    content = WRITERS["sav"](coded, variable_value_labels=labels, missing_ranges={"x": [999]})
    assert STUDY.read(content).table.hash == STUDY.read().table.hash
    by_code = Study(design={"control": "1", "treatments": ["2"]}).read(content).table
    assert by_code.arm.codes.tolist() == (FRAME["arm"] == "T").tolist()


def test_a_code_labelled_as_missing_is_no_measurement():
    content = WRITERS["dta"](FRAME.fillna({"x": 9}), value_labels={"x": {9: "N/A"}})
    assert STUDY.read(content).table.hash == STUDY.read().table.hash


def test_a_name_that_is_one_values_code_and_anothers_label_is_refused():
    coded = FRAME.assign(arm=(FRAME["arm"] == "T") + 1)
    content = WRITERS["sav"](coded, variable_value_labels={"arm": {1: "2", 2: "1"}})
    assert "one to one" in refusal(content, Study(design={"control": "1", "treatments": ["2"]}))


def test_yes_is_the_event_even_where_its_code_is_not_1():
    content = WRITERS["sav"](
        FRAME.assign(event=FRAME["event"] + 1), variable_value_labels={"event": {1: "no", 2: "yes"}}
    )
    for named in ({}, {"event": "yes"}):
        study = Study(outcomes=[{"column": "event", "type": "binary", **named}])
        assert study.read(content).table.outcomes["event"].tolist() == FRAME["event"].tolist()


@pytest.mark.parametrize("kind", ["dta", "parquet"])
def test_single_precision_reads_as_it_was_typed(kind):
    assert (
        STUDY.read(WRITERS[kind](FRAME.astype({"y": "float32"}))).table.hash
        == STUDY.read().table.hash
    )


def test_rows_and_columns_have_limits(monkeypatch):
    assert "limit" in refusal(
        text(pd.concat([FRAME[:1], pd.DataFrame(columns=range(50_000))], axis=1))
    )
    monkeypatch.setattr(limits, "ROWS", 10)
    for write in WRITERS.values():
        assert "more than 10 rows" in refusal(write(rows(20)))


def test_a_column_map_is_read_in_each_form(tmp_path):
    (file := tmp_path / "map.yaml").write_text("Y: Score 12\n")
    for given in ({"y": "Score 12"}, {"Score 12": "y"}, "y=Score 12", file, str(file)):
        assert read_renames(given, STUDY.plan) == {"y": "Score 12"}
    with pytest.raises(DataError, match="did you mean `event`"):
        read_renames("evnt=a", STUDY.plan)
    with pytest.raises(DataError, match="two of the plan's"):
        STUDY.read(renames={"x": "y"})
