"""Crediting and lapses of the cohorts.

Size and mortality scale a cohort's account and its share of performance alike. So cohorts with the same
guarantee, profit share and lapses have one row of state, per 1 of today's account: they are one *contract*.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from nestedscr.business.policies.book import Book, group
from nestedscr.business.policies.decrements import on_path, stressed_rate, with_mass_lapse
from nestedscr.business.policies.schedule import YearlySchedule
from nestedscr.business.policies.section import Policy
from nestedscr.business.policies.survival import Fate, Weights, WeightTerms, weigh
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import kernel
from nestedscr.parameters import Amount, Number, Parameters, Rate, Share

PARTS = ("deaths", "surrenders", "maturities")
"""What the cohorts are paid. Then come the accounts that stay, and the discretionary benefits."""
DEATHS, SURRENDERS, MATURITIES, ACCOUNTS, DISCRETIONARY = range(5)

_TERMS = ("floor", "profit_share", "lapse_rate", "lapse_factor", "largest_fall", "can_lapse")
_WEIGHTS: dict[str, Fate] = {"dying": "dying", "staying": "surviving", "maturing": "surviving"}
_CONTRACT = np.dtype(
    [*((name, np.uint64) for name in ("row", *_WEIGHTS)), *((name, np.float64) for name in _TERMS)],
    align=True,
)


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


@dataclass
class CohortSchedule(YearlySchedule[tuple[Any, Array | WeightTerms]]):
    """Sorts a book's cohorts into contracts, and gives the kernel each year's records."""

    book: Book

    def __post_init__(self) -> None:
        book = self.book
        self.size = book.count * book.terms["account"]
        """Each cohort's accounts today."""
        self._survival = book.survival
        terms = book.terms
        self._terms = [np.exp(terms["guarantee"]), terms["profit_share"], terms["lapse_rate"]]
        self._terms += [book.lapse_factor, book.largest_fall, book.can_lapse.astype(np.float64)]
        self.first, self.contract = group(*self._terms)
        """One cohort that stands for each contract, and each cohort's contract."""

    def exposed(self, year: int) -> tuple[Array, Array, Array]:
        """Each cohort's accounts of today that can die in the year, that can stay on, and that mature."""
        term = self.book.term
        return self.size * (term >= year), self.size * (term > year), self.size * (term == year)

    def _work_out(self, year: int, by_scenario: bool) -> tuple[Any, Array | WeightTerms]:
        """A record for each contract that is still running, and the table of the weights that they name."""
        contracts = np.zeros(self.first.size, _CONTRACT)
        contracts["row"] = np.arange(self.first.size)
        for name, values in zip(_TERMS, self._terms, strict=True):
            contracts[name] = values[self.first]
        weights = Weights(self.book, self._survival, year, by_scenario)
        everyone = np.arange(len(self.book))
        for (name, fate), accounts in zip(_WEIGHTS.items(), self.exposed(year), strict=True):
            contracts[name] = weights.add(fate, everyone, accounts, self.contract, self.first.size)
        running = contracts[np.unique(self.contract[self.book.term >= year])]
        return running, weights.table()


@kernel
def credit(
    accounts: Array,
    performance: Array,
    guaranteed_share: Array | None,
    returns: Array,
    market_growth: Array,
    contracts: Any,
    weights: Array | WeightTerms,
    survival: Any,
    lapses: tuple[float, float, float],
    lapse_level: Array | float,
    mass_lapse: Array | float,
    credited: Array,
) -> Array:
    """Credit the year's profits, take off the lapses, and return the totals over all contracts.

    `performance` is M / L, and `guaranteed_share` the part of L that the guarantee alone would have earned.
    If `credited` has rows, each contract's account before lapses is left there.
    """
    sensitivity, cap, penalty = lapses
    totals, grown = np.zeros((DISCRETIONARY + 1, returns.size)), np.empty(returns.size)
    for contract in contracts:
        row, floor, share = contract["row"], contract["floor"], contract["profit_share"]
        base, can_lapse = contract["lapse_rate"], contract["can_lapse"]
        factor, largest_fall = contract["lapse_factor"], contract["largest_fall"]
        for i in range(returns.size):
            ratio = max(performance[row, i] * (1 + share * returns[i]), floor)
            growth = floor + share * (ratio - floor)
            gap = max(market_growth[i] - growth, 0.0)
            rate = min(base * on_path(lapse_level, i) + min(sensitivity * gap * gap, cap), 1.0)
            rate = with_mass_lapse(
                stressed_rate(rate, factor, largest_fall), can_lapse * on_path(mass_lapse, i)
            )
            performance[row, i] = ratio / growth
            grown[i] = accounts[row, i] * growth
            accounts[row, i] = grown[i] * (1 - rate)
            if guaranteed_share is not None:
                guaranteed_share[row, i] *= floor / growth
        dying = weigh(weights, survival, contract["dying"])
        maturing = weigh(weights, survival, contract["maturing"])
        staying = weigh(weights, survival, contract["staying"])
        for i in range(returns.size):
            totals[DEATHS, i] += on_path(dying, i) * grown[i]
            totals[MATURITIES, i] += on_path(maturing, i) * grown[i]
        for i in range(returns.size):
            totals[SURRENDERS, i] += on_path(staying, i) * (1 - penalty) * (grown[i] - accounts[row, i])
            totals[ACCOUNTS, i] += on_path(staying, i) * accounts[row, i]
        if guaranteed_share is not None:
            for i in range(returns.size):
                paid = (on_path(dying, i) + on_path(maturing, i)) * grown[i]
                paid += on_path(staying, i) * (1 - penalty) * (grown[i] - accounts[row, i])
                totals[DISCRETIONARY, i] += paid * (1 - guaranteed_share[row, i])
        if credited.shape[0]:
            for i in range(returns.size):
                credited[row, i] = grown[i]
    return totals
