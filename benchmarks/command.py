"""`run` on the example, from start to exit, against the release of format 1."""

import io
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "06dfde1"


def _seconds(code: Path, folder: Path, line: str) -> float:
    settings = os.environ | {"PYTHONPATH": str(code), "LOOP_PROTOCOL_HOME": str(folder)}
    # An installed package has its bytecode.
    settings.pop("PYTHONDONTWRITEBYTECODE", None)
    command, start = [sys.executable, "-m", "loop_protocol", *line.split()], time.perf_counter()
    subprocess.run(command, cwd=folder, env=settings, capture_output=True, check=True)
    return time.perf_counter() - start


def _run(code: Path, folder: Path) -> float:
    shutil.rmtree(folder / "run", ignore_errors=True)
    return _seconds(code, folder, "run lock study/data.csv --out run")


def report(pairs: int = 61) -> Iterator[str]:
    archive = subprocess.run(
        ["git", "archive", "--format=zip", RELEASE], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        yield f"Skipped: this needs a clone that has the commit {RELEASE}."
        return
    with tempfile.TemporaryDirectory() as scratch:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(released := Path(scratch, "code"))
        sides = (ROOT, Path(scratch, "now")), (released, Path(scratch, "then"))
        for code, folder in sides:
            folder.mkdir()
            _seconds(code, folder, "init --example study")
            _seconds(code, folder, "lock study/plan.yaml --out lock")
            _run(code, folder)  # Compiles the kernels.
        times = [[_run(*side) for side in sides] for _ in range(pairs)]
    now, then = map(statistics.median, zip(*times, strict=True))
    low, middle, high = statistics.quantiles([ours / theirs for ours, theirs in times])
    yield f"Medians of {pairs} alternating pairs: {now:.2f} s, and {then:.2f} s for {RELEASE}."
    yield f"Ratio: {middle:.2f} (quartiles {low:.2f} and {high:.2f})."
