"""A key that is a fixed yearly rate, or names one of the market's inflation risks."""

from typing import Annotated, Any

from pydantic import Discriminator, Tag

from nestedscr.business.assets.pricing import risk_fault
from nestedscr.errors import InputError
from nestedscr.market.year import MarketYear
from nestedscr.parameters import Rate


def _rate_or_name(value: Any) -> str:
    return "named" if isinstance(value, str) and value[:1].isalpha() else "fixed_rate"


RateOrIndex = Annotated[
    Annotated[Rate, Tag("fixed_rate")] | Annotated[str, Tag("named")], Discriminator(_rate_or_name)
]


def fixed_rate(inflation: float | str) -> float:
    """The part that is known today. A risk's price index comes on top of it."""
    return 0.0 if isinstance(inflation, str) else inflation


def refuse_unknown_inflation(market: MarketYear, inflation: float | str, key: str) -> None:
    if isinstance(inflation, str) and (reason := risk_fault(market, "inflation", inflation)):
        raise InputError(f"expected a rate or a risk's name, but {reason}", key=key)
