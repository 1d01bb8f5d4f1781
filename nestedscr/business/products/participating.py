"""The participating contract of Bauer, Kiesel, Kling and Russ (2006)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from nestedscr.business.assets.holdings import HeldAsset, simple_holding
from nestedscr.business.base import Business, ChosenPolicies, Flows, LifeStress, MarketYear, State
from nestedscr.business.mass_lapse import after_mass_lapse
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

    @property
    def earned_premiums(self) -> float:
        return self.premium

    def start(self, market: MarketYear) -> dict[str, float]:
        return {"assets": (1 + self.reserve_quota) * self.account, "account": self.account}

    def list_holdings(self, market: MarketYear) -> list[HeldAsset]:
        return [simple_holding("equity", "index", self.start(market)["assets"], "equity")]

    def start_after_falls(self, market: MarketYear, falls: Sequence[float]) -> dict[str, float]:
        state, (fall,) = self.start(market), falls
        return state | {"assets": state["assets"] * (1 - fall)}

    def step(self, state: State, market: MarketYear) -> Flows:
        assets, account = state["assets"], state["account"]
        shareholders: Array | float = 0.0
        if self.account:
            terms = (self.guarantee, self.participation, self.book_share)
            shareholders = self.bonus.credit(assets, account, market.equity_growth, terms)
        else:
            # After a mass lapse of everybody, the legal floor would share the reserve's earnings with nobody.
            assets *= market.equity_growth
        if market.year == self.term:
            return Flows(_withdraw(state, account.copy()), shareholders)
        if self.lapse_rate or self.premium:
            lapsing = self._lapse_rate(market, market.year) * account
            return Flows(_withdraw(state, lapsing - self.premium), shareholders)
        return Flows(0.0, shareholders)

    def _lapse_rate(self, market: MarketYear, year: int) -> Array | float:
        """Under the life risks, none of which touches a contract that cannot be surrendered."""
        if not self.lapse_rate or year == self.term:
            return 0.0
        rate: Array | float = np.minimum(self.lapse_rate * market.life.lapse_factor, 1.0)
        return rate + market.life.first_year_mass_lapse * (1 - rate) if year == 1 else rate

    def step_in_detail(self, state: State, market: MarketYear, by_policy: bool) -> Flows:
        """Benefits are guaranteed as far as an account that never got a bonus would have paid them."""
        flows, is_last = self.step(state, market), market.year == self.term
        *earlier_rates, rate = (self._lapse_rate(market, year) for year in range(1, market.year + 1))
        without_bonuses: Array | float = (1 + self.guarantee) * self.account
        for earlier_rate in earlier_rates:
            without_bonuses = (1 + self.guarantee) * ((1 - earlier_rate) * without_bonuses + self.premium)
        guaranteed, premium = (without_bonuses, 0.0) if is_last else (rate * without_bonuses, self.premium)
        return replace(
            flows, discretionary_benefits=flows.policyholders + premium - guaranteed, premiums=premium
        )

    def mark_to_market(self, state: State, market: MarketYear) -> None:
        state["assets"] *= market.equity_growth

    def under_stress(self, stress: LifeStress, policies: ChosenPolicies | None) -> Business | None:
        if stress.mass_lapse:
            return after_mass_lapse(self, stress, policies)
        # A contract with no lapse rate is one that cannot be surrendered.
        if stress.risk != "lapse" or not self.lapse_rate:
            return None
        if policies is not None and not policies.any():
            return self
        rate = min(max(stress.factor * self.lapse_rate, self.lapse_rate - stress.largest_fall), 1.0)
        return self.model_copy(update={"lapse_rate": rate})

    def lapse_at_once(self, state: State, share: float, policies: ChosenPolicies | None) -> Flows:
        return Flows(_withdraw(state, _share_leaving(share, policies) * state["account"]), 0.0)

    def remaining_after_lapse(self, share: float, policies: ChosenPolicies | None) -> Business:
        staying = 1 - _share_leaving(share, policies)
        return self.model_copy(update={"account": staying * self.account, "premium": staying * self.premium})

    def made_paid_up(self, shares: Array) -> Business | None:
        if not (self.premium and self.lapse_rate):
            return None
        return self.model_copy(update={"premium": (1 - float(shares[0])) * self.premium})

    def summary(self) -> dict[str, str]:
        terms = f"{self.term} years, {self.bonus.rule} bonus, guarantee {self.guarantee:.2%}"
        assets = (1 + self.reserve_quota) * self.account
        return {
            "Business": f"participating, {terms}",
            "Account": f"{self.account:,.2f}, backed by assets of {assets:,.2f}",
        }


def _share_leaving(share: float, policies: ChosenPolicies | None) -> float:
    """The whole contract counts as one policy."""
    return share if policies is None or policies.any() else 0.0


def _withdraw(state: State, amount: Array) -> Array:
    state["assets"] -= amount
    state["account"] -= amount
    return amount
