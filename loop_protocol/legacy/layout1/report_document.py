from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    kind: str = "heading"


@dataclass(frozen=True)
class Paragraph:
    text: str
    kind: Literal["paragraph", "note", "code"] = "paragraph"


@dataclass(frozen=True)
class Callout:
    title: str
    lines: list[str]
    tone: Literal["finding", "warning"] = "warning"
    kind: str = "callout"


@dataclass(frozen=True)
class Fact:
    term: str
    text: str
    is_hash: bool = False


@dataclass(frozen=True)
class Facts:
    facts: list[Fact]
    kind: str = "facts"


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1
    kind: str = "table"


@dataclass(frozen=True)
class Mark:
    low: float
    at: float
    high: float
    text: str


@dataclass(frozen=True)
class PlotRow:
    label: str
    marks: list[Mark] = field(default_factory=list)
    indented: bool = False


@dataclass(frozen=True)
class Plot:
    caption: str
    alt: str
    axis: str
    rows: list[PlotRow]
    ticks: list[tuple[float, str]]
    zero: float
    margin: float | None
    kind: str = "plot"


@dataclass(frozen=True)
class Flow:
    caption: str
    received: list[str]
    ineligible: list[str]
    eligible: list[str]
    arms: list[tuple[list[str], list[str]]]
    kind: str = "flow"


@dataclass(frozen=True)
class Image:
    caption: str
    alt: str
    source: str
    kind: str = "image"


Block = Heading | Paragraph | Callout | Facts | Table | Plot | Flow | Image


@dataclass(frozen=True)
class Document:
    genre: str
    title: str
    plan_hash: str
    blocks: list[Block]

    @property
    def subject(self) -> str:
        return f"{self.genre}; plan hash {self.plan_hash}"
