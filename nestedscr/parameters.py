"""The base of every configurable class, and the kinds of number that a config can hold."""

import ast
import inspect
import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from functools import cache, partial, reduce
from itertools import pairwise
from operator import or_
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

MAX_TERM = 150
MAX_SCENARIOS = 50_000_000
MAX_PATHS_PER_SCENARIO = 4_000_000_000
MAX_BUDGET = 10**12

_NUMBER = re.compile(r"([-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(%?)", re.ASCII)
# Typeset documents have their own minus sign, and a no-break space before the percent sign.
_PASTED = str.maketrans("\u2212\u00a0\u202f", "-  ")


@cache
def key_descriptions(model: type[BaseModel]) -> dict[str, str]:
    """The docstring under each field of a class, by the key that a config gives for it.

    Pydantic can read them as each class is made, but that takes longer than all the rest of our imports.
    """
    docstrings: dict[str, str | None] = {}
    for base in reversed(getattr(model, "__described_by__", model).__mro__):
        if issubclass(base, BaseModel) and base is not BaseModel:
            docstrings.update(_field_docstrings(base))
    described = {
        field.alias or name: field.description or docstrings.get(name)
        for name, field in model.model_fields.items()
    }
    return {key: text for key, text in described.items() if text}


def _field_docstrings(model: type) -> Iterator[tuple[str, str | None]]:
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(model))).body
    except (OSError, TypeError, SyntaxError):
        return
    for statement, following in pairwise([*getattr(definition, "body", ()), None]):
        if isinstance(statement, ast.AnnAssign):
            text = getattr(following.value, "value", None) if isinstance(following, ast.Expr) else None
            yield ast.unparse(statement.target), inspect.cleandoc(text) if isinstance(text, str) else None


def _describe_keys(schema: dict[str, Any], model: type[BaseModel]) -> None:
    for key, text in key_descriptions(model).items():
        schema["properties"].get(key, {})["description"] = text


class Parameters(BaseModel):
    """Frozen, and strict about unknown keys. The docstring under a field is its description."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, json_schema_extra=_describe_keys, defer_build=True
    )

    def refuse_if_overruled(self, name: str) -> None:
        """Raise InputError if other keys leave this one without effect. A sweep asks, for its keys."""


Section = TypeVar("Section", bound=Parameters)


def with_quick_private_attributes(model: type[Section]) -> type[Section]:
    """For a class that reads its private attributes many times in each year of each block of paths.

    Pydantic finds one only after two searches have failed with an exception, which takes ten times as long.
    """
    for name in model.__private_attributes__:
        setattr(model, name, property(partial(_private_attribute, name)))
    return model


def _private_attribute(name: str, section: Any) -> Any:
    try:
        return section.__pydantic_private__[name]
    except KeyError:
        raise AttributeError(name) from None


def sections(value: object, key: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], BaseModel]]:
    """A config and every section within it, each with the keys that lead to it."""
    parts: Iterable[tuple[Any, object]] = ()
    if isinstance(value, BaseModel):
        yield key, value
        parts = (
            (field.alias or name, getattr(value, name)) for name, field in type(value).model_fields.items()
        )
    elif isinstance(value, dict | tuple | list):
        parts = value.items() if isinstance(value, dict) else enumerate(value)
    for name, part in parts:
        yield from sections(part, (*key, name))


def one_of(base: type[Parameters], tag: str, names: Mapping[str, Any]) -> Any:
    """The type of a config section that is any subclass of `base` among `names`, chosen by its key `tag`."""
    classes = [each for each in names.values() if isinstance(each, type) and issubclass(each, base)]
    return Annotated[reduce(or_, [each for each in classes if each is not base]), Field(discriminator=tag)]


def parse_number(text: str) -> int | float | None:
    """Read `12`, `1e5`, `100_000` or `3.5%` in base ten, exactly; None for anything else."""
    match = _NUMBER.fullmatch(text.translate(_PASTED).strip()) if len(text) < 100 else None
    if match is None:
        return None
    digits, percent = match.groups()
    value = Decimal(digits).scaleb(-2) if percent else Decimal(digits)
    is_whole = not percent and value == value.to_integral_value() and abs(value) < 10**30
    return int(value) if is_whole else float(value)


def _as_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    if not isinstance(value, str):
        return value
    number = parse_number(value)
    if number is None:
        hint = "; use a point for decimals and _ for thousands" if re.search(r"\d[, ']\d", value) else ""
        raise ValueError(f"expected a number such as 0.035, 3.5%, 1e5 or 100_000, not {value[:40]!r}{hint}")
    return number


def percent_range(low: float, high: float) -> AfterValidator:
    """Bounds for a value that people think of in percent, with a hint when the sign was left out."""

    def check(value: float) -> float:
        if low <= value <= high:
            return value
        message = f"{value:g} is {value * 100:g}%, outside the range from {low * 100:g}% to {high * 100:g}%"
        if math.isfinite(value) and low <= value / 100 <= high:
            message += f"; if you mean {value:g}%, write {value:g}% or {value / 100:g}"
        raise ValueError(message)

    return AfterValidator(check)


def _as_day(value: Any) -> date:
    """Only the ISO form is taken, since 03/04/2025 means two different days to different people."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value.strip()):
        try:
            return date.fromisoformat(value.strip())
        except ValueError:
            raise ValueError(f"the calendar has no {value}; write year-month-day") from None
    raise ValueError(f"expected a date as year-month-day, such as 2025-12-31, not {str(value)[:40]!r}")


_VALUATION_DATE: ContextVar[date | None] = ContextVar("valuation_date", default=None)


def config_valuation_date() -> date | None:
    """The top-level `valuation_date` of the config that is being validated, for the sections inside it.

    It is None once validation is over, so a section must keep whatever it works out from the date.
    """
    return _VALUATION_DATE.get()


@contextmanager
def valued_on(given: object) -> Iterator[None]:
    """Set what `config_valuation_date` returns. A value that is no date is left to its key to refuse."""
    day = None
    with suppress(ValueError):
        day = _as_day(given)
    token = _VALUATION_DATE.set(day)
    try:
        yield
    finally:
        _VALUATION_DATE.reset(token)


class Quantity(Enum):
    """Marks the numbers whose spelling can be mistaken."""

    RATE = "rate"
    AMOUNT = "amount"


Number = Annotated[float, BeforeValidator(_as_number)]
Integer = Annotated[int, BeforeValidator(_as_number)]
Day = Annotated[date, BeforeValidator(_as_day)]

Amount = Annotated[Number, Field(ge=0, le=1e18), Quantity.AMOUNT]
PositiveAmount = Annotated[Number, Field(gt=0, le=1e18), Quantity.AMOUNT]
Rate = Annotated[Number, percent_range(-0.2, 0.4), Quantity.RATE]
Share = Annotated[Number, percent_range(0, 1)]
Correlation = Annotated[Number, percent_range(-1, 1)]
Term = Annotated[Integer, Field(ge=1, le=MAX_TERM)]

ScenarioCount = Annotated[Integer, Field(ge=2, le=MAX_SCENARIOS)]
PathCount = Annotated[Integer, Field(ge=1, le=MAX_PATHS_PER_SCENARIO)]
Budget = Annotated[Integer, Field(ge=1, le=MAX_BUDGET)]
