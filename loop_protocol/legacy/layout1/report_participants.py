from collections.abc import Iterator

from .analysis_results import BaselineCell, BaselineRow, Result, Results
from .report_document import Block, Flow, Paragraph, Table
from .report_formatting import NONE, Scale, count, fixed, magnitude, percent
from .report_names import Names, capital
from .report_tables import by_outcome

_ARMS_ACROSS = 4
_MOST_FIGURE_COLUMNS = 6


def _accounts(result: Result, arm: str) -> tuple[str, list[str]]:
    side = "treatment" if arm == result.treatment else "control"
    rows, clusters, filled = (
        getattr(result, f"{what}_{side}") for what in ("n", "clusters", "filled")
    )
    rest = [f"{e.reason}, excluded: {e.rows:,}" for e in result.excluded if e.arm == arm]
    rest += [f"Outcome missing, filled in: {filled:,}"] * bool(filled)
    return (f"{rows:,}" + (f" in {count(clusters, 'cluster')}" if clusters else ""), rest)


def flow(names: Names, results: Results) -> Iterator[Block]:
    counts, first = (results.flow, next((r for r in results.results if r.role == "primary")))
    eligible, arms = (sum((arm.eligible for arm in counts.arms)), [])
    for arm in counts.arms:
        allocated = [capital(names.arm(arm.arm)), f"Allocated: {arm.eligible:,}"]
        allocated[1] += f" in {count(arm.clusters, 'cluster')}" if arm.clusters else ""
        uses = [
            r
            for r in results.results
            if r.outcome == first.outcome and arm.arm in (r.treatment, r.control)
        ]
        analysed, rest = _accounts(uses[0], arm.arm) if uses else ("0", ["In no comparison"])
        arms.append((allocated, [f"Analysed: {analysed}", *rest]))
    reasons = []
    for reason in dict.fromkeys((exclusion.reason for exclusion in counts.ineligible)):
        parts = [e for e in counts.ineligible if e.reason == reason]
        by_arm = "; ".join(
            (f"{(names.short(e.arm) if e.arm else 'no arm')}: {e.rows:,}" for e in parts)
        )
        reasons.append(f"{reason}: {count(sum((e.rows for e in parts)), 'row')} ({by_arm})")
    yield Flow(
        caption=f"Flow of participants for {names.outcome(names.outcome_of(first))}",
        received=[f"Rows in the file: {counts.rows:,}"],
        ineligible=[f"Not eligible: {counts.rows - eligible:,}", *reasons],
        eligible=[f"Eligible: {eligible:,}"],
        arms=arms,
    )

    def cells(result: Result, _: Scale) -> list[str]:
        sides = (_accounts(result, arm) for arm in (result.treatment, result.control))
        return ["\n".join([analysed, *rest]) for analysed, rest in sides]

    if len(results.results) > 1:
        yield by_outcome(names, results.results, "Numbers analysed", names.sides, cells, unit=False)


def baseline(names: Names, results: Results) -> Iterator[Block]:
    if not results.baseline:
        return
    comparisons, arms = (names.plan.design.comparisons, results.flow.arms)
    each = len(arms) + len(comparisons) <= _MOST_FIGURE_COLUMNS
    differences = [
        "SMD" if len(comparisons) == 1 else f"SMD, {names.comparison(*p)}" for p in comparisons
    ]
    for start in range(0, len(arms), _ARMS_ACROSS):
        part = slice(start, start + _ARMS_ACROSS)
        header = [f"{capital(names.short(arm.arm))}\n(n = {arm.eligible:,})" for arm in arms[part]]
        header = ["Covariate", *header, *(differences if each else ["Largest SMD"])]
        rows: list[list[str]] = []
        for index, row in enumerate(results.baseline):
            label = (
                names.covariate(row.column)
                if row.level is None
                else f"\u2003{names.level(row.column, row.level)}"
            )
            if row.level is not None and (
                index == 0 or results.baseline[index - 1].column != row.column
            ):
                rows.append([names.covariate(row.column)])
            known = [d for d in row.standardised_differences if d is not None]
            shown = row.standardised_differences if each else [max(known, key=abs, default=None)]
            figures = [NONE if d is None else fixed(d, 2) for d in shown]
            rows.append([label, *(_summary(row, cell) for cell in row.arms[part]), *figures])
            last = all(
                (later.column != row.column for later in results.baseline[index + 1 : index + 2])
            )
            if last and any((cell.missing for cell in row.arms)):
                gaps = [f"{cell.missing:,}" for cell in row.arms[part]]
                rows.append(["\u2003missing", *gaps, *[""] * len(figures)])
        yield Table("Eligible participants at baseline" + ", continued" * bool(start), header, rows)
    yield Paragraph(
        "Mean (standard deviation), or count (percent of those with a value). SMD: the difference between arms in pooled standard deviations.",
        "note",
    )


def _summary(row: BaselineRow, cell: BaselineCell) -> str:
    if cell.mean is None:
        return NONE
    if row.level is not None:
        return f"{cell.n:,} ({percent(cell.mean)})"
    places = 1 - magnitude(max((other.sd or 0 for other in row.arms)) or cell.mean)
    places = max(places, 1) if places == 0 else places
    return f"{fixed(cell.mean, places)} ({(NONE if cell.sd is None else fixed(cell.sd, places))})"
