"""The fund whose units the policyholders own."""

import math
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from nestedscr.business.assets.bonds import bond_factors, bond_holding
from nestedscr.business.assets.holdings import HeldAsset, simple_holding
from nestedscr.business.base import MarketYear
from nestedscr.errors import InputError
from nestedscr.market.market import unknown_risk
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Parameters, Share, Term


class Fund(Parameters):
    """Fixed weights that add up to 1, to which the fund is rebalanced at the end of each year."""

    equity: Share = 0
    """The weight of the risky asset."""
    indices: dict[str, Share] = Field(default_factory=dict)
    """The weight of each further index, by its name under `market.risks`."""
    cash: Share = 0
    """The weight of the bank account."""
    bonds: dict[Term, Share] = Field(default_factory=dict)
    """For each maturity in years, the weight of new par bonds with annual coupons."""

    @model_validator(mode="after")
    def _weights_add_up(self) -> Self:
        total = math.fsum([self.equity, *self.indices.values(), self.cash, *self.bonds.values()])
        if abs(total - 1) > 1e-6:
            kinds = "equity, indices, cash and bonds" if self.indices else "equity, cash and bonds"
            raise InputError(f"the weights of {kinds} add up to {total * 100:g}%, not 100%")
        return self

    @property
    def maturities(self) -> list[int]:
        return sorted(years for years, weight in self.bonds.items() if weight)

    @property
    def _index_rows(self) -> list[tuple[int, str]]:
        """Each further index with its row of the holdings, which follow those of the bonds."""
        return list(
            enumerate((name for name, weight in self.indices.items() if weight), 2 + len(self.maturities))
        )

    def weights(self) -> Array:
        """Of equity, cash, each maturity and each index; scaled to 1 exactly, or the fund would leak."""
        bonds = [self.bonds[years] for years in self.maturities]
        weights = np.array(
            [self.equity, self.cash, *bonds, *(self.indices[name] for _, name in self._index_rows)]
        )
        return np.asarray(weights / weights.sum())

    def start(self, market: MarketYear) -> dict[str, Array]:
        """What 1 in the fund holds: equity, cash and each bond's nominal; and the bonds' coupon rates."""
        for name in self.indices:
            if name not in market.risks:
                raise unknown_risk(name, market.risks, ("fund", "indices", name))
            if market.risks[name].kind != "index":
                raise InputError(
                    f"the risk {name} is no index, so no fund can hold it", ("fund", "indices", name)
                )
        coupons = _par_coupons(self.maturities, bond_factors(market, self.maturities))
        return {"holdings": self.weights()} | ({"coupons": np.array(coupons)} if coupons else {})

    def list_holdings(self, market: MarketYear, value: float) -> list[HeldAsset]:
        """Of a fund that is worth `value`, in the order of `weights`."""
        equity, cash, *others = (value * self.weights()).tolist()
        coupons = _par_coupons(self.maturities, bond_factors(market, self.maturities))
        held = [
            simple_holding("fund equity", "index", equity, "equity"),
            simple_holding("fund cash", "cash", cash),
        ]
        for years, coupon, amount in zip(self.maturities, coupons, others, strict=False):
            held.append(bond_holding(f"fund {years}-year bonds", amount, amount, float(coupon), years))
        held += [
            simple_holding(f"fund {name}", "index", others[row - 2], name) for row, name in self._index_rows
        ]
        return [replace(holding, is_unit_linked=True) for holding in held]

    def grow(self, state: dict[str, Array], market: MarketYear, rebalance: bool) -> Array:
        """What 1 in the fund has grown to over the year."""
        holdings, maturities = state["holdings"], self.maturities
        growth: Array = holdings[0] * market.equity_growth if self.equity else np.zeros_like(holdings[0])
        for row, name in self._index_rows:
            growth += holdings[row] * market.growth(name)
        if self.cash:
            growth += holdings[1] * market.cash_growth
        factors = bond_factors(market, [years - 1 for years in maturities] + maturities * rebalance)
        for row, years in enumerate(maturities):
            annuity, price = factors[years - 1]
            growth += holdings[2 + row] * (state["coupons"][row] * (1 + annuity) + price)
        if rebalance:
            for row, coupon in enumerate(_par_coupons(maturities, factors)):
                state["coupons"][row] = coupon
            if market.year == 1:
                # Only an instant shock moves the holdings from the weights at a year's start.
                holdings[:] = self.weights()[:, None]
        return growth

    def shock(self, state: dict[str, Array], market: MarketYear) -> Array:
        """The fund's growth in an instant. It keeps what it holds until the year's end."""
        holdings, factors = state["holdings"], bond_factors(market, self.maturities)
        # As gains and losses, so that no shock changes no bit.
        growth = 1 + holdings[0] * (market.equity_growth - 1)
        for row, coupon in enumerate(_par_coupons(self.maturities, factors)):
            growth += holdings[2 + row] * (state["coupons"][row] - coupon) * factors[self.maturities[row]][0]
        holdings[0] *= market.equity_growth
        for row, name in self._index_rows:
            growth += holdings[row] * (market.growth(name) - 1)
            holdings[row] *= market.growth(name)
        holdings /= np.where(growth > 0, growth, 1.0)
        return np.asarray(growth)

    def summary(self) -> str:
        parts = [("equity", self.equity), *self.indices.items(), ("cash", self.cash)]
        parts += [(f"{years}-year bonds", self.bonds[years]) for years in self.maturities]
        return ", ".join(f"{weight * 100:g}% {name}" for name, weight in parts if weight)


def _par_coupons(maturities: list[int], factors: dict[int, tuple[Array, Array]]) -> list[Array]:
    return [(1 - factors[years][1]) / factors[years][0] for years in maturities]
