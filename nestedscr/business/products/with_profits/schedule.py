"""The terms of each cohort in each year, which do not depend on the path."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nestedscr.business.policies.book import Book
from nestedscr.business.policies.schedule import YearlySchedule
from nestedscr.business.products.fund import (
    expense_growth,
)
from nestedscr.business.products.with_profits.section import SurrenderRates
from nestedscr.numerics.arrays import Array

_FIGURES = (
    *("death_rate", "base_lapse", "lapse_factor", "largest_fall", "can_lapse", "partial"),
    *("guarantee", "shadow", "premium", "net_premium", "account_expenses", "policy_expenses"),
)
_RECORD = np.dtype([("row", np.uint64), ("matures", np.bool_), *((name, "f8") for name in _FIGURES)], True)


@dataclass
class SaversSchedule(YearlySchedule[Any]):
    """The book with the fund's terms."""

    book: Book
    fund_term: int
    lapses: SurrenderRates
    premium_charge: float
    expenses: float
    policy_expenses: float
    expense_inflation: float | str

    @cached_property
    def _last_year(self) -> Array:
        return np.asarray(np.minimum(self.book.term, self.fund_term))

    @cached_property
    def _partial(self) -> Array:
        book, rate = self.book, self.lapses.partial
        return np.asarray(np.clip(book.lapse_factor * rate, rate - book.largest_fall, 1.0))

    @cached_property
    def shadow_accounts(self) -> Array:
        """A policy's account if it only ever earned its guarantee, with a row for each year's end from today.

        Exits take whole policies, so it is the same on every path.
        """
        accounts = [self.book.terms["account"]]
        for year in range(1, self.fund_term + 1):
            grown = accounts[-1] * (1 - self._partial) * (1 + self.guarantees(year))
            accounts.append(grown + self._premiums(year) * (1 - self.premium_charge))
        return np.array(accounts)

    @cached_property
    def dynamic_lapses(self) -> Array:
        """The points of the dynamic part, in order: a row of leads and a row of additions."""
        return np.array(sorted(self.lapses.dynamic.items()) or [(0, 0)], dtype=np.float64).T.copy()

    def guarantees(self, year: int) -> Array:
        return np.where(year > self.book.terms["guarantee_term"], 0.0, self.book.terms["guarantee"])

    def _premiums(self, year: int) -> Array:
        return np.where(year < self._last_year, self.book.terms["premium"], 0.0)

    def _work_out(self, year: int) -> Any:
        """A record of this year's terms for each cohort that has not yet matured."""
        book, own_lapses = self.book, self.book.terms["lapse_rate"]
        usual_lapses = self.lapses.base_rates(book.duration + year - 1)
        figures = {
            "row": np.arange(len(book)),
            "matures": self._last_year == year,
            "death_rate": book.life_rates[book.life, min(year, book.life_rates.shape[1]) - 1],
            "base_lapse": np.where(np.isnan(own_lapses), usual_lapses, own_lapses),
            "lapse_factor": book.lapse_factor,
            "largest_fall": book.largest_fall,
            "can_lapse": book.can_lapse,
            "partial": self._partial,
            "guarantee": self.guarantees(year),
            "shadow": self.shadow_accounts[year - 1] * (1 + self.guarantees(year)),
            "premium": self._premiums(year),
            "net_premium": self._premiums(year) * (1 - self.premium_charge),
            "account_expenses": self.expenses * expense_growth(book, 0.0, year),
            "policy_expenses": self.policy_expenses * expense_growth(book, self.expense_inflation, year),
        }
        records = np.zeros(len(book), _RECORD)
        for name, values in figures.items():
            records[name] = values
        return records[self._last_year >= year]
