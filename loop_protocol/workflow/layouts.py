"""How a record names the layout of its documents."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from loop_protocol import building
from loop_protocol.errors import LoopProtocolError
from loop_protocol.report import layout

_Hash = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class _Claim(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid") | building.SETTINGS


class NumberedLayout(_Claim):
    number: Annotated[int, Field(ge=2, strict=True)]
    typesetter: Annotated[str, Field(pattern=r"^typst [0-9][0-9a-z.+]{0,30}$")]
    """What set the PDF, with its version."""


class FingerprintedLayout(_Claim):
    """Layout 1, by hashes of its source and of the libraries that set and signed its PDF."""

    html: _Hash
    pdf: _Hash


Layout = NumberedLayout | FingerprintedLayout


def current_layout() -> NumberedLayout:
    if layout.typesetter() not in layout.TYPESETTERS:
        wanted = layout.TYPESETTERS[-1].replace(" ", "==")
        raise LoopProtocolError(
            f"A PDF set by {layout.typesetter()} could not be verified elsewhere. Install the "
            f"version that this release needs: pip install {wanted}"
        )
    return NumberedLayout(number=layout.NUMBER, typesetter=layout.typesetter())
