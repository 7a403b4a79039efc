"""A zip must unpack to the files that were verified, whichever of its names is believed."""

import io
import struct
import zipfile
import zlib

import pytest

from loop_protocol.errors import VerificationError
from loop_protocol.seal.bundle import read_bundle


def also_named(name, other):
    entry = zipfile.ZipInfo(name)
    field = b"\1" + struct.pack("<I", zlib.crc32(name.encode())) + other.encode()
    entry.extra = struct.pack("<HH", 0x7075, len(field)) + field
    return entry


def zipped(*entries):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for entry in entries:
            archive.writestr(entry, b"" if entry == "/" else b"text")
    return content.getvalue()


def read(folder, content):
    (path := folder / "run.zip").write_bytes(content)
    return read_bundle(path).files


REPORT = "run/report.html"
RENAMED = zipped(REPORT, also_named("run/.DS_Store", REPORT))
BESIDE = zipped(REPORT, "run/._port.html")


@pytest.mark.parametrize(
    "content",
    [
        RENAMED,
        b"xx\x14\0".join(RENAMED.rsplit(b"up\x14\0", 1)),
        zipped(REPORT, f"{REPORT}@/._x").replace(b"@/", b"\0/"),
        BESIDE.replace(b"._port", b"report", 1),
        zipped(REPORT) + zipped(REPORT),
    ],
    ids=["unicode path", "only in the local header", "NUL", "local name", "unlisted"],
)
def test_a_zip_with_two_readings_is_refused(tmp_path, content):
    with pytest.raises(VerificationError, match=r"a second name|does not list"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "entries",
    [
        [also_named("_tude/report.html", "étude/report.html")],
        ["/", REPORT],
        [REPORT, also_named("__MACOSX/.__tude", "__MACOSX/._étude")],
    ],
)
def test_what_other_programs_add_to_a_zip_is_accepted(tmp_path, entries):
    assert read(tmp_path, zipped(*entries)) == {"report.html": b"text"}
