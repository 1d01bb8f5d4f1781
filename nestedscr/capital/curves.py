"""Today's curve after an interest stress."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from nestedscr.capital.rules import Rules
from nestedscr.market.curve_fit import LogPrices
from nestedscr.market.curves import extrapolation
from nestedscr.market.curves.curve import Curve
from nestedscr.market.curves.shifts import has_ufr
from nestedscr.market.market import Market
from nestedscr.numerics.arrays import Array

Direction = Literal["up", "down"]
ByMaturity = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class TodaysCurve:
    log_prices: LogPrices
    basic_log_prices: LogPrices
    """Without any volatility adjustment."""
    extrapolated: Curve | None
    """The basic curve, if it has a last liquid point and an ultimate forward rate."""

    @classmethod
    def of(cls, market: Market) -> Self:
        curve = market.rates.fitted_curve
        if curve is None:
            log_prices = market.curve_fit().log_prices
            return cls(log_prices, log_prices, None)
        basic = curve.basic()
        return cls(curve.log_prices, basic.log_prices, basic if has_ufr(basic) else None)


@dataclass(frozen=True)
class RateStress:
    """A rule set's stress in one direction. Tables are signed: negative where rates fall."""

    is_shifted: bool
    scale: ByMaturity
    shift: ByMaturity
    least_rise: float | None
    """None in the downward stress."""
    floor: ByMaturity
    ufr_shift: float
    speed: float
    krona_speed: float
    decimals: int | None

    @classmethod
    def of(cls, rules: Rules, direction: Direction) -> Self:
        is_up = direction == "up"
        sign = 1 if is_up else -1
        return cls(
            rules.interest_method == "shifted",
            _table(rules.interest_up if is_up else rules.interest_down, sign),
            _table(rules.interest_up_shift if is_up else rules.interest_down_shift, sign),
            rules.interest_least_rise if is_up else None,
            () if is_up else _table(rules.interest_floor or {}, 1),
            sign * rules.ufr_shift,
            rules.extrapolation_speed,
            rules.extrapolation_speed_krona,
            rules.interest_decimals,
        )

    def change(self, maturities: Array, rates: Array) -> Array:
        """Of liquid, annually compounded spot rates."""
        scale = _at(self.scale, maturities)
        if self.is_shifted:
            return scale * rates + _at(self.shift, maturities)
        if self.least_rise is None:
            return scale * np.maximum(rates, 0)
        return np.maximum(scale * np.abs(rates), self.least_rise)


@dataclass(frozen=True)
class StressedCurve:
    """Log zero-bond prices under a stress, as `Shock` takes them.

    It works in changes to today's curve, so that a stress of size zero gives that curve to the bit.
    """

    today: TodaysCurve
    stress: RateStress

    def __call__(self, maturities: Array) -> Array:
        stress, log_prices = self.stress, self.today.log_prices(maturities)
        rates = spot_rates(log_prices, maturities)
        basic = spot_rates(self.today.basic_log_prices(maturities), maturities)
        change = self._change(maturities, basic)
        if stress.is_shifted:
            # A volatility adjustment stays as it was. From 2027 it is a gap between continuous rates.
            change = change * ((1 + rates) / (1 + basic))
        if stress.decimals is not None:
            change = np.where(change == 0, 0.0, _rounded(rates + change, stress.decimals) - rates)
        if stress.floor:
            change = np.maximum(change, _at(stress.floor, maturities) - rates)
        return log_prices - maturities * np.log1p(change / (1 + rates))

    def _change(self, maturities: Array, rates: Array) -> Array:
        """The change of the basic rates, before they are rounded and floored."""
        curve, change = self.today.extrapolated, self.stress.change(maturities, rates)
        if self.stress.is_shifted and curve is not None:
            change = np.where(maturities > (curve.liquid_until or 0), self._beyond(curve, maturities), change)
        return change

    def _beyond(self, curve: Curve, maturities: Array) -> Array:
        """How far the 2027 extrapolation moves when the liquid rates and the UFR are stressed."""
        start, ufr = curve.liquid_until, curve.ultimate_forward_rate
        assert start is not None and ufr is not None
        given, given_prices = curve.points()
        previous = curve.last_forward_start
        times = np.union1d(given, [start, previous or start, *(curve.llfr_weights or ())])
        rates = spot_rates(extrapolation.flat_forward(given, given_prices, times), times)
        usual = self.stress.krona_speed if curve.is_krona else self.stress.speed
        speed = (curve.own_speed if curve.extrapolation == "eiopa_2027" else None) or usual

        def extrapolated(liquid_rates: Array, ultimate: float) -> Array:
            prices = -times * np.log1p(liquid_rates)
            llfr = extrapolation.last_liquid_forward(times, prices, start, curve.llfr_weights, previous)
            prices = extrapolation.eiopa_2027(times, prices, maturities, ultimate, start, llfr, speed)
            return spot_rates(prices, maturities)

        stressed = extrapolated(rates + self.stress.change(times, rates), ufr + self.stress.ufr_shift)
        return stressed - extrapolated(rates, ufr)


def spot_rates(log_prices: Array, maturities: Array) -> Array:
    """Annually compounded; 0 at maturity 0."""
    return np.expm1(-log_prices / np.where(maturities > 0, maturities, np.inf))


def _table(values: Mapping[float, float], sign: int) -> ByMaturity:
    return tuple((float(maturity), sign * float(values[maturity])) for maturity in sorted(values))


def _at(table: ByMaturity, maturities: Array) -> Array:
    times, values = np.array(table).T
    return np.asarray(np.interp(maturities, times, values))


def _rounded(rates: Array, decimals: int) -> Array:
    """Halves go away from zero, as in a spreadsheet, even where binary arithmetic falls just short."""
    return np.asarray(
        np.sign(rates) * np.floor((np.abs(rates) + 1e-14) * 10.0**decimals + 0.5) / 10.0**decimals
    )
