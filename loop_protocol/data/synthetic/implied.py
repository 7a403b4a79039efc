"""The range or levels that a column must have, given the variables around it."""

import math

from loop_protocol.plan import lineage
from loop_protocol.plan.lineage import Node
from loop_protocol.plan.models import Column, Data, Variable
from loop_protocol.plan.models.variables import OF_ITEMS

Ends = tuple[float, float]


def implied(data: Data, made: Node) -> Column:
    """What the plan declares, and failing that what follows from how it is made and used."""
    own = data.declared(made.name)
    users = [
        data.variables[name]
        for name in data.variables
        if made in lineage.inputs(data, Node(name, True)) and not data.variables[name].reads_rows
    ]
    levels, ends = _as_made(data, made) if made.is_variable else (None, None)
    recoded = (user.old_values for user in users if user.recode and not user.otherwise)
    items = (user.item_range for user in users if user.item_range)
    if made != lineage.node(data, made.name):
        own = own.model_copy(update={"levels": None, "range": None})
    found = {"levels": own.levels or levels or next(recoded, None)}
    return own.model_copy(update=found | {"range": _overlap([own.range, ends, *items])})


def of_operands(data: Data, name: str) -> list[Column]:
    variable = data.variables[name]
    if not variable.reads_rows:
        return [implied(data, each) for each in lineage.inputs(data, Node(name, True))]
    return [Column() if n in data.variables else data.declared(n) for n in variable.operands]


def gives_counts(variable: Variable) -> bool:
    counted = variable.take == "count" or (variable.take == "sum" and bool(variable.event))
    return counted and not variable.is_rescaled


def _as_made(data: Data, made: Node) -> tuple[tuple[str, ...] | None, Ends | None]:
    variable, operands = data.variables[made.name], of_operands(data, made.name)
    if variable.is_rescaled or variable.take in ("sum", "count"):
        return None, None
    if variable.new_values:
        if variable.take != "mean":
            return variable.new_values, None
        numbers = sorted(map(float, variable.new_values))
        return None, (numbers[0], numbers[-1])
    ranges = [variable.item_range or operand.range for operand in operands]
    if variable.operation == "column":
        return operands[0].levels, ranges[0]
    if variable.operation == "days_between":
        return None, (0, math.inf)
    if len(known := [ends for ends in ranges if ends]) < len(ranges):
        return None, None
    lows, highs = zip(*known, strict=True)
    if variable.operation == "sum":
        return None, (sum(lows), sum(highs))
    if variable.operation == "difference":
        return None, (lows[0] - highs[1], highs[0] - lows[1])
    return None, (min(lows), max(highs)) if variable.operation in OF_ITEMS else None


def _overlap(ranges: list[Ends | None]) -> Ends | None:
    given = [ends for ends in ranges if ends]
    return (max(ends[0] for ends in given), min(ends[1] for ends in given)) if given else None
