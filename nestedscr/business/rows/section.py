"""The config keys of a row, and of a file of rows with the user's own names, units and codes."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, get_args

from pydantic import BeforeValidator, Discriminator, Field, Tag
from pydantic.fields import FieldInfo

from nestedscr.business.rows.keys import AMOUNTS, DATES, SEX_KEYS, TEXTS, TIMES
from nestedscr.inputs.tables.periods import Period
from nestedscr.inputs.tables.table import Unit
from nestedscr.inputs.tables.table_file import Name, TableFile
from nestedscr.parameters import Day, Number, Parameters, Quantity


class KeysByType(NamedTuple):
    amounts: tuple[str, ...]
    texts: tuple[str, ...]
    dates: tuple[str, ...]
    flags: tuple[str, ...]


class RowKeys(Parameters):
    """The keys of a policy or a holding. The same rules check them in a list and in a file's cells."""

    noun: ClassVar[str]
    """What messages call one row."""
    section: ClassVar[str]
    """The plural, which is also the config key under which the rows stand."""
    sparse: ClassVar[tuple[str, ...]] = ()
    """Amounts and times that only some kinds of row have, so that their cells may be empty."""

    @classmethod
    def fields_by_key(cls) -> dict[str, FieldInfo]:
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @classmethod
    @cache
    def keys_by_type(cls) -> KeysByType:
        """Those that `keys.py` lists, and others by their annotations."""
        listed = ("id", *TIMES, *AMOUNTS, *SEX_KEYS, *TEXTS, *DATES)
        others = {
            key: list(_parts(field.annotation, *field.metadata))
            for key, field in cls.fields_by_key().items()
            if key not in listed
        }

        def keys_with(wanted: object) -> Iterator[str]:
            return (key for key, parts in others.items() if any(part is wanted for part in parts))

        return KeysByType(
            (*AMOUNTS, *keys_with(Quantity.AMOUNT)),
            (*TEXTS, *keys_with(str)),
            (*DATES, *keys_with(date)),
            (*keys_with(bool),),
        )


def _parts(*annotations: Any) -> Iterator[Any]:
    """Every type and mark within these. The words of a `Literal` count as `str`."""
    for annotation in annotations:
        yield str if isinstance(annotation, str) else annotation
        yield from _parts(*get_args(annotation))


def as_word(value: Any) -> Any:
    """One of our own words as a spreadsheet has it: `Term assurance` is `term_assurance`."""
    return "_".join(value.lower().split()) if isinstance(value, str) else value


class Column(Parameters):
    """A column of a file of policies or holdings, and how its cells become our values."""

    column: Name
    """Its name, letter or position from 1."""
    unit: Unit | Period | None = None
    """Of a rate that is not a decimal, or of a term, duration or age."""
    scale: Annotated[Number, Field(gt=0, le=1e12)] = 1
    """Multiplies every number: 1000 for amounts in thousands."""
    total: bool = False
    """Whether an amount is that of the whole row, and so is divided by the row's `count`."""
    codes: dict[Annotated[str, BeforeValidator(str)], bool | int | float | str | None] | None = None
    """The value for each of the column's codes, such as {1: male, 2: female}. `null` leaves the key out.
    Case, accents and leading zeros do not matter."""


def _source_kind(value: object) -> str:
    return "in_detail" if isinstance(value, dict | Column) else "plain"


Source = Annotated[
    Annotated[Column, Tag("in_detail")] | Annotated[bool | int | float | str | None, Tag("plain")],
    Discriminator(_source_kind),
]


class RowFile(TableFile):
    """A file with a row for each policy, model point or holding."""

    columns: dict[str, Source] = Field(default_factory=dict)
    """For each of our keys: the column's name, a constant, or {column, unit, scale, total, codes}. A column
    that has a key's own name needs no entry, and `null` leaves it unread."""
    valuation_date: Day | None = None
    """The day from which the file's dates are counted. Default: the config's `valuation_date`."""


def _form_of_rows(value: Any) -> str:
    return "from_file" if isinstance(value, dict | str | RowFile) else "listed"


FromFile = Annotated[RowFile, Tag("from_file")]
LIST_OR_FILE = Discriminator(_form_of_rows)
