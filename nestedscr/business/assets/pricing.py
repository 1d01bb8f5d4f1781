"""Holdings on today's market: the risks that they name, their values, and their risk-neutralising."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nestedscr.business.assets.holdings import HeldAsset, places
from nestedscr.business.rows.columns import raise_together
from nestedscr.inputs.text import quoted
from nestedscr.market.year import MarketYear
from nestedscr.numerics.arrays import Array

RiskAndRating = tuple[str | None, str | None]
"""A credit risk and a rating, as the market takes them."""
RISK_FREE: RiskAndRating = (None, None)

# Newton's method doubles its digits each round here, as the log of a price is almost linear in the yield.
_YIELD_ROUNDS = 12


def credit_of(risk: str | None, rating: str | None) -> RiskAndRating:
    """A rating without a risk only informs the standard formula."""
    return (risk, rating or None) if risk else RISK_FREE


def risks_of_kind(market: MarketYear, kind: str) -> list[str]:
    return [name for name, risk in market.risks.items() if risk.kind == kind]


def risk_fault(market: MarketYear, kind: str, name: str) -> str | None:
    """Why this name cannot be used, unless the market has such a risk."""
    known = risks_of_kind(market, kind)
    if name in known:
        return None
    has = f"it has {', '.join(map(quoted, known))}" if known else "add one under `market.risks`"
    return f"the market has no {kind} risk {quoted(name)}; {has}"


def credit_fault(market: MarketYear, credit: RiskAndRating) -> tuple[str, str] | None:
    """The key at fault and the reason, unless the market can price such bonds."""
    risk, rating = credit
    if risk is None:
        return None
    if reason := risk_fault(market, "credit", risk):
        return "risk", reason
    ratings = market.risks[risk].ratings
    if rating in ratings:
        return None
    problem = "it is missing" if rating is None else f"unknown rating {quoted(rating)}"
    return "rating", f"{problem}; the `scales` of {quoted(risk)} are {', '.join(ratings)}"


def currency_risks(market: MarketYear) -> dict[str, str]:
    """The market's name for each currency, by that name in capitals."""
    return {name.upper(): name for name in risks_of_kind(market, "currency")}


def priced(assets: Sequence[HeldAsset], market: MarketYear) -> tuple[HeldAsset, ...]:
    """The holdings with every value filled in, on the market as `start` sees it."""
    raise_together(list(_unknown_names(assets, market)), "holdings")
    bonds = iter(_priced_bonds([asset for asset in assets if asset.kind == "bond"], market))
    valued = (next(bonds) if asset.kind == "bond" else asset for asset in assets)
    return tuple(
        replace(asset, book_value=asset.market_value) if asset.book_value is None else asset
        for asset in valued
    )


def _unknown_names(assets: Sequence[HeldAsset], market: MarketYear) -> Iterator[str]:
    alike: dict[tuple[str, str, str, str], list[HeldAsset]] = {}
    for asset in assets:
        alike.setdefault((asset.kind, asset.risk, asset.rating, asset.currency), []).append(asset)
    faults: dict[tuple[str, str], list[HeldAsset]] = {}
    for (kind, risk, rating, currency), members in alike.items():
        if kind == "index" and (reason := risk_fault(market, "index", risk)):
            faults.setdefault(("risk", reason), []).extend(members)
        if kind == "bond" and (fault := credit_fault(market, credit_of(risk, rating))):
            faults.setdefault(fault, []).extend(members)
        if currency and currency not in currency_risks(market):
            reason = f"{risk_fault(market, 'currency', currency)}. If it is your own, set `home_currency`"
            faults.setdefault(("currency", reason), []).extend(members)
    for (key, reason), members in faults.items():
        yield f"{places(sorted(members, key=lambda asset: asset.row), key)}: {reason}"


def contractual_flows(bonds: Sequence[HeldAsset]) -> Array:
    """Coupons and redemption for 1 of nominal: a row for each bond, and a column for each year from 1."""
    left = np.array([bond.years for bond in bonds])[:, None]
    years = np.arange(1, left.max() + 1)
    return np.asarray(np.array([bond.coupon for bond in bonds])[:, None] * (years <= left) + (years == left))


def _priced_bonds(bonds: Sequence[HeldAsset], market: MarketYear) -> list[HeldAsset]:
    if not bonds:
        return []
    flows = contractual_flows(bonds) * np.array([bond.nominal for bond in bonds])[:, None]
    years = np.arange(1, flows.shape[1] + 1)
    credits = [credit_of(bond.risk, bond.rating) for bond in bonds]
    prices = {
        credit: np.array([market.zero_bond(year, *credit) for year in years.tolist()], dtype=np.float64)
        for credit in {RISK_FREE, *credits}
    }
    model_values = np.sum(flows * np.array([prices[credit] for credit in credits]), axis=1)
    worthless = [bond for bond, value in zip(bonds, model_values, strict=True) if value <= 0 < bond.nominal]
    if worthless:
        raise_together([f"{places(worthless, 'coupon')}: such coupons leave the bond no value"], "holdings")
    values = np.array([bond.market_value for bond in bonds])
    traded = market.traded_curve
    risk_free = prices[RISK_FREE] if traded is None else np.exp(traded.log_prices(years.astype(np.float64)))
    for row, bond in enumerate(bonds):
        if bond.spread is not None:
            values[row] = flows[row] @ (risk_free ** (-1 / years) + bond.spread) ** -years
    scales = np.divide(values, model_values, out=np.ones_like(values), where=model_values > 0)
    figures = zip(values.tolist(), scales.tolist(), modified_durations(flows, values).tolist(), strict=True)
    return [
        replace(bond, market_value=value, scale=scale, modified_duration=duration)
        for bond, (value, scale, duration) in zip(bonds, figures, strict=True)
    ]


def modified_durations(flows: Array, values: Array) -> Array:
    """At the annually compounded yield that gives each row of flows its value; 0 where it has none."""
    durations, has_value = np.zeros_like(values), values > 0
    flows, values = flows[has_value], values[has_value]
    years, force = np.arange(1, flows.shape[1] + 1), np.zeros_like(values)
    for _ in range(_YIELD_ROUNDS):
        # A wrong unit can give a yield whose discount factors overflow in years in which nothing is paid.
        discounted = flows * np.exp(-np.outer(force, years) * (flows != 0))
        price = discounted.sum(axis=1)
        mean_years = discounted @ years / price
        force += np.log(price / values) / mean_years
    durations[has_value] = mean_years * np.exp(-force)
    return durations
