import re
from typing import Literal

Mark = Literal["point", "comma"]
_SPACERS = " '’\xa0\u202f\u2009"
_EXPONENT = "(?:[eE][+-]?[0-9]+)?"
_SEPARATED = re.compile(f"[+-]?[0-9]+[.,{_SPACERS}][0-9]|−")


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
    return text.strip().replace("−", "-")


def without_dialect(text: str, mark: Mark | None) -> str:
    if not _SEPARATED.match(text):
        return text
    fitting = [m for m, pattern in _PATTERNS.items() if pattern.fullmatch(_tidy(text))]
    readings = {
        _tidy(text).translate(_TO_PLAIN[m])
        for m in ([mark] if mark and mark in fitting else fitting)
    }
    return readings.pop() if len(readings) == 1 else text
