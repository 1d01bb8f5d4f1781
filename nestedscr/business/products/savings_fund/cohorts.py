"""Crediting and lapses of the cohorts.

Size and mortality scale a cohort's account and its share of performance alike. So cohorts with the same
guarantee, profit share and lapses have one row of state, per 1 of today's account: they are one *contract*.
"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from nestedscr.business.policies.book import Book, group
from nestedscr.business.policies.decrements import stressed_rate
from nestedscr.business.policies.section import Policy
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import kernel
from nestedscr.parameters import Amount, Number, Parameters, Rate, Share

PARTS = ("deaths", "surrenders", "maturities")
"""What the cohorts are paid. The row after them is the accounts that stay."""
DEATHS, SURRENDERS, MATURITIES, ACCOUNTS = range(4)

_TERMS = ("floor", "profit_share", "lapse_rate", "lapse_factor", "largest_fall")
_WEIGHTS = ("dying", "surviving", "maturing")
_CONTRACT = np.dtype([("row", np.uint64), *((name, np.float64) for name in (*_TERMS, *_WEIGHTS))], align=True)


class Cohort(Policy):
    """Savers of one age, term and guarantee. Terms that it leaves out are the business's."""

    account: Amount
    """Today's account."""
    guarantee: Rate
    """The guaranteed rate, continuously compounded."""
    profit_share: Share | None = None
    """Its own share of the profits."""


class SavingsLapses(Parameters):
    """The yearly rate is base + min(sensitivity x gap^2, cap), where the gap is the one-year rate's lead over
    the rate just credited."""

    base: Share = 0
    """The rate when the fund credits at least the market's rate."""
    sensitivity: Annotated[Number, Field(ge=0, le=1e6)] = 0
    """How fast lapses rise with the gap. 0 gives static lapses."""
    cap: Share = 1
    """The most that the gap adds to the rate."""
    penalty: Share = 0
    """The share of its account that a lapsing policy loses."""


class Cohorts:
    """Years are worked out when first needed, and are not pickled."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self.size = book.count * book.terms["account"]
        self._survival = book.survival
        terms = book.terms
        self._terms = [np.exp(terms["guarantee"]), terms["profit_share"], terms["lapse_rate"]]
        self._terms += [book.lapse_factor, book.largest_fall]
        self.first, self.contract = group(*self._terms)
        self._years: dict[int, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Cohorts, (self.book,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cohorts) and self.book == other.book

    def weights(self, year: int) -> tuple[Array, Array, Array]:
        """Each cohort's accounts of today that die in the year, that may lapse or stay, and that mature."""
        term, life = self.book.term, self.book.life
        before, after = (self.size * self._survival[life, end] for end in (year - 1, year))
        return (before - after) * (term >= year), after * (term > year), after * (term == year)

    def __getitem__(self, year: int) -> Any:
        """A record for each contract that is still running."""
        if year not in self._years:
            contracts = np.zeros(self.first.size, _CONTRACT)
            contracts["row"] = np.arange(self.first.size)
            for name, values in zip(_TERMS, self._terms, strict=True):
                contracts[name] = values[self.first]
            for name, values in zip(_WEIGHTS, self.weights(year), strict=True):
                contracts[name] = np.bincount(self.contract, values)
            self._years[year] = contracts[np.unique(self.contract[self.book.term >= year])]
        return self._years[year]


@kernel
def credit(
    accounts: Array,
    performance: Array,
    returns: Array,
    market_growth: Array,
    contracts: Any,
    lapses: tuple[float, float, float],
    credited: Array,
) -> Array:
    """`performance` is M / L. If `credited` has rows, each contract's account before lapses is left there."""
    sensitivity, cap, penalty = lapses
    totals, grown = np.zeros((ACCOUNTS + 1, returns.size)), np.empty(returns.size)
    for contract in contracts:
        row, floor, share = contract["row"], contract["floor"], contract["profit_share"]
        base, factor, largest_fall = (
            contract["lapse_rate"],
            contract["lapse_factor"],
            contract["largest_fall"],
        )
        for i in range(returns.size):
            ratio = max(performance[row, i] * (1 + share * returns[i]), floor)
            growth = floor + share * (ratio - floor)
            gap = max(market_growth[i] - growth, 0.0)
            rate = stressed_rate(min(base + min(sensitivity * gap * gap, cap), 1.0), factor, largest_fall)
            performance[row, i] = ratio / growth
            grown[i] = accounts[row, i] * growth
            accounts[row, i] = grown[i] * (1 - rate)
        dying, surviving, maturing = contract["dying"], contract["surviving"], contract["maturing"]
        for i in range(returns.size):
            totals[DEATHS, i] += dying * grown[i]
            totals[MATURITIES, i] += maturing * grown[i]
        for i in range(returns.size):
            totals[SURRENDERS, i] += surviving * (1 - penalty) * (grown[i] - accounts[row, i])
            totals[ACCOUNTS, i] += surviving * accounts[row, i]
        if credited.shape[0]:
            for i in range(returns.size):
                credited[row, i] = grown[i]
    return totals
