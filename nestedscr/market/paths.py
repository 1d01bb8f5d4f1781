"""A block of market paths, and the view of one year of it that a business gets."""

from typing import cast

import numpy as np

from nestedscr.market.economy import Economy
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.vector_maths import exponential


class MarketYear:
    """One year of the market, as arrays over paths. It holds only during the call that it is passed to."""

    __slots__ = ("_cash_growth", "_paths", "equity_growth", "year")

    def __init__(self, paths: "MarketPaths", equity_growth: Array) -> None:
        self._paths = paths
        self._cash_growth: Array | None = None
        self.year = paths.year
        """Year t runs from t - 1 to t. Today, and an instant shock, are year 0."""
        self.equity_growth = equity_growth
        """What 1 in the risky asset has grown to over the year."""

    @property
    def cash_growth(self) -> Array:
        """What 1 in the bank account has grown to over the year."""
        if self._cash_growth is None:
            self._cash_growth = exponential(self._paths.integral)
        return self._cash_growth

    def zero_bond(self, years: float) -> Array:
        """The price at the year's end of 1 paid `years` later."""
        return self._paths.economy.zero_bonds(self.year, years, self._paths.factors)


class Today(MarketYear):
    """Year 0 as `start` sees it. There are no paths yet, so every figure is a plain number."""

    __slots__ = ()

    def __init__(self, economy: Economy) -> None:
        one = cast(Array, np.float64(1))
        super().__init__(MarketPaths.from_today(economy, 1), one)
        self._cash_growth = one

    def zero_bond(self, years: float) -> Array:
        return cast(Array, super().zero_bond(years)[0])


class MarketPaths:
    """The rate factors of a block of paths at the end of `year`, stepped in place."""

    def __init__(self, economy: Economy, year: int, factors: Array) -> None:
        self.economy = economy
        self.year = year
        self.factors = factors
        self._interest = np.zeros((2, factors.shape[1]))
        self.integral: Array = self._interest[0]
        """Of the short rate over the last year."""
        self.log_discount: Array = self._interest[1]

    @classmethod
    def from_today(cls, economy: Economy, paths: int) -> "MarketPaths":
        return cls(economy, 0, np.repeat(economy.initial_factors[:, None], paths, axis=1))

    def advance(self, draws: Draws, real_world: bool = False) -> MarketYear:
        economy, equity = self.economy, self.economy.market.equity
        self.year += 1
        shift = economy.shift(self.year) - economy.shift(self.year - 1)
        economy.steppers[real_world](self.factors, self._interest, draws[0], draws[equity.draws :], shift)
        return MarketYear(self, equity.growth(self.integral, draws, real_world))

    def discount(self) -> Array:
        """The discount factor from the end of this year back to where the paths began."""
        return exponential(self.log_discount)

    def risk_drivers(self, market: MarketYear) -> dict[str, Array]:
        """What describes the year just ended. Without rate risk, cash grows alike on every path."""
        rates = self.rate_drivers()
        cash = {"cash_growth": market.cash_growth} if rates else {}
        return {"equity": market.equity_growth} | rates | cash

    def rate_drivers(self) -> dict[str, Array]:
        """The short rate, with the last year's mean shift, and any second factor."""
        if not len(self.factors):
            return {}
        shift = self.economy.shift(self.year) - self.economy.shift(max(self.year - 1, 0))
        others = {f"rate_factor_{number}": row.copy() for number, row in enumerate(self.factors[1:], 2)}
        return {"rate": self.factors.sum(axis=0) + shift} | others
