from collections.abc import Iterator, Sequence

from . import report_provenance as provenance
from .plan_columns import uses_of
from .plan_diff import show
from .plan_models import Outcome, Plan
from .plan_phrases import cut_labels, figure, listed
from .report_document import Block, Callout, Document, Fact, Facts, Heading, Paragraph, Table
from .report_methods import Methods
from .report_names import Names
from .report_provenance import Version

GENRE = "Statistical analysis plan"


def plan_document(plan: Plan, plan_hash: str, versions: Sequence[Version] = ()) -> Document:
    methods, study = (Methods.planned(plan), plan.study)
    blocks: list[Block] = [provenance.study_facts(plan, plan_hash)]
    draft = [Callout("Draft", ["This plan is not locked or signed."])]
    blocks += provenance.plan_notices(versions) if versions else draft
    blocks += [Paragraph(study.description)] if study.description else []
    dates = "".join(
        (
            f" {event} {day}."
            for event, day in (
                ("Enrolment begins on", study.enrolment_date),
                ("Unblinding is on", study.unblinding_date),
            )
            if day
        )
    )
    blocks += [Heading("Design"), Paragraph(methods.design() + dates)]
    blocks += [Heading("Population"), Paragraph(methods.population())]
    blocks += [
        Heading("Outcomes and estimand"),
        Paragraph(methods.estimand()),
        outcomes_table(plan),
    ]
    blocks += [Heading("Estimator"), Paragraph(methods.estimator()), settings_facts(plan)]
    blocks += [Heading("Inference"), Paragraph(methods.inference())]
    blocks += [Heading("Missing data"), Paragraph(methods.missing_data())]
    blocks += [Heading("Multiplicity"), Paragraph(methods.multiplicity())]
    blocks += [Heading("Data"), *_data(plan), *provenance.amendments(versions)]
    if versions:
        blocks += [
            Heading("Signature"),
            Facts(provenance.lock_facts(versions[-1])),
            Paragraph(
                "The plan hash is the SHA-256 of plan.json, which holds every setting above and is all that the analysis reads. To check a lock against a registered hash:"
            ),
            Paragraph("loop-protocol verify LOCK --plan-hash HASH --trust SIGNER.crt", "code"),
        ]
    return Document(GENRE, study.title, plan_hash, blocks)


def outcomes_table(plan: Plan) -> Table:
    names, methods = (Names(plan), Methods(plan))

    def row(outcome: Outcome) -> list[str]:
        kind = f"{outcome.type}{(f', {_between(outcome.range)}' if outcome.range else '')}"
        fill = "" if outcome.missing_value is None else f" at {figure(outcome.missing_value)}"
        return [
            names.heading(outcome, unit=outcome.type != "binary"),
            f"{names.definition(outcome)}; {kind}",
            methods.criterion(outcome),
            outcome.missing.replace("_", " ") + fill,
        ]

    header = ["Outcome", "Definition", "Criterion", "If missing"]
    return Table("Outcomes", header, [row(outcome) for outcome in plan.outcomes], 4)


def settings_facts(plan: Plan) -> Facts:
    names, covariates = (Names(plan), plan.covariates)
    imputer = plan.imputer.model_dump(mode="json", exclude={"type"})
    options = ", ".join((f"{key} {show(value)}" for key, value in imputer.items() if value))
    subgroups = [
        names.subgroup(s) + (f" [{', '.join(cut_labels(s.cuts))}]" if s.cuts else "")
        for s in plan.subgroups
    ]
    given = {
        "Numeric covariates": "; ".join(map(names.measure, covariates.numeric)),
        "Categorical covariates": "; ".join(map(names.column, covariates.categorical)),
        "Prognostic score": covariates.prognostic_score,
        "Subgroups": "; ".join(subgroups),
        "Imputer": plan.imputer.type + (f" ({options})" if options else ""),
        "Seed": f"{plan.seed} (engine {plan.engine})",
    }
    return Facts([Fact(term, text) for term, text in given.items() if text])


def _between(limits: tuple[float, float]) -> str:
    return f"from {figure(limits[0])} to {figure(limits[1])}"


def _data(plan: Plan) -> Iterator[Block]:
    roles: dict[str, dict[str, None]] = {}
    for use in uses_of(plan):
        roles.setdefault(use.column, {})[use.role] = None
    rows = []
    for name, held in roles.items():
        known = plan.data.columns.get(name)
        values = [_between(known.range)] if known and known.range else []
        values += [listed(known.levels, "or")] if known and known.levels else []
        values += (
            [f"missing: {', '.join(known.missing_codes)}"] if known and known.missing_codes else []
        )
        values += [listed(plan.design.arms, "or")] * (name == plan.design.assignment)
        values += [f"1 in {arm}" for arm, c in (plan.design.indicators or {}).items() if c == name]
        label = Names(plan).measure(name)
        rows.append([name, "" if label == name else label, ", ".join(held), "; ".join(values)])
    codes = listed(["Blank cells", "NA", "a full stop", *plan.data.missing_codes])
    sheet = f" A workbook's sheet {plan.data.sheet} will be read." if plan.data.sheet else ""
    yield Paragraph(
        f"The data will have one row for each participant. {codes} mean missing.{sheet}"
    )
    yield Table("Columns that the analysis reads", ["Column", "Label", "Role", "Values"], rows, 4)
