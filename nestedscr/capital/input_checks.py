"""Whether the `capital` section suits the market and the business that it stands beside."""

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.business.base import Business
from nestedscr.capital.curves import RateStress, StressedCurve, TodaysCurve
from nestedscr.capital.exposures import exposed_funds
from nestedscr.capital.ratings import credit_step
from nestedscr.capital.section import Capital
from nestedscr.capital.stresses import needed_stresses
from nestedscr.errors import InputError
from nestedscr.market.market import Market, unknown_risk
from nestedscr.market.scenario_files.risk_neutral import SAME_STRESS


def check_inputs(capital: Capital, market: Market, business: Business) -> None:
    """Raise InputError for what would otherwise stop the run only after its estimators."""
    _check_stressed_sets(capital, market)
    for name in capital.replaces:
        if name not in market.risks:
            raise unknown_risk(name, market.risks, ("capital", "replaces", name))
    if capital.risk_corrected_spread is not None and (
        market.rates.fitted_curve is None or market.stored_sets
    ):
        message = "a volatility adjustment needs rates that are simulated from a `curve`"
        raise InputError(message, ("capital", "risk_corrected_spread"))
    ratings = {treaty.rating for treaty in capital.balance_sheet.reinsurance}
    for fund in exposed_funds(market, business):
        ratings |= {asset.rating for asset in fund.holdings or () if _needs_step(capital, asset)}
    for rating in sorted(filter(None, ratings)):
        credit_step(rating, capital.ratings)


def _needs_step(capital: Capital, asset: HeldAsset) -> bool:
    """Whether a charge that is not typed in depends on the holding's rating."""
    needs = {"bond": ["spread"], "cash": ["default"]}.get(asset.kind, [])
    needs += ["concentration"] if asset.issuer and asset.kind != "cash" else []
    return asset.asset_class != "government" and any(name not in capital.typed_charges for name in needs)


def _check_stressed_sets(capital: Capital, market: Market) -> None:
    """A vendor's set serves the stress whose curve it starts from. One that serves none is a mistake."""
    sets, curve = market.stored_sets, market.rates.fitted_curve
    for key in sets.stressed if sets and curve else ():
        assert sets is not None and curve is not None
        stresses = (named.get(key) for named in needed_stresses(capital).values())
        curves = [
            StressedCurve(TodaysCurve.of(market), one) for one in stresses if isinstance(one, RateStress)
        ]
        gap = min((sets.gaps_to(each, curve.last_maturity)[key] for each in curves), default=0.0)
        if gap > SAME_STRESS:
            raise InputError(
                f"this set's zero rates of year 0 are up to {1e4 * gap:.1f} bp from the stressed curve. "
                "Check its rules and direction, or leave it out to have the base set rescaled",
                ("market", "scenarios", key),
            )
