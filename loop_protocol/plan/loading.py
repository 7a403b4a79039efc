"""Read a plan from YAML or plain values, reporting every fault at once."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from loop_protocol.errors import PlanError
from loop_protocol.plan.models import ENGINE, FORMAT, Plan
from loop_protocol.plan.soundness import find_problems
from loop_protocol.plan.yaml_source import MAX_BYTES, Document, read_yaml
from loop_protocol.problems import explain
from loop_protocol.strict import with_tuples

_MOST_SHOWN = 50


def read_source(path: Path, what: str = "plan") -> bytes:
    """The bytes of a plan file, or just enough of them to tell that it is too large."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise PlanError(f"Cannot read the {what} {path}: {error.strerror}.") from None


def load_plan(path: Path) -> Plan:
    return parse_plan(read_source(path), str(path))


def parse_plan(source: bytes, name: str) -> Plan:
    """The plan in YAML text; `name` is the file that errors point to."""
    return _validate(read_yaml(source, name))


def build_plan(values: Mapping[str, Any], name: str = "plan") -> Plan:
    """The plan in decoded JSON or Python values."""
    return _validate(Document(name, with_tuples(values)))


def _validate(document: Document) -> Plan:
    if not isinstance(document.value, dict):
        raise PlanError(
            f"{document.name}:1: is not a plan, which begins with `format: 1`. "
            "`loop-protocol init` writes one to start from."
        )
    _refuse_newer(document)
    problems, plan = document.problems, None
    try:
        plan = Plan.model_validate(document.value)
    except ValidationError as error:
        problems += explain(error, Plan)
    problems += find_problems(dict(plan) if plan else _valid_sections(document.value))
    if plan and not problems:
        return plan
    found = sorted({(p.line or document.line_of(p.location), p.field, p.message) for p in problems})
    lines = [
        f"{document.name}{f':{line}' if document.lines else ''}: {field}: {message}"
        for line, field, message in found[:_MOST_SHOWN]
    ]
    if len(found) > _MOST_SHOWN:
        lines.append(f"... and {len(found) - _MOST_SHOWN} more")
    raise PlanError("\n".join(lines))


def _refuse_newer(document: Document) -> None:
    for key, newest in (("format", FORMAT), ("engine", ENGINE)):
        version = str(document.value.get(key))
        if re.fullmatch("[0-9]{1,9}", version) and int(version) > newest:
            raise PlanError(
                f"{document.name}:{document.line_of((key,))}: {key}: is {version}, but this "
                f"release reads up to {key} {newest}; upgrade loop-protocol"
            )


def _valid_sections(values: dict[str, Any]) -> dict[str, Any]:
    sections = {}
    for name, field in Plan.model_fields.items():
        if name not in values and not field.is_required():
            sections[name] = field.default
        try:
            section: Any = Annotated[field.annotation, field]
            sections[name] = TypeAdapter(section).validate_python(values[name], strict=True)
        except (KeyError, ValidationError):
            continue
    return sections
