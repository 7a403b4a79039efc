"""How large a data file may be. Each limit is far above what a trial needs."""

from loop_protocol.errors import DataError

FILE_BYTES = 4_000_000_000
UNPACKED_BYTES = 2_000_000_000
WORKSHEET_CELLS = 100_000_000
ROWS = 5_000_000
# For a table with several rows for each participant.
LONG_ROWS = 20_000_000
COLUMNS = 50_000
CELL_CHARACTERS = 32_767
CATEGORY_LEVELS = 5_000
SUBGROUP_LEVELS = 200
# A header is looked for this far down.
HEADER_ROWS = 100


def check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise DataError(f"has more than {limit:,} {what}, which is the limit.")
