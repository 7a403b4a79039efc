import re
import unicodedata
from collections.abc import Callable, Mapping
from datetime import date
from typing import Annotated, Any, NoReturn, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

_WHOLE = re.compile("[+-]?[0-9]{1,30}")
_NUMBER = re.compile("[+-]?([0-9]+\\.?[0-9]*|\\.[0-9]+)([eE][+-]?[0-9]+)?")
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
LARGEST_WHOLE = 2**53 - 1


class Unquoted(str):
    """A YAML scalar written without quotes, exactly as typed."""


class Model(BaseModel):
    model_config = ConfigDict(
        strict=True,
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
    )


def with_tuples(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: with_tuples(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return tuple((with_tuples(item) for item in value))
    return value


def _reads(pattern: re.Pattern[str], convert: Callable[[str], object]) -> BeforeValidator:

    def read(value: object) -> object:
        return convert(value) if isinstance(value, Unquoted) and pattern.fullmatch(value) else value

    return BeforeValidator(read)


def _read_flag(value: object) -> object:
    return _FLAGS.get(value.lower(), value) if isinstance(value, Unquoted) else value


def _read_date(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return date.fromisoformat(value)
    except ValueError:
        raise ValueError(f"`{value}` is not a date; write it like 2031-06-30") from None


def _read_text(value: object) -> object:
    if not isinstance(value, str):
        return value
    if _CONTROL_CHARACTER.search(value):
        raise ValueError("holds a control character; remove it")
    if not value.strip():
        raise ValueError("is empty; give it a value")
    return unicodedata.normalize("NFC", str(value).strip())


class _FrozenMap(dict[Any, Any]):
    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a plan cannot be changed")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return (_FrozenMap, (dict(self),))


def _freeze(mapping: dict[str, Any]) -> _FrozenMap:
    return _FrozenMap(sorted(mapping.items(), key=lambda item: item[0]))


_Value = TypeVar("_Value")
READ_WHOLE = _reads(_WHOLE, int)
READ_NUMBER = _reads(_NUMBER, lambda text: float(text) + 0.0)
Number = Annotated[float, READ_NUMBER]
Positive = Annotated[float, Field(gt=0), READ_NUMBER]
Share = Annotated[float, Field(gt=0, le=1), READ_NUMBER]
Flag = Annotated[bool, BeforeValidator(_read_flag)]
Date = Annotated[date, BeforeValidator(_read_date)]
Text = Annotated[str, Field(max_length=10000), BeforeValidator(_read_text)]
Label = Annotated[
    str,
    Field(max_length=500),
    BeforeValidator(_read_text),
    WithJsonSchema({"type": ["string", "number", "boolean"]}),
]
Map = Annotated[dict[Label, _Value], AfterValidator(_freeze)]


def _increasing(cuts: tuple[float, ...]) -> tuple[float, ...]:
    if not cuts or list(cuts) != sorted(set(cuts)):
        raise ValueError("give one or more cut points in increasing order, like [30, 50]")
    return cuts


Cuts = Annotated[tuple[Number, ...], Field(max_length=100), AfterValidator(_increasing)]
