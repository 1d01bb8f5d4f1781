"""What the with-profit and the non-profit fund share: a portfolio, a book of policies, and their expenses."""

import numpy as np

from nestedscr.business.assets.portfolio import Portfolio
from nestedscr.business.base import MarketYear, State
from nestedscr.business.policies.book import Book
from nestedscr.business.policies.inflation import RateOrIndex, fixed_rate, refuse_unknown_inflation
from nestedscr.business.products.book_business import BookBusiness
from nestedscr.errors import within
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Amount

# The rows of what policies meet on each path. The last is the expense factor times any price index.
MORTALITY_FACTOR, EXTRA_DEATHS, LAPSE_FACTOR, MASS_LAPSE, EXPENSE_FACTOR, EXPENSE_PRICES = range(6)


class PortfolioFund(BookBusiness):
    """Its policies are backed by a `Portfolio`, and each has yearly expenses."""

    assets: Portfolio
    """The fund's holdings, and how it invests."""
    policy_expenses: Amount = 0
    """The yearly expenses for each policy, at today's prices."""
    expense_inflation: RateOrIndex = 0
    """The yearly growth of `policy_expenses`: a rate, or the name of one of the market's inflation risks."""

    @property
    def _has_expenses(self) -> bool:
        return self.policy_expenses > 0

    @property
    def earned_premiums(self) -> float:
        """For operational risk: a year's premiums of today's policies."""
        return 0.0 if self.book is None else float(self.book.count @ self.book.terms["premium"])

    def start(self, market: MarketYear) -> dict[str, float | Array]:
        refuse_unknown_inflation(market, self.expense_inflation, "expense_inflation")
        with within("assets"):
            return self.assets.start(market)

    def mark_to_market(self, state: State, market: MarketYear) -> None:
        self.assets.mark_to_market(state, market)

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
