"""Compressed files, Dataset-JSON and R's formats; and formats that are only named."""

import bz2
import gzip
import json
import lzma
import shutil
import subprocess
import zlib

import numpy as np
import pyreadstat
import pytest
import rdata

from loop_protocol import DataError
from loop_protocol.data import limits
from loop_protocol.data.readers import read_sheet
from loop_protocol.data.readers.header import Request
from loop_protocol.data.shaping.source import Source
from tests.support.formats import WRITERS
from tests.support.studies import Study, rows
from tests.support.workbooks import zipped

FRAME = rows(12)[["id", "arm", "sex", "x", "y"]].replace("Female", "Féminin")
FRAME.loc[3, "x"] = np.nan
STUDY = Study(FRAME)
HASH = STUDY.read().table.hash


def refusal(content):
    with pytest.raises(DataError) as caught:
        STUDY.read(content)
    return str(caught.value)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma, zlib])
def test_a_compressed_file_is_read_whole_or_not_at_all(packer, monkeypatch):
    for content in (STUDY.csv(), WRITERS["sav"](FRAME)):
        assert STUDY.read(packed := packer.compress(content)).table.hash == HASH
    assert "cut off" in refusal(packed[:-5])
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100)
    assert "more than 100 bytes once unpacked" in refusal(packed)


def test_dataset_json_is_read_in_each_version_and_form():
    records, columns = json.loads(FRAME.to_json(orient="values")), [{"name": n} for n in FRAME]
    about = {"datasetJSONVersion": "1.1.0", "records": 12, "columns": columns}
    old = {"records": 12, "items": columns, "itemData": records}
    lines = "\n".join(map(json.dumps, [about, *records]))
    for text in (
        json.dumps(about | {"rows": records}, indent=1),
        json.dumps({"clinicalData": {"itemGroupData": {"IG.ADSL": old}}}),
        lines,
    ):
        assert STUDY.read(text.encode()).table.hash == HASH
    assert "declares 12 rows but holds 11" in refusal(lines.rpartition("\n")[0].encode())
    assert "cut off" in refusal(lines[:-4].encode())


def test_spss_portable_is_read(tmp_path):
    frame = FRAME.assign(sex="Male").rename(columns=str.upper)
    pyreadstat.write_por(frame, tmp_path / "por")
    assert STUDY.read((tmp_path / "por").read_bytes()).table.hash == Study(frame).read().table.hash


def test_a_data_frame_is_chosen_only_if_it_alone_fits(tmp_path):
    def saved(write, held):
        write(tmp_path / "file", held)
        return (tmp_path / "file").read_bytes()

    frame = FRAME.astype({"arm": object, "sex": object})
    frame.columns = frame.columns.astype(object)
    assert STUDY.read(saved(rdata.write_rds, frame)).table.hash == HASH
    assert STUDY.read(saved(rdata.write_rda, {"a": frame[["id"]], "b": frame})).table.hash == HASH
    twice = saved(rdata.write_rda, {"a": frame, "b": frame})
    assert "more than one data frame: `a`, `b`" in refusal(twice)
    assert Study(data={"sheet": "B"}).read(twice).table.hash == HASH
    assert "no data frame" in refusal(saved(rdata.write_rds, np.arange(3.0)))


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_what_r_itself_writes_is_read(tmp_path):
    (tmp_path / "in.csv").write_bytes(STUDY.csv())
    script = """
        d <- read.csv("in.csv", encoding = "UTF-8"); d$id <- 70001:70012; d$sex <- factor(d$sex)
        d$arm <- structure((d$arm == "T") + 1, labels = c(C = 1, T = 2))
        d$x[4] <- -9; attr(d$x, "na_values") <- -9
        d$day <- as.Date("2031-03-04"); d$notes <- I(as.list(1:12)); d$flag <- c(TRUE, NA)
        d$seen <- as.POSIXct("2031-03-04 23:30", tz = "America/New_York")
        saveRDS(d, "a"); saveRDS(d, "b", ascii = TRUE)
        saveRDS(d, "c", version = 2, compress = "xz")
        model <- lm(y ~ id, d); f <- function(x) x; save(model, f, d, file = "d")
    """
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    for name in "abcd":
        content = (tmp_path / name).read_bytes()
        assert STUDY.read(content).table.hash == HASH
        source = Source.open(STUDY.plan, content, Request(["day", "seen", "flag"]))
        every = np.ones(12, dtype=bool)
        for column in ("day", "seen"):
            assert set(source.columns[column].dates(every)) == {22342}
        assert str(source.columns["flag"].numbers(every)[:2].tolist()) == "[1.0, nan]"
    with pytest.raises(DataError, match="`notes`: is a list"):
        read_sheet(content, Request(["notes"]))


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (FRAME.to_html().encode(), "web page"),
        (FRAME.to_html().encode("utf-16"), "web page"),
        (FRAME.to_json(orient="records").encode(), "not CDISC Dataset-JSON"),
        (FRAME.to_json().encode(), "not CDISC Dataset-JSON"),
        (b'<?xml version="1.0"?><Workbook xmlns="urn:x:office:spreadsheet">', "Excel 2003"),
        (b"%PDF-1.7", "PDF"),
        (b"SQLite format 3\0", "SQLite"),
        (b"**COMPRESSED** **COMPRESSED**", "CPORT"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "Word"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(content, named):
    assert named in refusal(content)


@pytest.mark.parametrize("title", ["[Export 2031]", "{draft}", "<confidential>", "x y"])
def test_a_title_is_not_taken_for_another_format(title):
    assert STUDY.read(f"{title}\n".encode() + STUDY.csv()).table.hash == HASH
