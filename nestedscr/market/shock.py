"""An instant change of today's market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
from pydantic import PrivateAttr

from nestedscr.errors import within
from nestedscr.market.curve_fit import CurveFit, LogPrices
from nestedscr.market.curves.shifts import RateShift, shift_at, shifted
from nestedscr.market.factor import Factor
from nestedscr.market.market import Market
from nestedscr.numerics.arrays import Array


@dataclass(frozen=True)
class Shock:
    """Moves of any risks, and perhaps a new curve, new parameters or a fall by holding.

    A move is in its risk's own unit. An index, a currency, a level or a volatility changes by that share
    (-0.25 is a fall of a quarter). Zero rates, a short spread, breakeven inflation, a trend, a catastrophe or
    a mass lapse have it added.
    """

    moves: Mapping[str, float] = field(default_factory=dict)
    log_prices: LogPrices | None = None
    """The new curve, or None to keep the market's."""
    falls: Sequence[float] | None = None
    """The share of its value that each of the business's `list_holdings` loses first. None exceeds 1."""
    rate_shift: RateShift = field(default_factory=dict)
    """What is added to the liquid rates, by maturity. A move of `rates` is the same at every maturity."""
    factors: Mapping[str, Factor] = field(default_factory=dict)
    """Models that replace the market's, such as one with another volatility."""

    def applied_to(self, market: Market) -> Market:
        """The market with the lasting changes. An index's or a currency's jump is its growth in year 0."""
        for name, factor in self.factors.items():
            market = _with_factor(market, name, factor)
        for name, move in self.moves.items():
            with within(name):
                factor = market.factor(name)
                if factor.kind == "volatility_level":
                    target = cast(str, factor.acts_on)
                    market = _with_factor(market, target, market.factor(target).with_volatility(1 + move))
                market = _with_factor(market, name, factor.after_move(move))
        for shift in (self.rate_shift, {1.0: self.moves.get("rates", 0.0)}):
            with within("rates"):
                market = _with_shifted_rates(market, shift) if any(shift.values()) else market
        return market if self.log_prices is None else market.on_stressed_curve(self.log_prices)

    def changes_prices_in(self, market: Market) -> bool:
        """Whether a holding could be worth more or less after it. Life risks and volatilities cannot."""
        names = (*self.moves, *self.factors)
        is_traded = any(
            market.factor(name).kind not in ("life", "volatility_level", "custom") for name in names
        )
        return is_traded or self.log_prices is not None or any(self.rate_shift.values())


class ShockedMarket(Market):
    """A market just after a shock. A business joined to it starts before the shock, and lives through it.

    So whatever can be done with a market and a business, further shocks included, can be done after a stress.
    """

    _before: Market = PrivateAttr()
    _shock: Shock = PrivateAttr()

    @classmethod
    def of(cls, market: Market, shock: Shock) -> "ShockedMarket":
        after = shock.applied_to(market)
        shocked = cls.model_construct(after.model_fields_set, **dict(after))
        for name, value in {**(after.__pydantic_private__ or {}), "_before": market, "_shock": shock}.items():
            setattr(shocked, name, value)
        return shocked


def history_of(market: Market) -> tuple[Market, list[tuple[Market, Shock]]]:
    """The market before any shock, and each shock since, with the market that it struck."""
    if not isinstance(market, ShockedMarket):
        return market, []
    origin, earlier = history_of(market._before)
    return origin, [*earlier, (market._before, market._shock)]


def moves_so_far(market: Market, shock: Shock | None) -> dict[str, float]:
    """Each risk's move in the market's history and in `shock` together. Shares compound, and others add."""
    moves: dict[str, float] = {}
    for each in (*(earlier for _, earlier in history_of(market)[1]), *([shock] if shock else [])):
        for name, move in each.moves.items():
            factor, before = market.factor(name), moves.get(name, 0.0)
            is_share = factor.kind == "index" or getattr(factor, "unit", "") == "multiple"
            moves[name] = before + move * (1 + before if is_share else 1)
    return moves


def _with_factor(market: Market, name: str, factor: Factor) -> Market:
    """Rates that fit no curve of their own are held on today's, whatever else changes in them."""
    if factor is market.factor(name):
        return market
    update: dict[str, Any] = (
        {"risks": market.risks | {name: factor}} if name in market.risks else {name: factor}
    )
    changed = market.model_copy(update=update)
    is_held = name == "rates" and market.rates.fitted_curve is None
    return changed.on_curve(market.curve_fit().log_prices) if is_held else changed


def _with_shifted_rates(market: Market, shift: RateShift) -> Market:
    curve = market.rates.fitted_curve
    if curve is None:
        return market.on_curve(_ShiftedPrices(market.curve_fit(), shift))
    return _with_factor(market, "rates", market.rates.model_copy(update={"curve": shifted(curve, shift)}))


@dataclass(frozen=True)
class _ShiftedPrices:
    """A model's own curve, with a shift of its annually compounded zero rates."""

    curve: CurveFit
    shift: RateShift

    def __call__(self, maturities: Array) -> Array:
        rates = np.expm1(-self.curve.log_prices(maturities) / np.where(maturities > 0, maturities, np.inf))
        return np.asarray(-maturities * np.log1p(rates + shift_at(self.shift, maturities)))
