"""The config keys of a with-profit fund's cohorts and rules."""

from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from nestedscr.business.policies.section import Age, Policy
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.parameters import Amount, Number, Parameters, Rate, Share, Term, percent_range

YearlyCharge = Annotated[Number, percent_range(0, 0.2)]
_Change = Annotated[Number, percent_range(-1, 1)]


class SaversCohort(Policy):
    """Savers of one age, term and guarantee. Terms that it leaves out are the fund's."""

    sparse = ("premium", "guarantee_term")

    account: Amount
    """Today's account."""
    guarantee: Rate = 0
    """The rate that is credited every year at least, annually compounded."""
    guarantee_term: Age | None = None
    """The years from today for which the guarantee holds. It is 0 after them."""
    premium: Amount | None = None
    """Paid at the end of every year but its last."""
    last_credited: Rate | None = None
    """The rate that it was credited last year."""


class MarketRate(Parameters):
    """The rate that savers expect: a zero rate at the year's end, annually compounded, plus a spread."""

    maturity: Term = 10
    """Of the zero rate."""
    spread: Rate = 0
    """Is added to it."""


def _rate_or_table(value: Any) -> str:
    return "by_years" if isinstance(value, dict) else "one_rate"


class SurrenderRates(Parameters):
    """The yearly lapse rate is base + dynamic(credited rate - market rate), held within 0 and 1."""

    base: Annotated[
        Annotated[Share, Tag("one_rate")] | Annotated[dict[Age, Share], Field(min_length=1), Tag("by_years")],
        Discriminator(_rate_or_table),
    ] = 0
    """A rate, or a table by whole years in force, such as {0: 2%, 8: 6%}. An entry holds until the next."""
    dynamic: dict[_Change, _Change] = Field(default_factory=dict)
    """What is added, by the lead of last year's credited rate over the market rate. It is linear between the
    points and flat outside them."""
    partial: Share = 0
    """The share of their accounts that the policies which stay withdraw each year."""

    def base_rates(self, years_in_force: Indices) -> Array:
        table = sorted(self.base.items()) if isinstance(self.base, dict) else [(0, self.base)]
        starts, rates = np.array(table, dtype=np.float64).T
        return np.asarray(rates[np.maximum(np.searchsorted(starts, years_in_force, side="right") - 1, 0)])


class LegalMinimum(Parameters):
    """The least that French law owes the savers, whatever their contracts say."""

    financial: Share = 0.85
    """Their share of the book income on their part of the assets."""
    technical: Share = 0.9
    """Their share of a profit from fees and charges less expenses. They bear all of a loss."""

    def owed(self, savers_income: Array, technical_result: Array) -> Array:
        """Before fees, guaranteed interest and last year's debit are taken off."""
        technical: Array = np.minimum(technical_result, self.technical * technical_result)
        return self.financial * savers_income + technical
