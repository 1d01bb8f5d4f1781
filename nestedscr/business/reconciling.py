"""The totals and the warnings of every portfolio in a business. They need the market, which prices bonds."""

from collections.abc import Iterator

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
        for caution in portfolio.warnings(Today(Economy(market)))
    ]


def _portfolios(business: Business) -> Iterator[tuple[str, Portfolio]]:
    """Each with the name of its fund, if the business is a company."""
    for name, fund in funds_by_name(business).items():
        for portfolio in fund.find_portfolios().values():
            yield name, portfolio
