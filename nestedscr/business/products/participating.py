"""The participating contract of Bauer, Kiesel, Kling and Russ (2006)."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import PrivateAttr

from nestedscr.business.base import Business, Flows, LifeStress, MarketYear, State
from nestedscr.business.products.bonus import BonusChoice, MinimumBonus
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Amount, PositiveAmount, Rate, Share, Term


class Participating(Business):
    """An account L, paid out at `term` and backed by assets A = (1 + reserve_quota) L in the risky asset.

    Each year L grows by the guarantee and a bonus, shareholders take a dividend, and they pay in whatever
    keeps A at least L. Then lapses leave both sides and the premium joins both.
    """

    model: Literal["participating"] = "participating"
    account: PositiveAmount
    """The policyholders' account today."""
    reserve_quota: Share
    """The assets above the account today, as a share of it."""
    term: Term
    """Years until the account is paid out."""
    guarantee: Rate
    """The least rate credited each year."""
    participation: Share
    """The policyholders' least share of the book earnings."""
    book_share: Share
    """The share of the market return that is booked as earnings."""
    bonus: BonusChoice = MinimumBonus()
    """How the bonus and the dividend are set."""
    premium: Amount = 0
    """Paid in at the end of each year but the last."""
    lapse_rate: Share = 0
    """The share of the account that is paid out at the end of each year."""

    _mass_lapse: float = PrivateAttr(0.0)

    @property
    def earned_premiums(self) -> float:
        return self.premium

    def start(self, market: MarketYear) -> dict[str, float]:
        return {"assets": (1 + self.reserve_quota) * self.account, "account": self.account}

    def step(self, state: State, market: MarketYear) -> Flows:
        assets, account = state["assets"], state["account"]
        policyholders: Array | float = 0.0
        if market.year == 1 and self._mass_lapse:
            # They leave today, so what they take is carried to the year's end as cash.
            policyholders = _withdraw(state, self._mass_lapse * account) * market.cash_growth
        terms = (self.guarantee, self.participation, self.book_share)
        shareholders: Array | float = 0.0
        if self._mass_lapse < 1:
            shareholders = self.bonus.credit(assets, account, market.equity_growth, terms)
        else:
            # The legal floor would share the reserve's earnings with policyholders who have all left.
            assets *= market.equity_growth
        if market.year == self.term:
            policyholders = policyholders + _withdraw(state, account.copy())
        elif self.lapse_rate or self.premium:
            premium = (1 - self._mass_lapse) * self.premium
            policyholders = policyholders + _withdraw(state, self.lapse_rate * account - premium)
        return Flows(policyholders, shareholders)

    def mark_to_market(self, state: State, market: MarketYear) -> None:
        state["assets"] *= market.equity_growth

    def under_stress(self, stress: LifeStress, policies: NDArray[np.bool_] | None) -> Business | None:
        # A contract with no lapse rate is one that cannot be surrendered.
        if stress.risk != "lapse" or not self.lapse_rate:
            return None
        if policies is not None and not policies.any():
            return self
        rate = min(max(stress.factor * self.lapse_rate, self.lapse_rate - stress.largest_fall), 1.0)
        stressed = self.model_copy(update={"lapse_rate": rate})
        stressed._mass_lapse = self._mass_lapse + stress.mass_lapse * (1 - self._mass_lapse)
        return stressed

    def summary(self) -> dict[str, str]:
        terms = f"{self.term} years, {self.bonus.rule} bonus, guarantee {self.guarantee:.2%}"
        assets = (1 + self.reserve_quota) * self.account
        return {
            "Business": f"participating, {terms}",
            "Account": f"{self.account:,.2f}, backed by assets of {assets:,.2f}",
        }


def _withdraw(state: State, amount: Array) -> Array:
    state["assets"] -= amount
    state["account"] -= amount
    return amount
