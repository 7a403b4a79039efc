"""The report of a run. It computes no statistic: every figure is read from the results."""

from collections.abc import Iterator, Sequence

from loop_protocol.analysis.results import Results
from loop_protocol.report import findings, provenance, tables
from loop_protocol.report.document import Block, Callout, Document, Fact, Facts, Heading, Paragraph
from loop_protocol.report.figures.flow import flow
from loop_protocol.report.figures.forest import forest_plot
from loop_protocol.report.formatting import moment
from loop_protocol.report.methods import Methods, sentences
from loop_protocol.report.names import Names
from loop_protocol.report.plan_document import section
from loop_protocol.report.prose import design, estimands, estimator, inference, missing, study
from loop_protocol.report.prose.outcomes import outcome_methods
from loop_protocol.report.prose.sample_size import sample_size_blocks
from loop_protocol.report.provenance import RunFacts, Version
from loop_protocol.report.tables import arms, checks, effects, participants
from loop_protocol.report.tables.adjustment import adjustment
from loop_protocol.report.tables.baseline import baseline
from loop_protocol.report.tables.rows import each_outcome

GENRE = "Trial report"


def run_document(results: Results, versions: Sequence[Version], run: RunFacts) -> Document:
    plan, plan_hash = versions[-1].plan, versions[-1].plan_hash
    names, methods, found = Names(plan, run.spellings), Methods(plan), results.results
    warnings = findings.warnings_of(names, results)
    blocks: list[Block] = [
        study.title_facts(plan, plan_hash),
        *provenance.plan_notices(versions),
        *provenance.run_notices(run),
        findings.primary_findings(names, results),
        *([Callout("Warnings", warnings)] if warnings else []),
        *section(
            "Results",
            *study.paragraphs(names.key),
            tables.estimates(names, found, effects.estimates_caption(found)),
            *_earlier_results(versions, run),
            *_beside_the_estimates(names, results),
        ),
        *section("Harms", *participants.harms(names, results)),
        *section("Participants", *_participants(names, results)),
        *section("What adjustment gained", adjustment(names, found)),
        *section("Methods", *_methods(methods)),
        *section("The plan", *_plan(methods)),
        *provenance.amendments(versions),
        *_provenance(results, versions[-1], run),
    ]
    return Document(GENRE, plan.study.title, plan_hash, blocks)


def _earlier_results(versions: Sequence[Version], run: RunFacts) -> Iterator[Block]:
    for number, earlier in sorted(run.earlier.items()):
        which = (
            "The original plan"
            if number == 1
            else f"Version {number}, the last before outcomes could be seen,"
        )
        if isinstance(earlier, str):
            yield Callout(f"{which} does not run on these data", [earlier])
        else:
            names = Names(versions[number - 1].plan)
            yield tables.estimates(names, earlier.results, f"{which} gives these results")


def _beside_the_estimates(names: Names, results: Results) -> Iterator[Block]:
    found = results.results
    yield from checks.sensitivity(names, found)
    yield from effects.interactions(names, results)
    for outcome, own in each_outcome(names, found):
        yield forest_plot(names, outcome, own)
    yield from arms.summaries(names, found)
    yield from effects.other_measures(names, found)
    yield from checks.bounds(names, found)
    yield from checks.tests(names, found)


def _participants(names: Names, results: Results) -> Iterator[Block]:
    yield flow(names, results)
    yield from participants.planned_size(names, results)
    yield from participants.populations(names, results)
    yield from participants.numbers_analysed(names, results.results)
    yield from participants.intercurrent_events(names, results.results)
    yield from baseline(names, results)


def _methods(methods: Methods) -> Iterator[Block]:
    yield Paragraph(
        sentences(design.design(methods), design.population(methods), estimands.estimand(methods))
    )
    yield from study.blinding(methods.plan.study)
    yield Paragraph(estimator.estimator(methods))
    yield from outcome_methods(methods)
    yield Paragraph(sentences(inference.inference(methods), inference.multiplicity(methods)))
    yield from missing.missing_data(methods)


def _plan(methods: Methods) -> Iterator[Block]:
    plan = methods.plan
    yield from study.paragraphs(plan.study.description)
    yield estimands.outcomes_table(methods)
    yield estimator.settings_facts(methods)
    yield from design.populations(methods)
    yield from missing.sensitivity_table(methods)
    yield from study.objectives(plan.study, level=2)
    yield from estimands.estimands(methods)
    yield from section("Sample size", *sample_size_blocks(plan), level=2)
    yield from study.roles(plan.study, level=2)


def _provenance(results: Results, version: Version, run: RunFacts) -> Iterator[Block]:
    yield Heading("Provenance")
    yield Facts(
        [
            Fact("Plan hash", version.plan_hash, is_hash=True),
            *provenance.lock_facts(version),
            *provenance.data_facts(run, results.table_hash),
            Fact("Run", f"{moment(run.time)}, by the signer's own clock"),
            *provenance.signer_facts("Run signed by", run.signer),
            provenance.software_fact(run),
        ]
    )
    yield Heading("How to verify", 2)
    yield Paragraph(
        "Take the plan hash from the trial's registry entry, not from this report, and the "
        "certificates from the signers themselves. The first command checks the run's folder and "
        "repeats the analysis; the second checks only that this file is as it was signed."
    )
    yield Paragraph(
        "loop-protocol verify RUN --data DATA --plan-hash HASH --trust SIGNER.crt\n"
        "loop-protocol verify report.pdf --trust SIGNER.crt",
        "code",
    )
