"""The `policies` of a config: a list, or a file with the user's own names, units and codes."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema

from nestedscr.business.policies.mortality import Sex
from nestedscr.inputs.headings import simplified
from nestedscr.inputs.life_table import OLDEST_AGE
from nestedscr.inputs.periods import Period
from nestedscr.inputs.table import Unit
from nestedscr.inputs.table_file import Name, TableFile
from nestedscr.parameters import MAX_TERM, Integer, Number, Parameters, Share, parse_number

WHOLE_LIFE = "whole_life"

SEX_CODES: dict[str, Sex] = {
    **dict.fromkeys(("m", "male", "man", "homme", "mann", "mannlich"), "male"),
    **dict.fromkeys(("f", "female", "woman", "femme", "w", "frau", "weiblich"), "female"),
}


def _as_sex(value: Any) -> Any:
    return SEX_CODES.get(simplified(value), value) if isinstance(value, str) else value


def _as_term(value: Any) -> int | str:
    number = parse_number(value) if isinstance(value, str) else value
    # Administration systems mark whole life with a row of nines.
    if number in (999, 9999, 99_999) or (isinstance(value, str) and simplified(value) == "wholelife"):
        return WHOLE_LIFE
    if (
        isinstance(number, bool)
        or not isinstance(number, int | float)
        or not 1 <= number <= MAX_TERM
        or number % 1
    ):
        raise ValueError(f"expected a whole number of years from 1 to {MAX_TERM}, or {WHOLE_LIFE}")
    return int(number)


Age = Annotated[Integer, Field(ge=0, le=OLDEST_AGE)]
PolicyTerm = Annotated[
    int | Literal["whole_life"],
    BeforeValidator(_as_term),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 1}, {"const": WHOLE_LIFE}]}),
]


class Policy(Parameters):
    """A policy, or a model point that stands for `count` equal ones. Amounts are per policy."""

    id: Name | None = None
    """Its name in reports and traces. By default, its place in the book from 1."""
    count: Annotated[Number, Field(ge=0, le=1e12)] = 1
    """The policies that it stands for."""
    age: Age | None = None
    """The life's age today."""
    entry_age: Age | None = None
    """In place of `age`: the age at entry, to which `duration` is added."""
    term: PolicyTerm | None = None
    """The years left from today, or `whole_life`."""
    original_term: PolicyTerm | None = None
    """In place of `term`: the years from entry, from which `duration` is taken."""
    duration: Age = 0
    """The years since entry."""
    sex: Annotated[Sex, BeforeValidator(_as_sex)] | None = None
    """Needed only with a life table for each sex."""
    lapse_rate: Share | None = None
    """Its own base lapse rate."""


class Column(Parameters):
    """A column of a policy file, and how its cells become our values."""

    column: Name
    """Its name, letter or position from 1."""
    unit: Unit | Period | None = None
    """Of a rate that is not a decimal, or of a term, duration or age."""
    scale: Annotated[Number, Field(gt=0, le=1e12)] = 1
    """Multiplies every number: 1000 for amounts in thousands."""
    codes: dict[Annotated[str, BeforeValidator(str)], bool | int | float | str] | None = None
    """The value for each of the column's codes, such as {1: male, 2: female}."""


def _source_kind(value: Any) -> str:
    return "in_detail" if isinstance(value, dict | Column) else "plain"


Source = Annotated[
    Annotated[Column, Tag("in_detail")] | Annotated[bool | int | float | str, Tag("plain")],
    Discriminator(_source_kind),
]


class PolicyFile(TableFile):
    """A book with a row for each policy or model point."""

    columns: dict[str, Source] = Field(default_factory=dict)
    """For a policy's keys: the column's name, a constant, or {column, unit, scale, codes}. A column that has
    a key's own name needs no entry."""


def _policies_kind(value: Any) -> str:
    return "from_file" if isinstance(value, dict | str | PolicyFile) else "listed"


FromFile = Annotated[PolicyFile, Tag("from_file")]
LISTED = (Field(min_length=1), Tag("listed"))
LIST_OR_FILE = Discriminator(_policies_kind)
"""A business declares `Annotated[Annotated[tuple[Its, ...], *LISTED] | FromFile, LIST_OR_FILE]`."""
