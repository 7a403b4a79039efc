"""`run`."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from loop_protocol.analysis.analyse import analyse
from loop_protocol.analysis.parallel import Compute
from loop_protocol.analysis.results import Result, Results
from loop_protocol.data.loading import Dataset, parse_data
from loop_protocol.data.readers import read_bytes
from loop_protocol.data.shaping.renames import Renames, read_renames
from loop_protocol.data.shaping.source import naming
from loop_protocol.errors import DataError
from loop_protocol.plan import Plan
from loop_protocol.progress import NOTES, Progress
from loop_protocol.report import findings, tables, tidy
from loop_protocol.report.layout import fingerprints
from loop_protocol.report.names import Names
from loop_protocol.report.text import block_text
from loop_protocol.seal.bundle import inside
from loop_protocol.seal.certificates import fingerprint
from loop_protocol.seal.folders import MANIFEST
from loop_protocol.seal.manifest import sha256
from loop_protocol.workflow import records
from loop_protocol.workflow.documents import signed_documents
from loop_protocol.workflow.records import DataRecord, Layout, RunRecord
from loop_protocol.workflow.sealing import Location, Sealer, data_path
from loop_protocol.workflow.stored import UNIT_EFFECTS, earlier_file, report_document
from loop_protocol.workflow.verify.procedure import require_lock


@dataclass(frozen=True, repr=False)
class Run:
    """A run that was just made. It can be given to `verify` as a path."""

    path: Path
    plan: Plan
    details: Results
    """All of `results.json`."""
    warnings: tuple[str, ...]

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def plan_hash(self) -> str:
        return self.details.plan_hash

    @property
    def results(self) -> tuple[Result, ...]:
        """By outcome, then by comparison."""
        return self.details.results

    def to_frame(self) -> Any:
        """The rows of `results.csv`, as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(tidy.tidy_rows(self.details), columns=tidy.COLUMNS)

    def summary(self) -> str:
        names = Names(self.plan)
        told = block_text(findings.primary_findings(names, self.details))
        return f"{told}\n\n{block_text(tables.estimates(names, self.results, 'Results'))}"

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"Warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        lines = findings.primary_findings(Names(self.plan), self.details).lines
        told = "".join(f"<p>{escape(line)}</p>" for line in lines)
        frame = self.to_frame().iloc[:, :14].dropna(axis=1, how="all")
        notes = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in self.warnings)
        return f"{told}{frame.to_html(index=False, na_rep='', float_format='{:.4g}'.format)}{notes}"


def run(
    lock: Location,
    data: Location,
    out: Location,
    *,
    columns: Renames | None = None,
    unit_effects: bool = False,
    identity: Location | None = None,
    certificate: Location | None = None,
    timestamp_url: str | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = NOTES,
) -> Run:
    """Run a locked plan on the trial's data, and seal the results and report into a new folder.

    Args:
        lock: A lock's folder, or a zip of it.
        data: Delimited text, Excel, Stata, SPSS, SAS or Parquet.
        out: The new folder, or a name ending in `.zip`.
        columns: The file's names for the plan's columns. The report shows them as a deviation.
        unit_effects: Also write each participant's id and estimated effect.
        identity: A PEM or PKCS#12 key; by default this user's, which is created if need be.
        certificate: The key's certificate, if that is in another file.
        timestamp_url: An RFC 3161 authority. Only a hash is sent.
        threads: By default, every core. It changes no number.
        scheduler: The address of a Dask scheduler, for randomisation tests.
        progress: Told how long work is going.

    Raises:
        VerificationError: If the lock does not verify.
        DataError: If the data cannot be read, or do not fit the plan.
    """
    locked, compute = require_lock(Path(lock)), Compute(threads, scheduler, progress)
    plan, renames = locked.plan, read_renames(columns, *(version.plan for version in locked.chain))
    file = data_path(data)
    with naming(file):
        dataset = parse_data(plan, content := read_bytes(file), renames)
    sealer = Sealer.prepare(out, identity, certificate, timestamp_url, progress)
    analysis = analyse(plan, locked.record.plan_hash, dataset.table, compute)
    results, earlier, failures = analysis.results, {}, {}
    for number, version in locked.blind_versions.items():
        try:
            table = parse_data(version.plan, content, renames).table
            earlier[number] = analyse(
                version.plan, version.record.plan_hash, table, compute
            ).results
        except DataError as error:
            failures[str(number)] = error.without_rows

    signer = sealer.identity.certificate
    record = RunRecord(
        time=records.now(),
        signer=fingerprint(signer),
        software=records.software("numpy", "numba", "scikit-learn", "typst"),
        plan_hash=locked.record.plan_hash,
        layout=Layout(**fingerprints()),
        lock_manifest=sha256(locked.files[MANIFEST]),
        data=_data_record(file, dataset, renames, results),
        earlier_failures=failures,
    )
    files = {
        "run.json": record.to_bytes(),
        "results.json": results.to_bytes(),
        "results.csv": tidy.results_csv(results),
    }
    files |= {earlier_file(number): found.to_bytes() for number, found in earlier.items()}
    if unit_effects:
        files[UNIT_EFFECTS] = tidy.unit_effects_csv(plan, analysis, dataset.row_names())
    document = report_document(locked, record, signer, results, earlier)
    files |= signed_documents("report", document, record.time, sealer.identity)
    sealer.write(files | inside("lock", locked.files))
    deviations = [
        f"Deviation: `{name}` was read from `{export}`." for name, export in renames.items()
    ]
    if locked.blind_versions:
        deviations.append(
            "The plan was amended after outcomes were seen. The report shows the original too."
        )
    return Run(
        sealer.out, plan, results, (*deviations, *findings.warnings_of(Names(plan), results))
    )


def _data_record(
    path: Path, dataset: Dataset, renames: dict[str, str], results: Results
) -> DataRecord:
    # Levels that the results pool could name a participant.
    shown = {(row.column, row.level) for row in results.baseline}
    shown |= {(s.column, part.level) for s in results.results[0].subgroups for part in s.levels}
    return DataRecord(
        file_name=path.name.encode(errors="replace").decode(),
        file_hash=dataset.file_hash,
        table_hash=dataset.table.hash,
        notes=dataset.notes,
        spellings={
            column: {level: text for level, text in spelled.items() if (column, level) in shown}
            for column, spelled in dataset.spellings.items()
        },
        renames=renames,
        passed_over=dataset.passed_over,
    )
