"""How many took part, were analysed, and came to harm."""

from collections.abc import Callable, Iterator, Sequence

from loop_protocol.analysis.results import HarmCell, Result, Results
from loop_protocol.data.table import OUTCOME_MISSING
from loop_protocol.report.document import Table
from loop_protocol.report.formatting import count, head_count, out_of, percent
from loop_protocol.report.methods import sentences
from loop_protocol.report.names import UNPROTECTED, UNPROTECTED_NOTE, Names, capital
from loop_protocol.report.prose.estimands import handling
from loop_protocol.report.sides import Side, covering, sides_of
from loop_protocol.report.tables.rows import by_arm, each_outcome

_ARMS_ACROSS = 4


def _across_arms(
    names: Names,
    caption: str,
    title: str,
    rows: Sequence[tuple[str, dict[str, str]]],
    note: str,
) -> Iterator[Table]:
    """A column for each arm. A row without cells is a heading."""
    for start in range(0, len(names.arms), _ARMS_ACROSS):
        arms = names.arms[start : start + _ARMS_ACROSS]
        yield Table(
            caption + ", continued" * bool(start),
            [title, *(capital(names.short(arm)) for arm in arms)],
            [[label, *(cells[arm] for arm in arms if cells)] for label, cells in rows],
            note=note,
        )


def planned_size(names: Names, results: Results) -> Iterator[Table]:
    if (planned := names.plan.sample_size) is None:
        return
    unit = "Clusters" if names.plan.design.cluster else "Participants"
    achieved = sum(arm.clusters or arm.eligible for arm in results.flow.arms)
    row = [unit, f"{planned.size:,}", f"{achieved:,}", percent(achieved / planned.size)]
    yield Table("Planned and achieved size", ["Size", "Planned", "Achieved", "Share"], [row])


def populations(names: Names, results: Results) -> Iterator[Table]:
    plan, arms = names.plan, results.flow.arms
    rows = [
        (
            capital(names.population(name))
            + ", as treated" * bool(members.as_treated)
            + UNPROTECTED * (not plan.protects(name)),
            {a.arm: f"{t.rows:,}" for a in arms for t in a.populations if t.name == name},
        )
        for name, members in sorted(plan.populations.items())
    ]
    if rows:
        everyone = ("Everyone eligible", {arm.arm: f"{arm.eligible:,}" for arm in arms})
        note = UNPROTECTED_NOTE * (not all(map(plan.protects, plan.populations)))
        yield from _across_arms(
            names, "Numbers in each population", "Population", [everyone, *rows], note
        )


def numbers_analysed(names: Names, results: Sequence[Result]) -> Iterator[Table]:
    """The flow diagram tells of the first result alone, and the other tables give each n."""
    sides = sides_of(names, results)
    if len(results) == 1 or not any(side.excluded or side.missing for side in sides):
        return

    def excluded(reason: str) -> Callable[[Side], int]:
        return lambda side: side.excluded.get(reason, 0)

    reasons = dict.fromkeys(reason for side in sides for reason in side.excluded)
    columns: dict[str, Callable[[Side], int]] = {
        f"{OUTCOME_MISSING}, filled in": lambda side: side.filled,
        f"{OUTCOME_MISSING}, but kept": lambda side: side.at_random,
        **{f"{reason}, excluded": excluded(reason) for reason in reasons},
    }
    used = {title: rows for title, rows in columns.items() if any(map(rows, sides))}
    yield by_arm(
        names,
        results,
        "Numbers analysed",
        ["Analysed", *used],
        lambda s, _: [head_count(s.analysed, s.clusters), *(f"{n(s):,}" for n in used.values())],
    )


def intercurrent_events(names: Names, results: Sequence[Result]) -> Iterator[Table]:
    sides = covering(sides_of(names, results))
    rows: list[list[str]] = []
    for outcome, own in each_outcome(names, [r for r in results if r.intercurrent_events]):
        rows.append([names.heading(outcome, unit=False)])
        planned, held = (
            {e.name: e for e in outcome.intercurrent_events},
            covering(sides_of(names, own)),
        )
        for at, event in enumerate(own[0].intercurrent_events):
            found = [(side, side.result.intercurrent_events[at]) for side in held]
            counts = [out_of(side.pick(e.treatment, e.control), side.members) for side, e in found]
            rows.append([capital(event.name), handling(outcome, planned[event.name]), *counts])
    if rows:
        header = ["Event", "Handling", *(capital(names.short(side.name)) for side in sides)]
        yield Table("Intercurrent events", header, rows, 2)


def harms(names: Names, results: Results) -> Iterator[Table]:
    plan, rows = names.plan, list[tuple[str, dict[str, str]]]()
    found = list(zip(plan.harms, results.harms, strict=True))
    for name in dict.fromkeys(harm.population for harm in plan.harms):
        among = capital(names.population(name)) if name else "Everyone eligible"
        treated = name and plan.populations[name].as_treated
        grouped = ", as treated" if treated else ", as randomised"
        rows.append((among + grouped + UNPROTECTED * (not plan.protects(name)), {}))
        rows += [
            (capital(names.harm(harm)), {cell.arm: _harm(cell) for cell in counts.arms})
            for harm, counts in found
            if harm.population == name
        ]
    if rows:
        note = sentences(
            "Participants with the harm, out of those for whom it is known. No test is made.",
            UNPROTECTED_NOTE * (not all(plan.protects(harm.population) for harm in plan.harms)),
        )
        yield from _across_arms(names, "Harms by arm", "Harm", rows, note)


def _harm(cell: HarmCell) -> str:
    share = f" ({percent(cell.participants / cell.at_risk, 1)})" if cell.at_risk else ""
    lines = [f"{cell.participants:,}/{cell.at_risk:,}{share}"]
    lines += [count(cell.events, "event")] * (cell.events != cell.participants)
    return "\n".join(lines + [f"{cell.missing:,} not known"] * bool(cell.missing))
