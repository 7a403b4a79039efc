"""One column of a file, read as the plan says: as numbers or categories."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from pyarrow import compute

from loop_protocol.data.readers.cells import Cells, spell
from loop_protocol.data.table import Factor
from loop_protocol.data.values import numerals
from loop_protocol.data.values.faults import Faults, quoted
from loop_protocol.data.values.labels import (
    FLAGS,
    MISSING,
    SPREADSHEET_ERROR,
    YES_OR_NO,
    Value,
    Vocabulary,
    label_key,
)
from loop_protocol.estimator.arrays import LARGEST_VALUE, Bools, Floats, Ints
from loop_protocol.plan.columns import column_key
from loop_protocol.plan.models import Column as Declared

_FLAG_WORD = f"^({'|'.join(filter(str.isalpha, FLAGS))})$"


class Column:
    """Each method reads every row, and reports faults only among those in `rows`."""

    def __init__(
        self,
        name: str,
        cells: Cells,
        declared: Declared,
        named: Sequence[str],
        mark: numerals.Mark | None,
        faults: Faults,
    ) -> None:
        """`named` are the values that the plan lists for this column; they are never missing."""
        self.name, self.declared, self.faults = name, declared, faults
        self._cells, self._mark = cells, mark
        self._text = compute.utf8_trim_whitespace(cells.text)
        self._named, self._missing_codes = Vocabulary(named), Vocabulary(declared.missing_codes)
        self.warnings: list[str] = []
        self.spellings: dict[str, str] = {}
        self.merges_cases = False
        self.refused = np.zeros(len(cells.numbers), dtype=bool)

    def refuse(self, fault: str, faulty: Bools) -> None:
        self.refused |= faulty
        self.faults.in_rows(self.name, fault, faulty, lambda row: str(self._value(row)))

    def refuse_values(self, fault: str, distinct: Iterable[int], rows: Bools) -> None:
        self.refuse(fault, (self.spread(dict.fromkeys(distinct, 1)) > 0) & rows)

    def _value(self, row: int) -> Value:
        number = self._cells.numbers[row]
        return self._labelled(self._text[row].as_py() if np.isnan(number) else spell(number))

    def _labelled(self, code: str) -> Value:
        label = self._cells.labels.get(code, "").strip()
        # Codes that share a label are still different values.
        return Value(code, f"{label} ({code})" if label in self._shared_labels else label or None)

    @cached_property
    def _shared_labels(self) -> set[str]:
        labels = [label.strip() for label in self._cells.labels.values() if label.strip()]
        counts = Counter(map(label_key, labels))
        shared = (label for label in labels if counts[label_key(label)] > 1)
        return {label for label in shared if label.casefold() not in MISSING}

    def _is_missing(self, value: Value) -> bool:
        blank = any(spelling.casefold() in MISSING for spelling in value.spellings)
        coded = self.declared.missing_codes and self._missing_codes.names_for(value)
        return bool(blank or coded) and not self._named.names_for(value)

    @cached_property
    def _distinct(self) -> tuple[list[Value], Ints]:
        """The distinct cells, and which each row holds. -1 is missing."""
        stored, encoded = ~np.isnan(self._cells.numbers), self._text.dictionary_encode()
        numbers, at = np.unique(self._cells.numbers[stored], return_inverse=True)
        texts, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)
        codes[stored] = len(texts) + at
        values = [self._as_text(text) for text in texts]
        values += [self._labelled(spell(number)) for number in numbers.tolist()]
        missing = np.array([self._is_missing(value) for value in values], dtype=bool)
        return values, np.where(missing[codes], -1, codes)

    def _as_text(self, text: str) -> Value:
        """A number is one value in any dialect, unless the plan or the file names it as typed."""
        value, plain = self._labelled(text), numerals.without_dialect(text, self._mark)
        if plain == text or value.label or self._named.names_for(value) or self._is_missing(value):
            return value
        return Value(plain, written=text)

    def among(self, rows: Bools) -> dict[int, Value]:
        """The distinct cells of these rows, missing ones apart."""
        values, codes = self._distinct
        return {at: values[at] for at in np.unique(codes[rows & (codes >= 0)]).tolist()}

    def spread(self, by_value: dict[int, int], otherwise: int = -1) -> Ints:
        """A figure for each row from one for each distinct cell. Missing rows get -1."""
        values, codes = self._distinct
        figures = np.append(np.full(len(values), otherwise), -1)
        figures[list(by_value)] = list(by_value.values())
        return figures[codes]

    @property
    def missing(self) -> Bools:
        return self._distinct[1] < 0

    def numbers(self, rows: Bools) -> Floats:
        """NaN where a cell is missing or faulty."""
        values, unreadable = self._parsed
        for fault, faulty in unreadable.items():
            self.refuse(fault, faulty & rows)
        # Beside measurements, `no` means that none was taken.
        if (rows & ~np.isnan(values) & (values != 0) & (values != 1)).any():
            self.refuse("is not a number", self._flag_words & ~np.isnan(values) & rows)
        return values

    @cached_property
    def _flag_words(self) -> Bools:
        words = compute.match_substring_regex(self._text, _FLAG_WORD, ignore_case=True)
        return np.asarray(words.to_numpy(zero_copy_only=False))

    @cached_property
    def _parsed(self) -> tuple[Floats, dict[str, Bools]]:
        values = numerals.parse_plain(self._text, self._mark)
        values = np.where(np.isnan(values), self._cells.numbers, values)
        rest = np.isnan(values)
        odd = self._text.filter(rest).dictionary_encode()
        texts, at = odd.dictionary.to_pylist(), odd.indices.to_numpy()
        values[rest] = np.array([self._number(text) for text in texts], dtype=np.float64)[at]
        faults = [self._why_no_number(text) for text in texts]
        unreadable = {fault: rest.copy() for fault in dict.fromkeys(filter(None, faults))}
        for fault, faulty in unreadable.items():
            faulty[rest] = np.array([found == fault for found in faults])[at]
        values = numerals.to_common_digits(values)
        codes = [*self.declared.missing_codes]
        codes += [code for code in self._cells.labels if self._is_missing(self._labelled(code))]
        coded = [numerals.parse(c, "point") for c in codes if self._is_missing(self._labelled(c))]
        values[np.isin(values, [code for code in coded if code is not None])] = np.nan
        low, high = self.declared.range or (-np.inf, np.inf)
        huge, outside = np.abs(values) > LARGEST_VALUE, (values < low) | (values > high)
        unreadable["is infinite or too large"] = huge
        unreadable[f"is outside the plan's range, {low:g} to {high:g}"] = outside & ~huge
        return np.where(huge | outside, np.nan, values), unreadable

    def _number(self, text: str) -> float | None:
        if self._is_missing(Value(text)):
            return None
        if text.casefold() in FLAGS:
            return float(FLAGS[text.casefold()])
        if text.casefold().lstrip("+-") in ("inf", "infinity"):
            return np.inf
        return numerals.parse(text, self._mark)

    def _why_no_number(self, text: str) -> str | None:
        blank = text.casefold() in MISSING
        if blank or self._is_missing(Value(text)) or self._number(text) is not None:
            return None
        if self._mark is None and numerals.is_ambiguous(text):
            return (
                "is ambiguous, since nothing in the file shows whether this is a decimal mark or "
                "a thousands separator (export without separators, or as Excel)"
            )
        if numerals.parse(text, "comma" if self._mark == "point" else "point") is not None:
            return f"does not use the decimal {self._mark} that the rest of the file does"
        return "is not a number"

    def match(self, names: Sequence[str], rows: Bools) -> Ints:
        """Which of `names` each row holds: -1 if it is missing, -2 if none of them."""
        present, vocabulary = self.among(rows), Vocabulary(names)
        keys = {label_key(value.name) for value in present.values()}
        flags = keys <= FLAGS.keys() or keys <= YES_OR_NO.keys()
        found = {at: vocabulary.names_for(value, flags) for at, value in present.items()}
        synonyms = [
            at
            for at, value in present.items()
            if not (found[at] or value.label) and vocabulary.names_for(value, flags=True)
        ]
        self.refuse_values("may be another spelling of a value that the plan names", synonyms, rows)
        # A name can be one value's code and another's label.
        owners: dict[str, set[str]] = {}
        for at, matched in found.items():
            for name in matched if present[at].label else ():
                owners.setdefault(name, set()).add(label_key(present[at].code))
        unclear = [
            at
            for at, matched in found.items()
            if len(matched) > 1 or any(len(owners.get(name, ())) > 1 for name in matched)
        ]
        self.refuse_values("does not match the plan's values one to one", unclear, rows)
        return self.spread({at: names.index(min(m)) for at, m in found.items() if m}, -2)

    def one_of(self, names: Sequence[str], what: str, rows: Bools) -> Factor:
        codes, listed = self.match(names, rows), ", ".join(map(quoted, names[:10]))
        more = ", ..." * (len(names) > 10)
        self.refuse(f"is not one of the plan's {what} ({listed}{more})", (codes == -2) & rows)
        return Factor(np.maximum(codes, -1), tuple(names))

    def categories(self, rows: Bools) -> Factor:
        """Levels are as the plan lists them, or else keys that no export's spelling changes."""
        if self.declared.levels:
            return self.one_of(self.declared.levels, "levels", rows)
        present = self.free_values(rows)
        keys = {at: label_key(value.name) for at, value in present.items()}
        self._part_lookalikes(present, keys, rows)
        cased = {" ".join(value.name.split()) for value in present.values()}
        self.merges_cases |= len(cased) > len(set(map(str.casefold, cased)))
        if all(key in FLAGS for key in keys.values()):
            keys = {at: FLAGS[key] for at, key in keys.items()}
        for at, key in sorted(keys.items(), key=lambda item: present[item[0]].name):
            self.spellings.setdefault(key, " ".join(present[at].shown.split()))
        return self._factor(keys)

    def free_values(self, rows: Bools) -> dict[int, Value]:
        """Where any text is a value, a formula's error would pass for one."""
        present = self.among(rows)
        errors = [at for at, value in present.items() if SPREADSHEET_ERROR.fullmatch(value.code)]
        self.refuse_values("is a spreadsheet's error, not a value", errors, rows)
        return present

    def _part_lookalikes(
        self, present: dict[int, Value], keys: dict[int, str], rows: Bools
    ) -> None:
        """`1` and `1.0` are one value, but `1.1` and `1.10` are two, and `01` may be either."""
        typed = {at: re.sub(r"(?<=\d)\.0+$", "", column_key(v.name)) for at, v in present.items()}
        forms = Counter(key for key, _ in {(keys[at], typed[at]) for at in keys})
        alike = [at for at in keys if forms[keys[at]] > 1]
        unclear = [at for at in alike if "." not in keys[at] and typed[at] != keys[at]]
        fault = "is also written without its leading zeros, so it may be one value or two"
        self.refuse_values(fault, unclear, rows)
        if apart := {at: typed[at] for at in alike if "." in keys[at]}:
            keys.update(apart)
            shown = ", ".join(map(quoted, sorted(set(apart.values()))[:4]))
            self.warnings.append(f"In `{self.name}`, {shown} were read as different values.")

    def identifiers(self, rows: Bools) -> Factor:
        """Ids lose their case and leading zeros only where no two would then be confused."""
        present = self.free_values(rows)
        typed = {
            at: re.sub(r"(?<=^\d)\.0+$|(?<=\d\d)\.0+$", "", v.code) for at, v in present.items()
        }
        keys = {at: label_key(text) for at, text in typed.items()}
        keys = keys if len(set(keys.values())) == len(set(typed.values())) else typed
        self.spellings = {key: present[at].written or typed[at] for at, key in keys.items()}
        return self._factor(keys)

    def _factor(self, keys: dict[int, str]) -> Factor:
        levels = Factor.ordered(keys.values())
        place = {level: index for index, level in enumerate(levels)}
        return Factor(self.spread({at: place[key] for at, key in keys.items()}), levels)
