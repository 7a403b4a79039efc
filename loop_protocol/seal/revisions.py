"""The one revision that signing adds to a PDF (ISO 32000-1, 7.5.6 and 12.8).

A revision can redraw any page. This one adds an invisible signature field, and is read back only
in a form that leaves no room for anything else.
"""

import hashlib
import io
import re
from collections.abc import Callable
from datetime import datetime
from typing import Any

from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.reader import PdfFileReader

from loop_protocol.errors import VerificationError

_END = re.compile(rb"startxref\s+(\d+)\s+%%EOF")
_REVISION = re.compile(
    rb"\n?(?P<objects>.*endobj\n)(?P<table>xref\n[0-9fn \r\n]*)trailer\n(?P<trailer><<.*>>)\n"
    rb"startxref\n(?P<start>[1-9]\d{0,9})\n%%EOF\n",
    re.DOTALL,
)
_OBJECT = re.compile(rb"([1-9]\d{0,9}) 0 obj\n(<<.*?>>)\nendobj\n", re.DOTALL)
_SECTION = re.compile(rb"([1-9]\d{0,9}) ([1-9])\n((?:\d{10} 00000 n \n)+)")
# No comment, stream, escaped name, nested string or padded number, on which readers could differ.
_PLAIN = re.compile(
    rb"(?:[ \n\[\]]|<<|>>|<[0-9A-Fa-f]*+>|\((?:[^()\\\r\n]|\\[0-7]{3})*+\)|/[\w.]++"
    rb"|(?:0(?:\.0)?|-?[1-9]\d{0,9}|-?(?:0|[1-9]\d{0,4})\.\d{0,8}[1-9]|R|true|false)(?=[ \n\]]))*+"
)
_RANGE_WIDTH = 60
_PRINTED_AND_LOCKED = 132
_SIGNED_AND_APPEND_ONLY = 3


def _written(value: Any) -> bytes:
    value.write_to_stream(out := io.BytesIO())
    return out.getvalue()


def _dictionary(entries: dict[str, bytes]) -> bytes:
    return b"<<\n%b>>" % b"".join(b"%b %b\n" % (k.encode(), v) for k, v in entries.items())


def _entries(dictionary: Any) -> dict[str, bytes]:
    """References stay references."""
    return {key: _written(dictionary.raw_get(key)) for key in dictionary}


def _text(text: str) -> bytes:
    return _written(generic.TextStringObject(text))


def _additions(
    reader: Any, form: int, subject: str, time: datetime, hole: bytes, byte_range: bytes
) -> tuple[dict[int, dict[str, bytes]], dict[str, bytes]]:
    """The revision's objects by number, the new ones from `form`, and its trailer less `/Prev`."""
    trailer = _entries(reader.trailer.flatten())
    # Layout 1 skips a number. A far higher one could wrap round onto a page's content.
    if form - int(trailer["/Size"]) not in (0, 1):
        raise _more()
    field, signature = form + 1, form + 2
    page = reader.find_page_for_modification(0)[0]
    links = [*map(_written, page.get_object().get("/Annots", generic.ArrayObject()).get_object())]
    objects = {
        page.idnum: _entries(page.get_object())
        | {"/Annots": b"[ %b ]" % b" ".join([*links, b"%d 0 R" % field])},
        reader.root_ref.idnum: _entries(reader.root) | {"/AcroForm": b"%d 0 R" % form},
        form: {"/Fields": b"[ %d 0 R ]" % field, "/SigFlags": b"%d" % _SIGNED_AND_APPEND_ONLY},
        field: {
            "/FT": b"/Sig",
            "/T": b"(Signature)",
            "/Type": b"/Annot",
            "/Subtype": b"/Widget",
            "/F": b"%d" % _PRINTED_AND_LOCKED,
            "/Rect": b"[ 0 0 0 0 ]",
            "/P": b"%d 0 R" % page.idnum,
            "/V": b"%d 0 R" % signature,
        },
        signature: {
            "/Contents": hole,
            "/ByteRange": byte_range,
            "/Type": b"/Sig",
            "/Filter": b"/Adobe.PPKLite",
            "/SubFilter": b"/ETSI.CAdES.detached",
            "/M": _written(generic.pdf_date(time)),
            "/Reason": _text(subject),
        },
    }
    return objects, trailer | {"/Size": b"%d" % (signature + 1)}


def add_signature(
    pdf: bytes, subject: str, time: datetime, room: int, signature_of: Callable[[bytes], bytes]
) -> bytes:
    """`signature_of` takes a SHA-256 digest, and gives at most `room` bytes."""
    hole, blank = b"<%b>" % (b"00" * room), b"[]".ljust(_RANGE_WIDTH)
    reader = PdfFileReader(io.BytesIO(pdf))
    objects, trailer = _additions(reader, reader.trailer["/Size"], subject, time, hole, blank)
    out, table = pdf.removesuffix(b"\n") + b"\n", b"xref\n0 1\n0000000000 65535 f \n"
    for number, entries in sorted(objects.items()):
        table += b"%d 1\n%010d 00000 n \n" % (number, len(out))
        out += b"%d 0 obj\n%b\nendobj\n" % (number, _dictionary(entries))
    ending = _dictionary(trailer | {"/Prev": _END.findall(pdf)[-1]})
    out += b"%btrailer\n%b\nstartxref\n%d\n%%%%EOF\n" % (table, ending, len(out))
    before, _, after = out.rpartition(hole)
    covered = b"[0 %d %d %d]" % (len(before), len(before) + len(hole), len(after))
    after = after.replace(blank, covered.ljust(_RANGE_WIDTH), 1)
    signature = signature_of(hashlib.sha256(before + after).digest())
    assert len(signature) <= room
    return b"%b<%b>%b" % (before, signature.ljust(room, b"\0").hex().upper().encode(), after)


def without_signature(signed: bytes, subject: str, time: datetime) -> bytes:
    """The PDF that was signed. Raises unless signing added the signature and nothing else."""
    *_, earlier, _ = _END.finditer(signed)
    pdf = signed[: earlier.end()]
    revision = _REVISION.fullmatch(signed, len(pdf))
    if revision is None or int(revision["start"]) != revision.start("table"):
        raise _more()
    reader = PdfFileReader(io.BytesIO(pdf), strict=True)

    def read(text: bytes) -> dict[str, bytes]:
        """Each value as pyHanko writes it, so that two spellings of one value are equal."""
        stream = io.BytesIO(text)
        if not _PLAIN.fullmatch(text):
            raise _more()
        found = generic.read_object(stream, generic.Reference(0, 0, reader))
        if stream.read().strip():
            raise _more()
        return _entries(found)

    places, objects, at = {}, {}, revision.start("objects")
    while at < revision.end("objects"):
        if not (match := _OBJECT.match(signed, at)) or (number := int(match[1])) in objects:
            raise _more()
        places[number], objects[number], at = at, read(match[2]), match.end()
    own = objects[last := max(objects)]
    hole, covered = own.get("/Contents", b""), own.get("/ByteRange", b"")
    wanted, trailer = _additions(reader, last - 2, subject, time, hole, covered)
    if (
        objects != {number: read(_dictionary(entries)) for number, entries in wanted.items()}
        or read(revision["trailer"]) != read(_dictionary(trailer | {"/Prev": earlier[1]}))
        or _places(revision["table"]) != places
    ):
        raise _more()
    return pdf


def _places(table: bytes) -> dict[int, int]:
    """Where a cross-reference table puts each object. It may free none."""
    rest = table.removeprefix(b"xref\n0 1\n0000000000 65535 f \n")
    places: dict[int, int] = {}
    while rest:
        if not (section := _SECTION.match(rest)):
            raise _more()
        offsets, rest = section[3].split()[::3], rest[section.end() :]
        found = dict(enumerate(map(int, offsets), int(section[1])))
        if len(found) != int(section[2]) or found.keys() & places.keys():
            raise _more()
        places |= found
    return places


def _more() -> VerificationError:
    return VerificationError("its signature's revision holds more than an invisible signature")
