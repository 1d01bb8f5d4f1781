"""What the with-profit and the non-profit fund share: a portfolio, a book of policies, and their expenses."""

from abc import abstractmethod
from typing import Self

import numpy as np

from nestedscr.business.assets.portfolio import Portfolio
from nestedscr.business.base import Business, ChosenPolicies, Flows, LifeStress, MarketYear, State
from nestedscr.business.mass_lapse import after_mass_lapse
from nestedscr.business.policies.book import Book
from nestedscr.business.policies.grouping import BookBusiness
from nestedscr.business.policies.inflation import Inflation, fixed_rate, refuse_unknown_inflation
from nestedscr.cautions import Caution
from nestedscr.errors import within
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Amount

# The rows of what policies meet on each path. The last is the expense factor times any price index.
MORTALITY_FACTOR, EXTRA_DEATHS, LAPSE_FACTOR, MASS_LAPSE, EXPENSE_FACTOR, EXPENSE_PRICES = range(6)


class PortfolioFund(BookBusiness):
    """A subclass keeps its book, and steps a year in `_step`."""

    assets: Portfolio
    """The fund's holdings, and how it invests."""
    policy_expenses: Amount = 0
    """The yearly expenses for each policy, at today's prices."""
    expense_inflation: Inflation = 0
    """The yearly growth of `policy_expenses`: a rate, or the name of one of the market's inflation risks."""

    @abstractmethod
    def _step(self, state: State, market: MarketYear, detail: bool, by_policy: bool) -> Flows: ...

    @abstractmethod
    def _stressed(self, stress: LifeStress, policies: ChosenPolicies | None) -> Self: ...

    @property
    def _has_expenses(self) -> bool:
        return self.policy_expenses > 0

    @property
    def policy_ids(self) -> tuple[str, ...]:
        return () if self.book is None else self.book.ids

    @property
    def group_pensions(self) -> tuple[bool, ...]:
        return () if self.book is None else self.book.group_pensions

    @property
    def earned_premiums(self) -> float:
        """For operational risk: a year's premiums of today's policies."""
        return 0.0 if self.book is None else float(self.book.count @ self.book.terms["premium"])

    def start(self, market: MarketYear) -> dict[str, float | Array]:
        refuse_unknown_inflation(market, self.expense_inflation, "expense_inflation")
        with within("assets"):
            return self.assets.start(market)

    def step(self, state: State, market: MarketYear) -> Flows:
        return self._step(state, market, detail=False, by_policy=False)

    def step_in_detail(self, state: State, market: MarketYear, by_policy: bool) -> Flows:
        return self._step(state, market, detail=True, by_policy=by_policy)

    def mark_to_market(self, state: State, market: MarketYear) -> None:
        self.assets.mark_to_market(state, market)

    def under_stress(self, stress: LifeStress, policies: ChosenPolicies | None) -> Business | None:
        if stress.mass_lapse:
            return after_mass_lapse(self, stress, policies)
        if self.book is None:
            return None
        applies = {"mortality": True, "expense": self._has_expenses, "lapse": self.book.can_lapse.any()}
        return self._stressed(stress, policies) if applies[stress.risk] else None

    def warnings(self) -> list[Caution]:
        return [] if self.book is None else self.book.warnings()

    def _conditions(self, market: MarketYear, paths: int) -> Array:
        """A row for each of the names at the top of this file.

        Risks that can have no effect on the fund are not read, so that the run can warn of them.
        """
        life, conditions = market.life, np.zeros((EXPENSE_PRICES + 1, paths))
        conditions[MORTALITY_FACTOR], conditions[EXTRA_DEATHS] = life.mortality_factor, life.extra_deaths
        if self.book is not None and self.book.can_lapse.any():
            conditions[LAPSE_FACTOR], conditions[MASS_LAPSE] = life.lapse_factor, life.mass_lapse
        if self._has_expenses:
            conditions[EXPENSE_FACTOR] = conditions[EXPENSE_PRICES] = life.expense_factor
        if self.policy_expenses and isinstance(self.expense_inflation, str):
            conditions[EXPENSE_PRICES] *= market.level(self.expense_inflation)
        return conditions

    def _expenses_summary(self) -> str:
        inflation = self.expense_inflation
        growth = f"with the risk {inflation}" if isinstance(inflation, str) else f"by {inflation:.2%} a year"
        return f"{self.policy_expenses:,.6g} a policy" + (f", growing {growth}" if inflation else "")


def expense_growth(book: Book, inflation: float | str, year: int) -> Array:
    """What multiplies each policy's expenses in a year, under any stress, but for a risk's price index."""
    return np.asarray(book.expense_factor * (1 + fixed_rate(inflation) + book.extra_inflation) ** year)
