"""The prices from which coupon bonds are valued."""

from collections.abc import Collection

import numpy as np

from nestedscr.business.base import MarketYear
from nestedscr.numerics.arrays import Array


def bond_factors(market: MarketYear, maturities: Collection[int]) -> dict[int, tuple[Array, Array]]:
    """For each maturity: the price of 1 a year in arrears until then, and of 1 paid then."""
    annuity, price = np.zeros_like(market.equity_growth), np.ones_like(market.equity_growth)
    factors = {0: (annuity, price)}
    for years in range(1, max(maturities, default=0) + 1):
        price = market.zero_bond(years)
        annuity = annuity + price
        if years in maturities:
            factors[years] = (annuity, price)
    return factors
