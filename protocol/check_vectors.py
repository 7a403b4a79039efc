"""Verify and rerun the test vectors with what is installed: `python -m protocol.check_vectors`.

Give imputers' names to check only theirs.
"""

import json
import sys
from pathlib import Path

from loop_protocol import verify
from loop_protocol.seal.bundle import read_bundle

FOLDER = Path(__file__).parent / "vectors"
FORMAT_1 = sorted(FOLDER.glob("*-*.zip"))
# Each later format has a folder of its own.
RUNS = [*FORMAT_1, *sorted(FOLDER.glob("format-*/*-*.zip"))]
BIT_IDENTICAL = ("mean", "strata", "forest", "ensemble")


def imputer_of(run: Path) -> str:
    return run.stem.rpartition("-")[2]


def data_for(run: Path) -> Path:
    return run.parent / json.loads(read_bundle(run).files["run.json"])["data"]["file_name"]


def rerun(run: Path) -> str:
    """How it matched. Raises if it did not."""
    checks = verify(run, data_for(run), threads=1).checks
    for check in checks:
        if check.name.endswith((".html", ".pdf")) and check.status != "passed":
            raise AssertionError(f"{run.name}: {check.name}: {check.detail}")
    (found,) = (c.detail for c in checks if c.name == "Rerun" and "results.json" in c.detail)
    if imputer_of(run) in BIT_IDENTICAL and not found.endswith("reproduced byte for byte"):
        raise AssertionError(f"{run.name}: {found}")
    return found


if __name__ == "__main__":
    for run in RUNS:
        if imputer_of(run) in sys.argv[1:] or not sys.argv[1:]:
            print(f"{run.stem}: {rerun(run)}", flush=True)
