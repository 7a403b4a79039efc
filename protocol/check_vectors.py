"""Verify and rerun the test vectors with what is installed: `python -m protocol.check_vectors`.

Give imputers' names to check only theirs.
"""

import sys
from pathlib import Path

from loop_protocol import verify

FOLDER = Path(__file__).parent / "vectors"
RUNS = sorted(FOLDER.glob("*-*.zip"))
BIT_IDENTICAL = ("mean", "strata", "forest", "ensemble")


def imputer_of(run: Path) -> str:
    return run.stem.partition("-")[2]


def data_for(run: Path) -> Path:
    return FOLDER / ("large.csv" if run.stem.startswith("large") else "data.csv")


def rerun(run: Path) -> str:
    """How it matched. Raises if it did not."""
    checks = verify(run, data_for(run), threads=1).checks
    (found,) = (c.detail for c in checks if c.name == "Rerun" and "results.json" in c.detail)
    if imputer_of(run) in BIT_IDENTICAL and not found.endswith("reproduced byte for byte"):
        raise AssertionError(f"{run.name}: {found}")
    return found


if __name__ == "__main__":
    for run in RUNS:
        if imputer_of(run) in sys.argv[1:] or not sys.argv[1:]:
            print(f"{run.stem}: {rerun(run)}", flush=True)
