"""`lock.json`, `run.json` and `audit.json`: what a sealed folder says about itself."""

import json
import platform
from datetime import UTC, datetime
from typing import Annotated, Literal, TypeVar

import rfc8785
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from loop_protocol.errors import LoopProtocolError, VerificationError
from loop_protocol.plan.models import ENGINE, FORMAT
from loop_protocol.resources import version
from loop_protocol.workflow.verify.account import Check

Hash = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
_Stored = TypeVar("_Stored", bound=BaseModel)


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)


class Record(_Part):
    format: Literal[1] = 1
    time: AwareDatetime
    """By the signer's own clock."""
    signer: Hash
    """SHA-256 of the author's certificate."""
    software: dict[str, str]

    def to_bytes(self) -> bytes:
        return rfc8785.dumps(self.model_dump(mode="json"))


class Layout(_Part):
    """Fingerprints of the code, templates and fonts that rendered the documents."""

    html: Hash
    pdf: Hash


class DocumentedRecord(Record):
    engine: Literal[1] = 1
    plan_hash: Hash
    layout: Layout


class Amendment(_Part):
    parent_plan_hash: Hash
    reason: Annotated[str, Field(min_length=1)]
    outcomes_seen: bool


class LockRecord(DocumentedRecord):
    amendment: Amendment | None


class DataRecord(_Part):
    file_name: str
    file_hash: Hash
    table_hash: Hash
    notes: tuple[str, ...]
    """How the file was read."""
    spellings: dict[str, dict[str, str]]
    """By column, how the file spells the levels that the results name."""
    renames: dict[str, str]
    """A deviation: by the plan's name, the file's column that was read instead."""
    passed_over: tuple[str, ...]
    """Renamed columns that the file also has under the plan's own name."""


class RunRecord(DocumentedRecord):
    lock_manifest: Hash
    """SHA-256 of `lock/SHA256SUMS`."""
    data: DataRecord
    earlier_failures: dict[str, str]
    """By version number, why an earlier plan that the report should show does not run."""


class AuditRecord(Record):
    subject: str
    """The name of what was verified."""
    subject_hash: Hash | None
    """SHA-256 of its `SHA256SUMS`, or of the document."""
    plan_hash: Hash | None
    ok: bool
    checks: tuple[Check, ...]

    def to_text(self) -> bytes:
        lines = [
            f"Verification of {self.subject} at {self.time.isoformat()}",
            f"Subject hash: {self.subject_hash}",
            f"Plan hash: {self.plan_hash}",
            *(f"{check.status}: {check.name}: {check.detail}" for check in self.checks),
            f"Result: {'passed' if self.ok else 'FAILED'}",
        ]
        return "".join(f"{line}\n" for line in lines).encode()


def now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


def software(*packages: str) -> dict[str, str]:
    named = {name: version(name) for name in ("loop-protocol", *packages)}
    return {"python": platform.python_version(), **named}


def parse(model: type[_Stored], stored: bytes, name: str) -> _Stored:
    """Only the canonical form is taken, so that no two readers can see different things."""
    try:
        values = json.loads(stored)
        for key, newest in (("format", FORMAT), ("engine", ENGINE)):
            if isinstance(values, dict) and type(values.get(key)) is int and values[key] > newest:
                raise LoopProtocolError(
                    f"{name} has {key} {values[key]}, but this release reads up to {key} {newest}. "
                    "Upgrade loop-protocol."
                )
        parsed = model.model_validate(values)
        if rfc8785.dumps(parsed.model_dump(mode="json")) != stored:
            raise VerificationError(f"{name} is not in canonical form")
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"]))
        raise VerificationError(f"{name} is not valid at `{where}`: {fault['msg']}") from None
    except (ValueError, RecursionError):
        raise VerificationError(f"{name} is not valid JSON") from None
    return parsed
