from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from .analysis_results import Results
from .plan_diff import changes
from .plan_models import Plan
from .report_document import Block, Callout, Fact, Facts, Heading, Table
from .report_formatting import moment
from .seal_certificates import Certificate, fingerprint, name_of
from .seal_timestamps import Timestamp


@dataclass(frozen=True)
class Version:
    plan: Plan
    plan_hash: str
    time: datetime
    signer: Certificate
    reason: str | None
    outcomes_seen: bool
    timestamp: Timestamp | None = None
    countersigners: Sequence[Certificate] = ()


@dataclass(frozen=True)
class RunFacts:
    time: datetime
    signer: Certificate
    software: Mapping[str, str]
    file_name: str
    file_hash: str
    notes: Sequence[str]
    spellings: Mapping[str, Mapping[str, str]]
    renames: Mapping[str, str]
    passed_over: Sequence[str]
    earlier: Mapping[int, Results | str]


def study_facts(plan: Plan, plan_hash: str) -> Facts:
    study = plan.study
    given = {
        "Registration": study.registration or "none given",
        "Investigators": "; ".join(study.investigators),
        "Sponsor": study.sponsor,
    }
    facts = [Fact(term, text) for term, text in given.items() if text]
    return Facts([*facts, Fact("Plan hash", plan_hash, is_hash=True)])


def signer_facts(term: str, signer: Certificate) -> list[Fact]:
    return [Fact(term, name_of(signer)), Fact("Certificate", fingerprint(signer), is_hash=True)]


def lock_facts(version: Version) -> list[Fact]:
    facts = [Fact("Locked", f"{moment(version.time)}, by the signer's own clock")]
    if stamp := version.timestamp:
        authority = name_of(stamp.authority.certificate)
        facts.append(Fact("Timestamp", f"{moment(stamp.time)}, from {authority}"))
    facts += signer_facts("Plan signed by", version.signer)
    return facts + [f for c in version.countersigners for f in signer_facts("Countersigned by", c)]


def plan_notices(versions: Sequence[Version]) -> Iterator[Callout]:
    if versions[-1].plan.study.synthetic:
        yield Callout("Synthetic study", ["The data are made up, and describe no real people."])
    lines = [
        f"Version {number}, {version.time:%Y-%m-%d}, {('AFTER' if version.outcomes_seen else 'declared to be before')} outcomes were seen: {version.reason}"
        for number, version in enumerate(versions[1:], 2)
    ]
    if lines:
        seen = any((version.outcomes_seen for version in versions))
        yield Callout(f"The plan was amended{' after outcomes were seen' * seen}", lines)
    first, study = (versions[0], versions[0].plan.study)
    locked = (first.timestamp.time if first.timestamp else first.time).astimezone(UTC).date()
    dates = (("unblinding", study.unblinding_date), ("enrolment", study.enrolment_date))
    if late := [f"the {name} date, {day}" for name, day in dates if day and locked > day]:
        yield Callout("Late lock", [f"The plan was first locked on {locked}, after {late[0]}."])


def amendments(versions: Sequence[Version]) -> Iterator[Block]:
    if len(versions) > 1:
        yield Heading("Amendments")
    for number, version in enumerate(versions if len(versions) > 1 else (), 1):
        yield Heading(f"Version {number}{' (original)' * (number == 1)}", 2)
        facts = [Fact("Plan hash", version.plan_hash, is_hash=True), *lock_facts(version)]
        if version.reason:
            seen = "yes" if version.outcomes_seen else "no, by the signer's word"
            facts += [Fact("Reason", version.reason), Fact("Outcomes seen", seen)]
        yield Facts(facts)
        if number > 1:
            rows = [
                [c.field, c.old, c.new] for c in changes(versions[number - 2].plan, version.plan)
            ]
            yield Table(f"Changes in version {number}", ["Field", "Before", "After"], rows, 3)
