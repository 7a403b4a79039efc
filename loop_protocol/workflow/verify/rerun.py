"""Repeat a run on the auditor's copy of the data."""

import csv
import io
from pathlib import Path

from loop_protocol.analysis import agreement
from loop_protocol.analysis.analyse import Analysis, analyse
from loop_protocol.analysis.parallel import Compute
from loop_protocol.analysis.results import Results
from loop_protocol.data.loading import Dataset, parse_data
from loop_protocol.data.readers import read_bytes
from loop_protocol.data.shaping.source import naming
from loop_protocol.data.values.labels import label_key
from loop_protocol.errors import DataError, VerificationError
from loop_protocol.report.tidy import unit_effects_csv
from loop_protocol.seal.manifest import sha256
from loop_protocol.workflow.stored import UNIT_EFFECTS, StoredLock, StoredRun, earlier_file
from loop_protocol.workflow.verify.account import Verification

_SHOWN = 5


def check_rerun(account: Verification, run: StoredRun, path: Path, compute: Compute) -> None:
    with naming(path):
        content = read_bytes(path)
    with account.checking("Data"):
        dataset = _read(run.lock, run, content)
        with account.checking("Data"):
            account.add("Data", "passed", _compare_data(run, dataset))
        with account.checking("Rerun"):
            analysis = _compare(account, "results.json", run.lock, run.results, dataset, compute)
            if UNIT_EFFECTS in run.files:
                _compare_unit_effects(account, run, analysis, dataset)
        for number, lock in run.lock.blind_versions.items():
            with account.checking("Rerun"):
                _check_earlier(account, run, number, lock, content, compute)


def _read(lock: StoredLock, run: StoredRun, content: bytes) -> Dataset:
    data = run.record.data
    try:
        return parse_data(lock.plan, content, data.renames)
    except DataError as error:
        cause = str(error)
    # Another copy of the data may use the plan's own names; its table hash will tell.
    if data.renames and sha256(content) != data.file_hash:
        try:
            return parse_data(lock.plan, content, {})
        except DataError:
            pass
    raise VerificationError(f"the data differ from the run's, and do not fit the plan: {cause}")


def _compare_data(run: StoredRun, dataset: Dataset) -> str:
    recorded, table = run.record.data, dataset.table
    if table.hash != recorded.table_hash:
        raise VerificationError(
            f"the data differ from the run's: the table hash is {table.hash}, not "
            f"{recorded.table_hash}"
        )
    if dataset.file_hash != recorded.file_hash:
        return "another file than the run's, but with the same analysis table (table hash matches)"
    if dataset.passed_over != recorded.passed_over:
        raise VerificationError("run.json hides that a renamed column was passed over")
    return "the very file that was run (file and table hashes match)"


def _compare(
    account: Verification,
    name: str,
    lock: StoredLock,
    stored: Results,
    dataset: Dataset,
    compute: Compute,
) -> Analysis:
    analysis = analyse(lock.plan, lock.record.plan_hash, dataset.table, compute)
    allowed = agreement.tolerance(lock.plan.imputer)
    if found := list(agreement.differences(stored, analysis.results, allowed)):
        found = [text for text in found if not text.startswith("table_hash")] or found
        more = f"; and {len(found) - _SHOWN:,} more" * (len(found) > _SHOWN)
        raise VerificationError(f"{name} differs: {'; '.join(found[:_SHOWN])}{more}")
    exact = analysis.results.to_bytes() == stored.to_bytes()
    match = "byte for byte" if exact else f"within the tolerance of {allowed:g}, not byte for byte"
    account.add("Rerun", "passed", f"{name} is reproduced {match}")
    return analysis


def _check_earlier(
    account: Verification,
    run: StoredRun,
    number: int,
    lock: StoredLock,
    content: bytes,
    compute: Compute,
) -> None:
    try:
        dataset = _read(lock, run, content)
    except VerificationError:
        if number in run.earlier:
            raise
        # A copy with a column taken out would fail too.
        if sha256(content) == run.record.data.file_hash:
            account.add(
                "Rerun", "passed", f"version {number} does not run on this file, as reported"
            )
        else:
            account.add(
                "Rerun", "not_shown", f"that version {number} does not run on the run's own file"
            )
        return
    if number not in run.earlier:
        raise VerificationError(f"the report says that version {number} does not run, but it does")
    _compare(account, earlier_file(number), lock, run.earlier[number], dataset, compute)


def _compare_unit_effects(
    account: Verification, run: StoredRun, analysis: Analysis, dataset: Dataset
) -> None:
    plan = run.lock.plan
    fresh = unit_effects_csv(plan, analysis, dataset.row_names())
    allowed = agreement.tolerance(plan.imputer)
    # Row numbers belong to one file, whereas ids belong to the trial.
    first = 0 if plan.data.id or dataset.file_hash == run.record.data.file_hash else 1
    sizes = [float(abs(units.effects).max()) for units in analysis.unit_effects for _ in units.rows]
    stored, rerun = (
        csv.reader(io.StringIO(c.decode(errors="replace")))
        for c in (run.files[UNIT_EFFECTS], fresh)
    )
    try:
        rows = zip(stored, rerun, [0.0, *sizes], strict=True)
        alike = all(_same_row(was[first:], now[first:], allowed * size) for was, now, size in rows)
    except (ValueError, csv.Error):
        alike = False
    if not alike:
        raise VerificationError(f"{UNIT_EFFECTS} differs from the rerun's")
    account.add("Rerun", "passed", f"{UNIT_EFFECTS} is reproduced")


def _same_row(was: list[str], now: list[str], allowed: float) -> bool:
    if was == now or len(was) != len(now):
        return was == now
    names = all(label_key(a) == label_key(b) for a, b in zip(was[:-3], now[:-3], strict=True))
    return names and all(
        abs(float(a) - float(b)) <= allowed for a, b in zip(was[-3:], now[-3:], strict=True)
    )
