"""The config keys of a holding, and of the bonds that a portfolio buys."""

from contextlib import suppress
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, TypeAdapter, WithJsonSchema

from nestedscr.business.rows.section import LIST_OR_FILE, FromFile, RowFile, RowKeys, as_word
from nestedscr.inputs.tables.table_file import Name
from nestedscr.parameters import (
    MAX_TERM,
    Amount,
    Day,
    Number,
    Parameters,
    Quantity,
    Rate,
    Term,
    parse_number,
)

HoldingKind = Literal["bond", "index", "cash"]
HoldingClass = Literal[
    "government",
    "other_government",
    "corporate",
    "covered",
    "type_1",
    "type_2",
    "infrastructure",
    "infrastructure_corporate",
    "property",
    "cash",
]
CLASSES: dict[HoldingKind, tuple[HoldingClass, ...]] = {
    "bond": ("government", "other_government", "corporate", "covered"),
    "index": ("type_1", "type_2", "infrastructure", "infrastructure_corporate", "property"),
    "cash": ("cash", "government"),
}


def _as_maturity(value: Any) -> float | date:
    years = parse_number(value) if isinstance(value, str) else value
    if isinstance(years, int | float) and not isinstance(years, bool) and years <= MAX_TERM:
        return float(years)
    with suppress(ValueError):
        return TypeAdapter[date](Day).validate_python(value)
    raise ValueError(f"expected the years left, at most {MAX_TERM}, or a date such as 2035-12-31")


Maturity = Annotated[
    float | date,
    BeforeValidator(_as_maturity),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string", "format": "date"}]}),
]
SignedAmount = Annotated[Number, Field(ge=-1e18, le=1e18), Quantity.AMOUNT]


class Holding(RowKeys):
    """A bond, a holding that follows an index, or cash. Amounts are for one unit, times `count`."""

    noun = "holding"
    section = "holdings"
    sparse = ("market_value", "nominal", "coupon", "maturity", "spread")

    id: Name | None = None
    """Its name in reports. By default, its place from 1."""
    kind: Annotated[HoldingKind, BeforeValidator(as_word)]
    """What it is."""
    market_value: SignedAmount | None = None
    """Today's value in the home currency, with any accrued interest. Only cash can be negative."""
    book_value: SignedAmount | None = None
    """Its value in the statutory accounts. By default, the market value."""
    count: Annotated[Number, Field(ge=0, le=1e15)] = 1
    """The units held."""
    nominal: Amount | None = None
    """What a bond repays, in the home currency."""
    coupon: Rate | None = None
    """A bond's yearly coupons, as a share of its nominal."""
    maturity: Maturity | None = None
    """A bond's years left, or its date, which needs `valuation_date`. It is rounded to whole years."""
    spread: Rate | None = None
    """For a bond with no `market_value`: what is added to today's annually compounded rates to price it."""
    risk: Name | None = None
    """The market's index that it follows, or a risky bond's credit risk."""
    rating: Name | None = None
    """For a risky bond, one of its credit risk's `scales`."""
    currency: Name | None = None
    """The market's currency risk that moves it, in any case. By default, the home currency."""
    issuer: Name | None = None
    """The group that issued it, or the building, for the standard formula."""
    asset_class: Annotated[HoldingClass, BeforeValidator(as_word)] | None = Field(None, alias="class")
    """Its place in the standard formula. By default a bond is `corporate` if it has a `risk` and else an EEA
    `government`'s, and an index is `property` if its risk has that name and else `type_1` equity."""
    strategic: bool = False
    """Whether it is strategic or long-term equity, which falls less in the standard formula."""


def _entry_kind(value: Any) -> str:
    is_file = isinstance(value, RowFile) or (isinstance(value, dict) and "file" in value)
    return "from_file" if is_file else "one_holding"


_Entry = Annotated[Annotated[Holding, Tag("one_holding")] | FromFile, Discriminator(_entry_kind)]
HoldingsSection = Annotated[
    Annotated[tuple[_Entry, ...], Field(min_length=1), Tag("listed")] | FromFile, LIST_OR_FILE
]


class NewBonds(Parameters):
    """The bonds that are bought, at par, when the portfolio holds too few."""

    term: Term = 10
    """Their years to maturity."""
    risk: Name | None = None
    """The market's credit risk. By default they are risk-free."""
    rating: Name | None = None
    """One of that risk's `scales`."""
