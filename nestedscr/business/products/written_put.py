"""The writer of one European put."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from nestedscr.business.assets.holdings import HeldAsset, simple_holding
from nestedscr.business.base import Business, ChosenPolicies, Flows, LifeStress, MarketYear, State
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import kernel
from nestedscr.parameters import Amount, PositiveAmount, Term


class WrittenPut(Business):
    """Holds cash, and pays max(strike - spot, 0) at `term`.

    With flat rates and Black-Scholes its own funds and SCR have closed forms, which makes it the yardstick
    for estimators.
    """

    model: Literal["written_put"] = "written_put"
    spot: PositiveAmount
    """Today's price of the risky asset."""
    strike: PositiveAmount
    """The put's strike."""
    term: Term
    """Years to expiry."""
    cash: Amount = 0
    """The writer's assets today."""

    def start(self, market: MarketYear) -> dict[str, float]:
        return {"assets": self.cash, "spot": self.spot}

    def list_holdings(self, market: MarketYear) -> list[HeldAsset]:
        """The put is a liability, which only a shock to the market moves."""
        return [simple_holding("cash", "cash", self.cash)]

    def start_after_falls(self, market: MarketYear, falls: Sequence[float]) -> dict[str, float]:
        (fall,) = falls
        return self.start(market) | {"assets": self.cash * (1 - fall)}

    def step(self, state: State, market: MarketYear) -> Flows:
        _grow(state["assets"], market.cash_growth, state["spot"], market.equity_growth)
        if market.year < self.term:
            return Flows(0.0, 0.0, discretionary_benefits=0.0)
        payoff = np.maximum(self.strike - state["spot"], 0.0)
        state["assets"] -= payoff
        return Flows(payoff, 0.0, discretionary_benefits=0.0)

    def mark_to_market(self, state: State, market: MarketYear) -> None:
        state["spot"] *= market.equity_growth

    def under_stress(self, stress: LifeStress, policies: ChosenPolicies | None) -> None:
        return None

    def summary(self) -> dict[str, str]:
        return {
            "Business": f"a written put on {self.spot:,.2f}, struck at {self.strike:,.2f}, {self.term} years",
            "Cash": f"{self.cash:,.2f}",
        }


@kernel
def _grow(cash: Array, cash_growth: Array, spot: Array, equity_growth: Array) -> None:
    for i in range(cash.size):
        cash[i] *= cash_growth[i]
        spot[i] *= equity_growth[i]
