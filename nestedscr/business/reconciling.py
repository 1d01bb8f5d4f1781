"""The totals and the warnings of every portfolio in a business. They need the market, which prices bonds."""

from collections.abc import Iterator

from nestedscr.business.assets.holdings import places
from nestedscr.business.assets.portfolio import Portfolio
from nestedscr.business.base import Business
from nestedscr.business.company import funds_by_name
from nestedscr.cautions import Caution
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.year import Today


def holdings_summaries(business: Business, market: Market) -> dict[str, dict[str, str]]:
    """A titled section of facts for each portfolio."""
    return {
        f"assets of {fund}" if fund else "assets": portfolio.summary(Today(Economy(market)))
        for fund, portfolio in _portfolios(business)
    }


def holdings_warnings(business: Business, market: Market) -> list[Caution]:
    return [
        caution.about(f"the fund {fund}") if fund else caution
        for fund, portfolio in _portfolios(business)
        for caution in _warnings_of(portfolio, market)
    ]


def _warnings_of(portfolio: Portfolio, market: Market) -> Iterator[Caution]:
    today, curve = Today(Economy(market)), market.rates.fitted_curve
    yield from portfolio.warnings(today)
    if curve is None or not curve.adjustment:
        return
    if bonds := [asset for asset in portfolio.priced_holdings(today) if asset.spread is not None]:
        value = sum(bond.market_value for bond in bonds)
        duration = sum(bond.market_value * bond.modified_duration for bond in bonds) / (value or 1)
        yield Caution(
            "spread_over_adjustment",
            f"{places(bonds, 'spread')}: the spread is added to a curve with a volatility adjustment of "
            f"{1e4 * curve.adjustment:.0f} bp, which changes these bonds' value by about "
            f"{-curve.adjustment * duration:+.1%}; if it is a spread over the "
            "risk-free rates, take the adjustment off it, or give `market_value`",
        )


def _portfolios(business: Business) -> Iterator[tuple[str, Portfolio]]:
    """Each with the name of its fund, if the business is a company."""
    for name, fund in funds_by_name(business).items():
        for portfolio in fund.find_portfolios().values():
            yield name, portfolio
