"""The account that a verification gives."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from loop_protocol.errors import VerificationError

Status = Literal["passed", "failed", "noted", "not_shown"]
_MARKS = {"passed": "ok", "failed": "FAILED", "noted": "note"}


@dataclass(frozen=True)
class Check:
    name: str
    status: Status
    detail: str


@dataclass(repr=False)
class Verification:
    """True only if something was checked and nothing failed."""

    subject: str
    kind: str = "folder"
    subject_hash: str | None = None
    plan_hash: str | None = None
    checks: list[Check] = field(default_factory=list)

    def add(self, name: str, status: Status, detail: str) -> None:
        # Details quote text that a forger may have chosen, so each is kept to one line.
        check = Check(name, status, " ".join(detail.split()).encode(errors="replace").decode())
        if check not in self.checks:
            self.checks.append(check)

    @contextmanager
    def checking(self, name: str) -> Iterator[None]:
        try:
            yield
        except VerificationError as error:
            self.add(name, "failed", str(error))

    def having(self, status: Status) -> list[Check]:
        return [check for check in self.checks if check.status == status]

    @property
    def ok(self) -> bool:
        return bool(self.having("passed")) and not self.having("failed")

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        return {"ok": self.ok, **asdict(self)}

    def __repr__(self) -> str:
        lines = [
            f"{_MARKS[c.status]:<7}{c.name}: {c.detail}" for c in self.checks if c.status in _MARKS
        ]
        gaps, failures = self.having("not_shown"), len(self.having("failed"))
        if gaps:
            lines += ["", "Not shown:", *(f"  - {check.name}: {check.detail}" for check in gaps)]
        verdict = f"The {self.kind} is verified{', apart from what was not shown' * bool(gaps)}."
        if not self.ok:
            verdict = f"NOT VERIFIED: {failures} check{'s' * (failures != 1)} failed."
        hashed = [f"Plan hash: {self.plan_hash}"] if self.plan_hash else []
        return "\n".join([*lines, "", *hashed, verdict])
