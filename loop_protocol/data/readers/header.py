"""Find the plan's columns among a file's."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from loop_protocol.data import limits
from loop_protocol.errors import DataError
from loop_protocol.plan.columns import column_key


@dataclass(frozen=True)
class Request:
    """What to read. With no columns, only the header is."""

    columns: Sequence[str] = ()
    optional: Sequence[str] = ()
    renames: Mapping[str, str] = field(default_factory=dict)
    """The file's name for some of the plan's columns."""
    sheet: str | None = None
    most_rows: int | None = None
    encoding: str | None = None
    """Of text that is not UTF-8."""

    def check_rows(self, count: int) -> None:
        limits.check(count, self.most_rows or limits.ROWS, "rows")

    def score(self, names: Iterable[object]) -> int:
        """How much a row looks like the header."""
        keys = {column_key(name) for name in names if isinstance(name, str)} - {""}
        if not self.columns:
            return len(keys)
        return sum(column_key(self.renames.get(c, c)) in keys for c in self.columns)

    def locate(self, header: Sequence[str]) -> dict[str, int]:
        """The position of each column."""
        limits.check(len(header), limits.COLUMNS, "columns")
        places: dict[str, list[int]] = {}
        for index, name in enumerate(header):
            places.setdefault(column_key(name), []).append(index)
        found: dict[str, int] = {}
        absent, faults = [], []
        for column in (*self.columns, *self.optional):
            name = self.renames.get(column, column)
            matches = places.get(column_key(name), [])
            if column in self.renames:
                matches = [at for at in matches if header[at].strip() == name] or matches
            if len(matches) > 1:
                which = " and ".join(f"`{header[at]}` (column {at + 1})" for at in matches[:5])
                faults.append(f"has {which}, so it is not clear which is `{column}`.")
            elif matches and matches[0] in found.values():
                faults.append(f"has one column `{name}`, which would be read as two of the plan's.")
            elif matches:
                found[column] = matches[0]
            elif column in self.columns:
                absent.append(name)
        unused = [name for at, name in enumerate(header) if name and at not in found.values()]
        faults += [_absent(name, unused) for name in absent[:20]]
        if len(absent) > 20:
            faults.append(f"lacks {len(absent) - 20} more columns.")
        if absent and unused:
            shown = ", ".join(f"`{name[:40]}`" for name in unused[:12])
            faults.append(f"has these other columns: {shown}{', ...' * (len(unused) > 12)}")
        if faults:
            raise DataError("\n".join([*faults, "can be given other names with `--columns MAP`."]))
        return found


def _absent(name: str, unused: Sequence[str]) -> str:
    close = get_close_matches(name, unused, n=1)
    return f"has no column `{name}`" + (f"; is it `{close[0]}`?" if close else ".")
