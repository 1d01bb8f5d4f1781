"""The curves that a position is valued on: with the company's own volatility adjustment, or without any."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from nestedscr.business.base import Business
from nestedscr.capital.exposures import exposed_funds
from nestedscr.capital.revaluation import Revaluer
from nestedscr.capital.section import Capital
from nestedscr.execution.executor import Executor
from nestedscr.market.curves.curve import Curve
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock, ShockedMarket, history_of
from nestedscr.numerics.ratios import ROUNDING

_BASIS_POINT = 1e-4


def on_changed_curve(market: Market, change: Callable[[Curve], Curve]) -> Market:
    """No price moves with the curve that values the liabilities, so holdings keep their market values."""

    def changed(rates: Any) -> Any:
        return rates.model_copy(update={"curve": change(rates.fitted_curve)})

    origin, shocks = history_of(market)
    assert origin.rates.fitted_curve is not None
    market = origin.on_valuation_basis(change(origin.rates.fitted_curve))
    for _, shock in shocks:
        factors = {name: changed(one) if name == "rates" else one for name, one in shock.factors.items()}
        market = ShockedMarket.of(market, replace(shock, factors=factors))
    return market


def with_adjustment(market: Market, adjustment: float) -> Market:
    return on_changed_curve(market, partial(_adjusted, adjustment=adjustment))


def _adjusted(curve: Curve, adjustment: float) -> Curve:
    return curve.basic().with_rates_added(0.0, volatility_adjustment=adjustment or False)


def adjustment_from(full_adjustment: float, asset_fall: float, liability_fall: float) -> float:
    """In whole basis points. The falls are those of fixed income and the best estimate at the full size."""
    ratio = min(max(asset_fall / liability_fall, 0.0), 1.0) if liability_fall > 0 else 1.0
    return math.floor(ratio * full_adjustment / _BASIS_POINT + 0.5 + ROUNDING) * _BASIS_POINT


def own_adjustment(
    capital: Capital, market: Market, business: Business, seed: int, executor: Executor
) -> tuple[float, int]:
    """The company's adjustment under the 2027 rules, and the paths that it took."""
    assert capital.risk_corrected_spread is not None
    full = capital.parameters(2027).volatility_adjustment_share * capital.risk_corrected_spread
    basic, adjusted = with_adjustment(market, 0.0), with_adjustment(market, full)
    shocked = ShockedMarket.of(basic, Shock(log_prices=adjusted.curve_fit().log_prices))
    asset_fall, liability_fall, paths = 0.0, 0.0, 0
    for fund, on_adjusted, repriced in zip(
        *(exposed_funds(one, business) for one in (basic, adjusted, shocked)), strict=True
    ):
        asset_fall += fund.model.assets - repriced.model.assets
        revaluer = Revaluer(fund.model, seed, executor, capital.max_paths)
        # The result is rounded to a basis point, which the first paths are seldom enough for.
        loss = revaluer.loss(on_adjusted.model, min(4 * revaluer.first_paths, revaluer.most_paths))
        liability_fall += fund.model.assets - on_adjusted.model.assets - float(loss.mean)
        paths += revaluer.paths
    return adjustment_from(full, asset_fall, liability_fall) + capital.country_adjustment, paths
