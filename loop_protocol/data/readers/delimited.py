"""CSV and other delimited text. The dialect is whichever one shows the plan's columns."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from loop_protocol.data import limits
from loop_protocol.data.readers.cells import Cells, Sheet
from loop_protocol.data.readers.header import Request
from loop_protocol.errors import DataError
from loop_protocol.plan.yaml_source import marked_encoding

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_CHUNK = 20_000
_SHOWN = 5
_LONGEST_TOP = 100_000_000
_DECIMAL_COMMA = re.compile(rb"(?<![^\s|])-?[0-9]+,[0-9]{1,2}(?![^\s|])")


class _RaggedError(DataError):
    pass


class _QuoteError(DataError):
    pass


@dataclass(frozen=True)
class _Dialect:
    delimiter: str
    header_line: int
    aligned: bool = False
    """Runs of spaces separate the cells."""

    def rows(self, lines: Iterator[str]) -> Iterator[tuple[int, list[str]]]:
        """Each row from the header on, with the line that it begins on."""
        lines = itertools.islice(lines, self.header_line - 1, None)
        reader = csv.reader(
            (f"{line.strip()}\n" for line in lines) if self.aligned else lines,
            delimiter=self.delimiter,
            skipinitialspace=self.aligned or self.delimiter != " ",
            strict=True,
        )
        line = self.header_line
        try:
            for row in reader:
                yield line, row
                line = self.header_line + reader.line_num
        except csv.Error as error:
            raise _QuoteError(
                f"row {line}: has a quotation mark that is not closed, or text after a closing "
                f"one ({error}). Is the file cut off?"
            ) from None


def read_delimited(content: bytes, request: Request) -> Sheet:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_TOP))
    content, encoding = _to_utf8(content)
    dialect = _find_header(content, request)
    try:
        sheet = _read(content, dialect, request)
    except _RaggedError:
        if dialect.delimiter != " " or dialect.aligned:
            raise
        sheet = _read(content, replace(dialect, aligned=True), request)
    except _QuoteError:
        padding = rb'" +(?=[\r\n%s]|\Z)' % dialect.delimiter.encode()
        sheet = _read(re.sub(padding, b'"', content), dialect, request)
    notes = [f"Text in {encoding}, separated by {_DELIMITERS[dialect.delimiter]}", *sheet.notes]
    if not content.endswith((b"\n", b"\r")):
        notes.append("The last row has no line end, so a cut within its last cell would not show")
    return replace(sheet, notes=notes)


def _to_utf8(content: bytes) -> tuple[bytes, str]:
    encoding, start = marked_encoding(content), content[:400]
    if encoding is None and 4 * start.count(0) > len(start):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    candidates = ["utf-8"] if content.startswith(codecs.BOM_UTF8) else ["utf-8", "windows-1252"]
    for candidate in [encoding] if encoding else candidates:
        try:
            text = content.decode(candidate)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").encode(), candidate.upper()
    raise DataError(
        "is damaged, or is not text (UTF-8, UTF-16, Windows-1252), Excel, Stata, SPSS, SAS or "
        "Parquet. Export it again in one of these."
    )


def _lines(content: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")


def _find_header(content: bytes, request: Request) -> _Dialect:
    best, best_score = None, (-1, False)
    top = list(itertools.islice(_lines(content), limits.HEADER_ROWS))
    limits.check(sum(map(len, top)) + len(top), _LONGEST_TOP, "characters in its first lines")
    # With no names to look for, spaces would win by splitting every title into words.
    skip_spaces = not request.columns and any(d in "".join(top) for d in ",;\t|")
    for (number, line), delimiter in itertools.product(enumerate(top, 1), _DELIMITERS):
        if line.strip() and not (delimiter == " " and skip_spaces):
            # A quoted heading may be wrapped over several lines.
            lines = (f"{text.strip()}\n" for text in top[number - 1 :])
            names = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
            # A title in prose may name the columns too, but only spaces would split it.
            score = request.score(names), delimiter != " "
            if score > best_score:
                aligned = delimiter == " " and (line.startswith(" ") or "  " in line.strip())
                best, best_score = _Dialect(delimiter, number, aligned), score
    if best is None:
        raise DataError("is empty.")
    return best


def _filled(dialect: _Dialect, content: bytes) -> Iterator[tuple[int, list[str]]]:
    return (r for r in dialect.rows(_lines(content)) if any(cell.strip() for cell in r[1]))


def _has_row_names(content: bytes, dialect: _Dialect) -> bool:
    """R's `write.table` begins every row with a name, and gives that column no heading."""
    rows = _filled(dialect, content)
    width, names, overflows = len(next(rows)[1]), set[str](), 0
    for line, row in rows:
        if len(row) != width + 1 or row[0] in names:
            return False
        # Unquoted decimal commas also add a cell to every row.
        if not names and dialect.delimiter == ",":
            text = next(itertools.islice(_lines(content), line - 1, None))
            if not text.startswith('"'):
                return False
        names.add(row[0])
        overflows += bool(row[-1].strip())
    # A few are notes after a trailing separator.
    return 2 * overflows > len(names)


def _read(content: bytes, dialect: _Dialect, request: Request) -> Sheet:
    rows = _filled(dialect, content)
    header = next(rows, (0, []))[1]
    if not header:
        raise DataError("is empty.")
    notes = [f"The header is on line {dialect.header_line}"] if dialect.header_line > 1 else []
    if _has_row_names(content, dialect):
        header = ["", *header]
        notes.append("The first column holds row names")
    places = request.locate(header)
    named = max((at + 1 for at, name in enumerate(header) if name.strip()), default=0)
    chunks: dict[str, list[object]] = {column: [] for column in places}
    numbers, ragged = list[int](), list[str]()
    while places and (chunk := list(itertools.islice(rows, _CHUNK))):
        for line, row in chunk:
            if len(row) < named or any(cell.strip() for cell in row[len(header) :]):
                ragged.append(f"row {line} has {len(row)}")
        numbers += [line for line, _ in chunk]
        request.check_rows(len(numbers))
        for column, at in places.items() if not ragged else ():
            chunks[column].append(pa.array([row[at] for _, row in chunk], pa.large_string()))
    if ragged:
        more = f", and {len(ragged) - _SHOWN:,} more differ" if len(ragged) > _SHOWN else ""
        raise _RaggedError(
            f"has {len(header)} columns in its header, but {', '.join(ragged[:_SHOWN])}{more}. "
            "Is the file cut off, or does a cell hold the separator without quotes?"
        )
    columns = {
        column: Cells.of_text(pa.chunked_array(parts, pa.large_string()).combine_chunks())
        for column, parts in chunks.items()
    }
    sheet = Sheet(columns, header, np.array(numbers, dtype=np.int64), notes)
    if dialect.delimiter == ",":
        return replace(sheet, thousands_point="never")
    likely = dialect.delimiter == ";" or (b"," in content and _DECIMAL_COMMA.search(content))
    return replace(sheet, thousands_point="likely") if likely else sheet
