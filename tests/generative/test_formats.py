import csv

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.formats import WRITERS
from tests.support.studies import Study

numbers = st.builds(
    lambda whole, places: whole / 10**places, st.integers(-(10**12), 10**12), st.integers(0, 9)
)
words = st.sampled_from(
    ["Mild", "Très grave", "a,b", "a;b", 'say "no"', "None", "two  spaces", "7", None]
)


@st.composite
def tables(draw):
    count = draw(st.integers(4, 12))

    def column(values):
        return draw(st.lists(values, min_size=count, max_size=count))

    # One plain decimal settles the mark; without it a file can be truly ambiguous.
    frame = {"id": range(count), "arm": ["C", "T"] * count, "y": [0.5, *column(numbers)]}
    frame |= {"x": column(numbers | st.none()), "sex": column(words)}
    return pd.DataFrame({name: list(values)[:count] for name, values in frame.items()}).astype(
        {"x": float}
    )


@st.composite
def exports(draw, frame):
    frame = frame.iloc[draw(st.permutations(range(len(frame))))][draw(st.permutations(list(frame)))]
    if draw(st.booleans()):
        filled = frame.assign(sex=frame["sex"].fillna("").astype(str)).reset_index(drop=True)
        return WRITERS[draw(st.sampled_from(sorted(WRITERS)))](filled)
    text = frame.rename(columns=draw(st.sampled_from([str, str.upper]))).to_csv(
        sep=draw(st.sampled_from(",;\t| ")),
        decimal=draw(st.sampled_from(".,")),
        index=draw(st.booleans()),
        na_rep=draw(st.sampled_from(["", "NA", "."])),
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    title = draw(st.sampled_from(["", "Exported today\n\n"]))
    return (title + text).encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


@settings(max_examples=250)
@given(tables(), st.sampled_from(["id", None]), st.data())
def test_any_format_and_dialect_gives_the_same_hash(frame, key, data):
    study = Study(frame, data={"id": key})
    assert study.read(data.draw(exports(frame))).table.hash == study.read().table.hash
