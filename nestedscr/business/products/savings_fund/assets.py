"""The pool of assets: equity, cash and one coupon bond."""

import math
from collections.abc import Sequence

import numpy as np

from nestedscr.business.assets.bonds import bond_factors, bond_holding
from nestedscr.business.assets.holdings import HeldAsset, simple_holding
from nestedscr.business.base import MarketYear, State
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import kernel
from nestedscr.parameters import Amount, Parameters, PositiveAmount, Term


class Bond(Parameters):
    """A bond with annual coupons, at the rate that gives it this value on today's curve."""

    nominal: PositiveAmount
    """What it repays."""
    value: PositiveAmount
    """Its market value today."""
    term: Term
    """Years to its maturity, and of each bond that replaces it."""

    def coupon_and_annuity(self, market: MarketYear) -> tuple[Array, Array]:
        """The coupon rate that gives the bond its value in this market, and the price of 1 in coupons."""
        annuity, price = bond_factors(market, [self.term])[self.term]
        return (self.value / self.nominal - price) / annuity, annuity


class Assets(Parameters):
    """Market values today."""

    equity: Amount = 0
    """In the risky asset."""
    cash: Amount = 0
    """In the bank account. When the bond matures, cash above this amount buys the next."""
    bond: Bond | None = None
    """The coupon bond."""

    @property
    def total(self) -> float:
        return self.equity + self.cash + (self.bond.value if self.bond else 0.0)

    def last_maturity(self, years: int) -> int:
        """Of the bonds that are held within so many years."""
        return 0 if self.bond is None else math.ceil(years / self.bond.term) * self.bond.term

    def start(self, market: MarketYear) -> dict[str, float]:
        state = {"assets": self.total, "equity": self.equity, "cash": self.cash}
        if self.bond is None:
            return state | {"bond": 0.0, "nominal": 0.0}
        coupon = float(self.bond.coupon_and_annuity(market)[0])
        return state | {"bond": self.bond.value, "nominal": self.bond.nominal, "coupon": coupon}

    def list_holdings(self, market: MarketYear) -> list[HeldAsset]:
        held = [
            simple_holding("equity", "index", self.equity, "equity"),
            simple_holding("cash", "cash", self.cash),
        ]
        if (bond := self.bond) is not None:
            held.append(
                bond_holding("bond", bond.value, bond.nominal, self.start(market)["coupon"], bond.term)
            )
        return held

    def start_after_falls(self, market: MarketYear, falls: Sequence[float]) -> dict[str, float]:
        state = self.start(market)
        for names, fall in zip((["equity"], ["cash"], ["bond", "nominal"]), falls, strict=False):
            state |= {name: state[name] * (1 - fall) for name in names}
        return state | {"assets": state["equity"] + state["cash"] + state["bond"]}

    def earn(self, state: State, market: MarketYear) -> Array:
        """Grow the assets, take coupon and redemption into cash, and return the log return."""
        state["equity"] *= market.equity_growth
        state["cash"] *= market.cash_growth
        if self.bond is not None:
            state["cash"] += state["coupon"] * state["nominal"]
            if years_left := -market.year % self.bond.term:
                state["bond"] = state["nominal"] * _price(state, market, years_left)
            else:
                state["cash"] += state["nominal"]
                state["nominal"][:] = state["bond"][:] = 0.0
        return np.log(_growth(state["assets"], state["equity"], state["cash"], state["bond"]))

    def pay(self, state: State, due: Array) -> Array:
        """From cash, then by sales, then from shareholders, whose flow it returns."""
        return _pay(due, state["assets"], state["equity"], state["cash"], state["bond"], state["nominal"])

    def reinvest(self, state: State, market: MarketYear) -> None:
        if self.bond is not None and market.year % self.bond.term == 0:
            price = _price(state, market, self.bond.term)
            # A bond with a negative coupon can have no value left, and then nobody buys it.
            state["bond"] = np.maximum(state["cash"] - self.cash, 0.0) * (price > 0)
            state["nominal"] = state["bond"] / np.where(price > 0, price, 1.0)
            state["cash"] -= state["bond"]

    def shock(self, state: State, market: MarketYear) -> None:
        state["equity"] *= market.equity_growth
        if self.bond is not None:
            # As a gain or loss, so that no shock changes no bit.
            coupon, annuity = self.bond.coupon_and_annuity(market)
            state["bond"] += state["nominal"] * (state["coupon"] - coupon) * annuity
        state["assets"] = state["equity"] + state["cash"] + state["bond"]

    def summary(self) -> str:
        text = f"{self.total:,.2f}: equity {self.equity:,.2f}, cash {self.cash:,.2f}"
        if self.bond is None:
            return text
        return (
            f"{text}, a {self.bond.term}-year bond {self.bond.value:,.2f} (nominal {self.bond.nominal:,.2f})"
        )


def _price(state: State, market: MarketYear, years: int) -> Array:
    annuity, price = bond_factors(market, [years])[years]
    return state["coupon"] * annuity + price


@kernel
def _growth(before: Array, equity: Array, cash: Array, bond: Array) -> Array:
    growth = np.empty(before.size)
    for i in range(before.size):
        now = equity[i] + cash[i] + bond[i]
        growth[i] = now / before[i] if min(now, before[i]) > 0 else 1.0
    return growth


@kernel
def _pay(due: Array, assets: Array, equity: Array, cash: Array, bond: Array, nominal: Array) -> Array:
    shareholders, kept = np.empty(due.size), np.empty(due.size)
    for i in range(due.size):
        short, saleable = max(due[i] - cash[i], 0.0), max(equity[i] + bond[i], 0.0)
        cash[i] = max(cash[i] - due[i], 0.0)
        kept[i] = max(1 - short / saleable, 0.0) if saleable > 0 else 1.0
        shareholders[i] = min(saleable - short, 0.0)
    for i in range(due.size):
        equity[i] *= kept[i]
        bond[i] *= kept[i]
        nominal[i] *= kept[i]
        assets[i] = equity[i] + cash[i] + bond[i]
    return shareholders
