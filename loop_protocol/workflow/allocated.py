"""`run --allocation`: hold the data against the list, and disclose what draws it again."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from loop_protocol.allocation import compare
from loop_protocol.data.loading import Export
from loop_protocol.data.shaping.source import naming
from loop_protocol.errors import VerificationError
from loop_protocol.report.allocation import departure_sentences
from loop_protocol.seal.bundle import Files, inside
from loop_protocol.seal.folders import unseal
from loop_protocol.workflow.allocate import read_allocation
from loop_protocol.workflow.records import AllocationRecord
from loop_protocol.workflow.stored import ALLOCATION, OPENING, StoredLock
from loop_protocol.workflow.verify.allocation import check_drawn_for
from loop_protocol.workflow.verify.records import open_commitment


@dataclass(frozen=True)
class Allocated:
    record: AllocationRecord
    files: Files
    warnings: tuple[str, ...]
    """These name participants, so they are not sealed."""


def compare_with_list(
    folder: Path, lock: StoredLock, file: Path, given: Export, renames: Mapping[str, str]
) -> Allocated:
    try:
        files, opening = read_allocation(folder)
        committed = open_commitment(files, unseal(files)).record
        check_drawn_for(lock, committed, opening)
    except VerificationError as error:
        raise VerificationError(f"{folder} does not verify: {error}.") from None
    with naming(file):
        found = compare(lock.plan, opening, given, renames)
    departures = found.departures
    return Allocated(
        AllocationRecord(
            commitment=committed.commitment, committed=committed.time, departures=departures
        ),
        inside(ALLOCATION, files) | {OPENING: opening.to_bytes()},
        (" ".join(departure_sentences(departures)), *found.named) if departures.total else (),
    )
