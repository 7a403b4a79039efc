from collections.abc import Iterator, Sequence

from . import report_findings as findings
from . import report_participants as participants
from . import report_provenance as provenance
from . import report_tables as tables
from .analysis_results import Results
from .report_document import Block, Callout, Document, Fact, Facts, Heading, Paragraph
from .report_formatting import moment
from .report_methods import Methods
from .report_names import Names
from .report_plan_document import outcomes_table, settings_facts
from .report_plots import forest_plot
from .report_provenance import RunFacts, Version

GENRE = "Trial report"


def run_document(results: Results, versions: Sequence[Version], run: RunFacts) -> Document:
    plan, plan_hash = (versions[-1].plan, versions[-1].plan_hash)
    names, all_results = (Names(plan, run.spellings), results.results)
    blocks: list[Block] = [provenance.study_facts(plan, plan_hash)]
    blocks += [*provenance.plan_notices(versions), *findings.deviations(run)]
    blocks.append(findings.primary_findings(names, results))
    if warnings := findings.warnings_of(names, results):
        blocks.append(Callout("Warnings", warnings))
    caption = "Differences between arms, first minus second"
    blocks += [Heading("Results"), *([Paragraph(names.key)] if names.key else [])]
    blocks.append(tables.estimates(names, all_results, caption))
    blocks += _earlier_results(versions, run)
    for outcome in plan.outcomes:
        blocks.append(
            forest_plot(names, outcome, [r for r in all_results if r.outcome == outcome.name])
        )
    blocks += [*tables.arm_means(names, all_results), *tables.sensitivity(names, all_results)]
    blocks += [Heading("Participants"), *participants.flow(names, results)]
    blocks += participants.baseline(names, results)
    blocks += [Heading("What adjustment gained"), *tables.adjustment(names, all_results)]
    blocks += [Heading("Methods"), *_methods(Methods(plan))]
    blocks += [
        Heading("The plan"),
        *([Paragraph(text)] if (text := plan.study.description) else []),
    ]
    blocks += [outcomes_table(plan), settings_facts(plan), *provenance.amendments(versions)]
    blocks += _provenance(results, versions[-1], run)
    return Document(GENRE, plan.study.title, plan_hash, blocks)


def _earlier_results(versions: Sequence[Version], run: RunFacts) -> Iterator[Block]:
    for number, earlier in sorted(run.earlier.items()):
        which = (
            "The original plan"
            if number == 1
            else f"Version {number}, the last before outcomes were seen,"
        )
        if isinstance(earlier, str):
            yield Callout(f"{which} does not run on these data", [earlier])
        else:
            names = Names(versions[number - 1].plan)
            yield tables.estimates(names, earlier.results, f"{which} gives these results")


def _methods(methods: Methods) -> Iterator[Paragraph]:
    yield Paragraph(f"{methods.design()} {methods.population()} {methods.estimand()}")
    yield Paragraph(f"{methods.estimator()} {methods.inference()} {methods.multiplicity()}")
    yield Paragraph(methods.missing_data())


def _provenance(results: Results, version: Version, run: RunFacts) -> Iterator[Block]:
    yield Heading("Provenance")
    yield Facts(
        [
            Fact("Plan hash", version.plan_hash, is_hash=True),
            *provenance.lock_facts(version),
            Fact("Data file", f"{run.file_name}. {'. '.join(run.notes)}."),
            Fact("File hash", run.file_hash, is_hash=True),
            Fact("Table hash", results.table_hash, is_hash=True),
            Fact("Run", f"{moment(run.time)}, by the signer's own clock"),
            *provenance.signer_facts("Run signed by", run.signer),
            Fact(
                "Software", ", ".join((f"{name} {v}" for name, v in sorted(run.software.items())))
            ),
        ]
    )
    yield Heading("How to verify", 2)
    yield Paragraph(
        "Take the plan hash from the trial's registry entry, not from this report, and the certificates from the signers themselves. The first command checks the run's folder and repeats the analysis; the second checks only that this file is as it was signed."
    )
    yield Paragraph(
        "loop-protocol verify RUN --data DATA --plan-hash HASH --trust SIGNER.crt\nloop-protocol verify report.pdf --trust SIGNER.crt",
        "code",
    )
