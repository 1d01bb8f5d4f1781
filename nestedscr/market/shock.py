"""An instant change of today's market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from nestedscr.errors import within
from nestedscr.market.curve_fit import CurveFit, LogPrices
from nestedscr.market.factors.volatility_level import VolatilityLevel
from nestedscr.market.market import Market
from nestedscr.numerics.arrays import Array


@dataclass(frozen=True)
class Shock:
    """Moves of any risks, and perhaps a new curve or a fall by holding.

    A move is in its risk's own unit. An index, a currency, a level or a volatility changes by that share
    (-0.25 is a fall of a quarter). Zero rates, a short spread, breakeven inflation, a trend, a catastrophe or
    a mass lapse have it added.
    """

    moves: Mapping[str, float] = field(default_factory=dict)
    log_prices: LogPrices | None = None
    """The new curve, or None to keep the market's. A move of `rates` comes on top of it."""
    falls: Sequence[float] | None = None
    """The share of its value that each of the business's `list_holdings` loses first. None exceeds 1."""

    def applied_to(self, market: Market) -> Market:
        """The market with its new curve and volatilities. The factors apply the other moves themselves."""
        for name, move in self.moves.items():
            with within(name):
                factor = market.factor(name)
                factor.check_move(move)
            if isinstance(factor, VolatilityLevel):
                market = market.with_volatilities({factor.of: 1 + move})
        if self.log_prices is not None:
            market = market.on_curve(self.log_prices)
        if shift := self.moves.get("rates"):
            market = market.on_curve(_ParallelShift(market.curve_fit(), shift))
        return market


@dataclass(frozen=True)
class _ParallelShift:
    """Of the annually compounded zero rates."""

    curve: CurveFit
    size: float

    def __call__(self, maturities: Array) -> Array:
        zero_rates = np.expm1(-self.curve.log_prices(maturities) / maturities)
        return np.asarray(-maturities * np.log1p(zero_rates + self.size))
