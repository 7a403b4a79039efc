"""Dates, as whole days since 1970. A time of day is set aside."""

import calendar
import datetime
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from loop_protocol.data.readers.cells import Epoch
from loop_protocol.estimator.arrays import Floats

Order = Literal["day_first", "month_first"]

NO_DATE = "is not a whole date, like 2031-06-30"
BARE_NUMBER = "is a number that the file does not mark as a date (export dates like 2031-06-30)"
_EITHER = (
    "could have its day or its month first (export dates like 2031-06-30, or give `data.dates` "
    "in the plan)"
)
_SHORT_YEAR = "has a year of two digits, so its century is not known"
_SWAPPED = (
    "is text beside dates whose days are all 12 or less, as when a spreadsheet has swapped days "
    "and months"
)
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {n[:end]: at for at, n in enumerate(_NAMES.split(), 1) for end in (3, 4, len(n))}
_TIME = r"(?:(?:t|,? +|:)\d\d?(?::\d\d){0,2}(?:[.,]\d+)? ?(?:[ap]m)? ?(?:z|utc|[+-][\d:]{2,5})?)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(form + _TIME, re.ASCII)
    for form in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]{{3,9}})[-/., ]*{_YEAR}",
        rf"(?P<month>[a-z]{{3,9}})\.? (?P<day>\d\d?),? {_YEAR}",
        rf"(?P<one>\d\d?)([-/.]) ?(?P<other>\d\d?)\2 ?{_YEAR}",
    )
]
_ORIGIN = datetime.date(1970, 1, 1).toordinal()
# Beyond these, a date is a slip or a code for missing.
_FIRST_YEAR, _LAST_YEAR = 1850, 2199


def _day(year: int, month: int, day: int) -> float:
    real = _FIRST_YEAR <= year <= _LAST_YEAR and 1 <= month <= 12
    if real and 1 <= day <= calendar.monthrange(year, month)[1]:
        return datetime.date(year, month, day).toordinal() - _ORIGIN
    return np.nan


def from_numbers(numbers: Floats, epoch: Epoch) -> Floats:
    """NaN for a day that no trial could hold."""
    days = np.floor(numbers / epoch.per_day) + epoch.day
    possible = (days >= _day(_FIRST_YEAR, 1, 1)) & (days <= _day(_LAST_YEAR, 12, 31))
    return np.where(possible, days, np.nan)


def from_texts(texts: Sequence[str], planned: Order | None) -> tuple[Floats, list[str | None]]:
    """Each text's day, or its fault. One like 25/03/2031 settles the order for its column."""
    readings = np.full((len(texts), 2), np.nan)  # With the day first, and with the month first.
    faults: list[str | None] = [NO_DATE] * len(texts)
    has_order, plain_days = np.zeros(len(texts), dtype=bool), set[int]()
    for at, text in enumerate(texts):
        found = next(filter(None, (form.fullmatch(text.casefold()) for form in _FORMS)), None)
        if not found:
            faults[at] = BARE_NUMBER if re.fullmatch(r"\d{5,}(\.\d*)?", text) else NO_DATE
        elif len((part := found.groupdict())["year"]) == 2:
            faults[at] = _SHORT_YEAR
        elif "one" in part:
            year, one, other = (int(part[key]) for key in ("year", "one", "other"))
            readings[at], has_order[at] = (_day(year, other, one), _day(year, one, other)), True
        else:
            month = int(part["month"]) if part["month"].isdigit() else _MONTHS.get(part["month"], 0)
            readings[at] = _day(int(part["year"]), month, int(part["day"]))
            plain_days.add(int(part["day"]))
    possible = ~np.isnan(readings)
    decisive = possible[:, 0] != possible[:, 1]
    shown = possible[decisive].sum(axis=0)
    month_first = planned == "month_first" if planned else bool(shown[1] > shown[0])
    days = readings[:, int(month_first)].copy()
    first = "month" if month_first else "day"
    who = "the plan says" if planned else "other dates in its column do"
    refused = {f"does not have its {first} first, as {who}": decisive & np.isnan(days)}
    if not planned and np.count_nonzero(shown) != 1:
        refused[_EITHER] = possible.all(axis=1) & (readings[:, 0] != readings[:, 1])
    if plain_days and max(plain_days) <= 12 and decisive[has_order].all():
        refused[_SWAPPED] = has_order
    for fault, faulty in refused.items():
        days[faulty] = np.nan
        faults = [fault if is_faulty else f for f, is_faulty in zip(faults, faulty, strict=True)]
    return days, [fault if np.isnan(day) else None for day, fault in zip(days, faults, strict=True)]
