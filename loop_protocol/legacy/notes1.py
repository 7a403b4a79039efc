"""Every note on the reading of a file that a format 1 run can hold."""

import re
from collections.abc import Collection

_NOTE = re.compile(
    r"Text in (UTF-(8|16|32)(-(LE|BE|SIG))?|WINDOWS-1252), separated by "
    r"(commas|semicolons|tabs|bars|spaces)"
    r"|The last row has no line end, so a cut within its last cell would not show"
    r"|The header is (on line|in row) [0-9]+"
    r"|The first column holds row names"
    r"|Workbook, sheet `.+`"
    r"|(Stata|SPSS|SAS|SAS transport|Parquet) file"
    r"|Numbers have decimal commas",
    re.DOTALL,
)


def could_be_note(note: str, columns: Collection[str]) -> bool:
    merged = (f"In `{name}`, values that differ only in case were read as one" for name in columns)
    return bool(_NOTE.fullmatch(note)) or note in merged


def sheets(notes: Collection[str]) -> set[str]:
    """The only notes whose words a file chooses, and a forger could."""
    return {note for note in notes if note.startswith("Workbook, sheet")}
