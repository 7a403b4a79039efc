"""How each variable is made, in words."""

from loop_protocol.plan import lineage
from loop_protocol.plan.models import Plan, Variable
from loop_protocol.plan.phrases import condition, figure, listed

_OF_TWO = {
    "difference": "{} less {}",
    "ratio": "{} divided by {}",
    "days_between": "the number of days between {} and {}",
    "days_after": "the number of days by which {} is after {}",
}
_EXTREMES = {"sum": "sum", "mean": "mean", "min": "lowest", "max": "highest"}


def data_shape(plan: Plan) -> str:
    """What the export is expected to look like."""
    data = plan.data
    rows = (
        f"several rows for each participant, who is known by {data.id}; a column that is used as "
        "it stands means the participant's one value that is not blank"
        if data.long
        else "one row for each participant"
    )
    others = sorted(lineage.Needs(plan).tables.keys() - {""})
    if not data.table:
        return f"The data will have {rows}."
    joined = f" It is joined by {data.id} to {listed(others)}." if others else ""
    return f"The main table, {data.table}, will have {rows}.{joined}"


def variables_in_words(plan: Plan) -> dict[str, str]:
    """Sentences by name, each variable after those that it is made from."""
    data, unused = plan.data, lineage.unused_variables(plan)
    made = (each.name for each in lineage.ancestry(data, data.variables) if each.is_variable)
    return {
        name: _in_words(data.variables[name]) + " No analysis uses it." * (name in unused)
        for name in made
    }


def _in_words(variable: Variable) -> str:
    value = _reduced(variable) if variable.reads_rows else _operation(variable)
    if variable.plus:
        value += f", {'plus' if variable.plus > 0 else 'less'} {figure(abs(variable.plus))}"
    if variable.divided_by != 1:
        value += f", all divided by {figure(variable.divided_by)}"
    sentences = [value[0].upper() + value[1:], *_operation_notes(variable)]
    if variable.reads_rows and (variable.if_none or variable.take != "count"):
        sentences.append(f"With no such row, it is {variable.if_none or 'missing'}")
    return " ".join(f"{sentence}." for sentence in sentences)


def _operation(variable: Variable) -> str:
    operation, names = variable.operation, variable.operands
    if operation in _OF_TWO:
        return "the value of " * (operation in ("difference", "ratio")) + _OF_TWO[operation].format(
            *names
        )
    if operation == "earliest":
        return f"the name of whichever of {listed(names)} is lowest"
    if operation == "first_of":
        return f"the first of {listed(names)} that has a value"
    if operation == "join":
        return f"the values of {listed(names)}, joined by hyphens into one label"
    if operation != "column":
        return f"the {_EXTREMES[operation]} of {listed(names)}"
    if variable.event:
        return f"whether {names[0]} is {variable.event} (1) or something else (0)"
    return f"the {'recoded ' * bool(variable.recode)}value of {names[0]}"


def _reduced(variable: Variable) -> str:
    tests = [f"{rule.column} is {condition(rule)}" for rule in variable.where]
    scope = f" in {variable.table}" * bool(variable.table) + f" where {listed(tests)}" * bool(tests)
    take, order = variable.take, variable.order_by
    if take == "count":
        counted = ""
        if variable.event:
            counted = f", counting those whose {variable.column} is {variable.event}"
        elif variable.operands:
            counted = f", counting those that give {_operation(variable)}"
        return f"the number of the participant's rows{scope}{counted}"
    if take in _EXTREMES:
        return (
            f"the {_EXTREMES[take]}, over the participant's rows{scope}, of {_operation(variable)}"
        )
    value = f"{_operation(variable)}, from the participant's"
    if take == "only":
        return f"{value} one row{scope}"
    if take != "nearest":
        return f"{value} rows{scope}: of those that have a value, the {take} by {order}"
    day = f"the days from {variable.since} to {order} are" if variable.since else f"{order} is"
    window = f", within {' to '.join(map(figure, variable.window))}" if variable.window else ""
    return (
        f"{value} rows{scope}: of those that have a value, the one where {day} nearest to "
        f"{figure(variable.target or 0)}{window}; the {variable.ties} of two equally near"
    )


def _operation_notes(variable: Variable) -> list[str]:
    notes, operation, count = [], variable.operation, len(variable.operands)
    if variable.recode:
        codes = [f"{listed(olds, 'or')} becomes {new}" for new, olds in variable.recode.items()]
        rest = f"becomes {variable.otherwise}" if variable.otherwise else "is an error"
        notes.append(f"Here {'; '.join(codes)}; any other value {rest}")
    if variable.item_range:
        low, high = map(figure, variable.item_range)
        turned = f", and the scale is reversed for {listed(variable.reversed)}"
        notes.append(f"Each item is from {low} to {high}{turned * bool(variable.reversed)}")
    if operation in (*_EXTREMES, "earliest") or variable.least_answered:
        least = variable.least_answered or (count if operation in ("sum", "mean") else 1)
        filled = ", and each gap counts as the mean of the rest" * (operation == "sum")
        notes.append(
            "Every item needs a value"
            if least == count
            else f"At least {least} of the {count} must have a value{filled}"
        )
    notes += ["A tie goes to the first listed"] * (operation == "earliest")
    return notes + ["It is missing where the divisor is 0"] * (operation == "ratio")
