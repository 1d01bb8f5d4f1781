"""What each holding is worth after an instant shock."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.business.assets.pricing import credit_of, currency_risks
from nestedscr.market.year import MarketYear


def repriced(assets: Sequence[HeldAsset], before: MarketYear, after: MarketYear) -> list[HeldAsset]:
    """Both markets are of year 0. Book values, coupons and durations stay as they were."""
    currencies = currency_risks(after)

    def growth(risk: str | None) -> float:
        return float(np.mean(after.growth(risk))) if risk else 1.0

    def price(bond: HeldAsset, market: MarketYear) -> float:
        zeros = np.ravel(market.zero_bonds(range(1, bond.years + 1), *credit_of(bond.risk, bond.rating)))
        return float(bond.coupon * zeros.sum() + zeros[-1])

    def change(asset: HeldAsset) -> float:
        if asset.kind == "bond":
            return price(asset, after) / price(asset, before)
        return growth(asset.risk if asset.kind == "index" else None)

    return [
        replace(
            asset, market_value=asset.market_value * change(asset) * growth(currencies.get(asset.currency))
        )
        for asset in assets
    ]
