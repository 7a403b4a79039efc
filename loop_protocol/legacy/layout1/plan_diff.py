import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .plan_models import Plan
from .problems import Location, Problem


@dataclass(frozen=True)
class Change:
    field: str
    old: str
    new: str


def changes(old: Plan, new: Plan) -> list[Change]:
    return list(_compare(old.model_dump(mode="json"), new.model_dump(mode="json"), ()))


def _compare(old: Any, new: Any, location: Location) -> Iterator[Change]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _compare(old.get(key), new.get(key), (*location, key))
    elif (
        isinstance(old, list)
        and isinstance(new, list)
        and any((isinstance(i, dict) for i in old + new))
    ):
        for index in range(max(len(old), len(new))):
            before, after = (items[index] if index < len(items) else None for items in (old, new))
            yield from _compare(before, after, (*location, index))
    elif old != new:
        yield Change(Problem(location, "").field, show(old), show(new))


def show(value: Any) -> str:
    if isinstance(value, dict):
        held = (f"{key}: {show(item)}" for key, item in value.items() if item not in (None, [], {}))
        return f"{{{', '.join(held)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(show, value))}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False) if set(value) & set(",[]{}") else value
    return "(not set)" if value is None else json.dumps(value).removesuffix(".0")
