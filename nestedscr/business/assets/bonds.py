"""Single risk-free coupon bonds, for the products that keep no portfolio."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from nestedscr.business.assets.holdings import HeldAsset, simple_holding
from nestedscr.business.assets.pricing import contractual_flows, modified_durations
from nestedscr.market.year import MarketYear
from nestedscr.numerics.arrays import Array


def bond_factors(market: MarketYear, maturities: Collection[int]) -> dict[int, tuple[Array, Array]]:
    """For each maturity: the price of 1 a year in arrears until then, and of 1 paid then."""
    annuity, price = np.zeros_like(market.cash_growth), np.ones_like(market.cash_growth)
    factors = {0: (annuity, price)}
    for years in range(1, max(maturities, default=0) + 1):
        price = market.zero_bond(years)
        annuity = annuity + price
        if years in maturities:
            factors[years] = (annuity, price)
    return factors


def bond_holding(name: str, value: float, nominal: float, coupon: float, years: int) -> HeldAsset:
    bond = replace(simple_holding(name, "bond", value), nominal=nominal, coupon=coupon, years=years)
    (duration,) = modified_durations(nominal * contractual_flows([bond]), np.array([value])).tolist()
    return replace(bond, modified_duration=duration)
