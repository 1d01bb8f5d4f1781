"""Totals of priced holdings for the user to check against the ledger, and holdings that look wrong."""

import math
from collections.abc import Iterator, Sequence

from nestedscr.business.assets.holdings import HeldAsset, places
from nestedscr.cautions import Caution

# A spread of one point that the model lacks takes a fifth off a bond with a duration of 20 years.
_USUAL_SCALES = (0.8, 1.25)
# Shares bought decades ago can be worth ten times their cost, while a slip of unit is 100 or 1,000 times.
_MOST_VALUE_RATIO = 50


def totals_by_kind(assets: Sequence[HeldAsset]) -> dict[str, str]:
    """All holdings; the bonds, in all and by rating; each index; cash; and each foreign currency."""
    bonds = [asset for asset in assets if asset.kind == "bond"]
    groups: dict[str, list[HeldAsset]] = {"Assets": list(assets), "Bonds": bonds}
    for bond in sorted(bonds, key=lambda bond: (bond.risk, bond.rating)):
        groups.setdefault(f"Bonds, {bond.risk or 'risk-free'} {bond.rating}".strip(), []).append(bond)
    for asset in sorted(assets, key=lambda asset: (asset.kind == "cash", asset.risk)):
        if asset.kind != "bond":
            groups.setdefault("Cash" if asset.kind == "cash" else f"Index {asset.risk}", []).append(asset)
    for asset in sorted(assets, key=lambda asset: asset.currency):
        if asset.currency:
            groups.setdefault(f"Held in {asset.currency}", []).append(asset)
    return {label: _totals(members) for label, members in groups.items() if members}


def _totals(assets: Sequence[HeldAsset]) -> str:
    market = math.fsum(asset.market_value for asset in assets)
    figures = [f"market {market:,.2f}", f"book {math.fsum(asset.book_value or 0 for asset in assets):,.2f}"]
    if all(asset.kind == "bond" for asset in assets):
        figures.append(f"nominal {math.fsum(asset.nominal for asset in assets):,.2f}")
        if market > 0:
            duration = math.fsum(asset.market_value * asset.modified_duration for asset in assets) / market
            figures.append(f"modified duration {duration:.2f}")
    return f"{', '.join(figures)}; {len(assets):,} holding{'s' * (len(assets) > 1)}"


def doubtful_holdings(assets: Sequence[HeldAsset]) -> Iterator[Caution]:
    bonds = [asset for asset in assets if asset.kind == "bond"]
    low, high = _USUAL_SCALES
    if scaled := [bond for bond in bonds if bond.spread is None and not low <= bond.scale <= high]:
        yield Caution(
            "bond_scale",
            f"{places(scaled, 'market_value')}: the market value is {_span([b.scale for b in scaled])} times "
            "the model's price, and the bond's flows are scaled by as much; check the units of `nominal`, "
            "`coupon` and `market_value`, and the bond's `risk`",
        )
    ratios = [
        (asset, asset.book_value / asset.market_value)
        for asset in assets
        if asset.book_value and asset.market_value
    ]
    if apart := [pair for pair in ratios if not 1 / _MOST_VALUE_RATIO <= pair[1] <= _MOST_VALUE_RATIO]:
        yield Caution(
            "book_value_unit",
            f"{places([asset for asset, _ in apart], 'book_value')}: the book value is "
            f"{_span([ratio for _, ratio in apart])} times the market value; are the two in the same unit?",
        )
    rated = [bond for bond in bonds if bond.rating and not bond.risk]
    if len({bond.rating for bond in rated}) > 1 and not any(bond.risk for bond in bonds):
        yield Caution(
            "rating_without_risk",
            f"{places(rated, 'rating')}: these bonds have ratings but no `risk`, so all are projected as "
            "risk-free; give `risk` for those whose spreads can move",
        )


def _span(ratios: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:,.4g}" for end in (min(ratios), max(ratios))))
