"""Numbers written as text, with either decimal mark."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from pyarrow import compute

from loop_protocol.data.readers.cells import Sheet
from loop_protocol.estimator.arrays import Floats

Mark = Literal["point", "comma"]

_SPACERS = " '\u2019\u00a0\u202f\u2009"
_EXPONENT = "(?:[eE][+-]?[0-9]+)?"
_PLAIN = rf"^[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}$"
_WHOLE = r"^[+-]?[0-9]+$"
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SEPARATED = re.compile(f"[+-]?[0-9]+[.,{_SPACERS}][0-9]|\u2212")
# Excel and R write this many digits, so only this many can be the same in every format.
_DIGITS = 15


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    groups = f"[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACERS}][0-9]{{3}})+"
    lakhs = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" * (thousands == ",")
    whole = f"(?:[0-9]+|{groups}{lakhs})"
    return re.compile(f"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}")


_PATTERNS: dict[Mark, re.Pattern[str]] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_PLAIN = {
    "point": str.maketrans("", "", "," + _SPACERS),
    "comma": str.maketrans(",", ".", "." + _SPACERS),
}


def _tidy(text: str) -> str:
    return text.strip().replace("\u2212", "-")


def parse(text: str, mark: Mark | None) -> float | None:
    """With no mark, only text that means the same under both is a number."""
    if mark is None:
        value = parse(text, "point")
        return value if value == parse(text, "comma") else None
    text = _tidy(text)
    return float(text.translate(_TO_PLAIN[mark])) if _PATTERNS[mark].fullmatch(text) else None


def without_dialect(text: str, mark: Mark | None) -> str:
    """A number with a decimal point and no thousands separators. Other text is left alone."""
    if not _SEPARATED.match(text):
        return text
    fitting = [m for m, pattern in _PATTERNS.items() if pattern.fullmatch(_tidy(text))]
    readings = {
        _tidy(text).translate(_TO_PLAIN[m])
        for m in ([mark] if mark and mark in fitting else fitting)
    }
    return readings.pop() if len(readings) == 1 else text


def is_ambiguous(text: str) -> bool:
    return bool(_EITHER.fullmatch(_tidy(text)))


def parse_plain(text: Any, mark: Mark | None) -> Floats:
    """The usual case at speed. NaN wherever `parse` has to look."""
    plain = compute.match_substring_regex(text, _PLAIN if mark == "point" else _WHOLE)
    values: Floats = compute.if_else(plain, text, "nan").cast("float64").to_numpy()
    return values


def to_common_digits(values: Floats) -> Floats:
    values = values + 0.0
    with np.errstate(invalid="ignore", over="ignore"):
        short = (np.abs(values) < 1e9) & (np.rint(values * 1e6) / 1e6 == values)
    long = np.isfinite(values) & ~short
    values[long] = [float(f"{value:.{_DIGITS}g}") for value in values[long].tolist()]
    return values


def decimal_mark(sheet: Sheet, columns: Iterable[str], planned: Mark | None) -> Mark | None:
    """The mark that the numeric columns show; else the plan's; else None if it is in doubt."""
    votes, doubt, points = Counter[Mark](), False, False
    for column in columns:
        text, stored = sheet.columns[column].text, sheet.columns[column].numbers
        marked = text.filter(compute.match_substring_regex(text, "[.,]"))
        open_to_doubt = compute.match_substring_regex(marked, f"^{_EITHER.pattern}$")
        plain = compute.match_substring_regex(marked, _PLAIN)
        votes["point"] += len(marked.filter(compute.and_not(plain, open_to_doubt)))
        for cell in marked.filter(compute.invert(compute.and_not(plain, open_to_doubt))).unique():
            as_point, as_comma = parse(cell.as_py(), "point"), parse(cell.as_py(), "comma")
            if (as_point is None) != (as_comma is None):
                votes["comma" if as_point is None else "point"] += 1
            elif as_point != as_comma:
                doubt |= "," in cell.as_py() or sheet.thousands_point == "likely"
                points |= "." in cell.as_py()
        # Whole numbers beside `1.234` are what thousands separators would look like.
        if sheet.thousands_point == "unlikely" and compute.any(open_to_doubt).as_py():
            doubt |= compute.any(compute.match_substring_regex(text, _WHOLE)).as_py()
            doubt |= bool((stored == np.rint(stored)).any())
    if votes.total():
        return votes.most_common(1)[0][0]
    if planned == "comma" and points and sheet.thousands_point == "never":
        return None
    return planned or (None if doubt else "point")
