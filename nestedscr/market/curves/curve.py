"""Today's risk-free curve: fitted to its figures, adjusted for volatility, and extrapolated."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PrivateAttr

from nestedscr.errors import InputError
from nestedscr.inputs.tables.table_file import Name
from nestedscr.market.curves import extrapolation
from nestedscr.market.curves.par_rates import ParSwaps
from nestedscr.market.curves.source import CurveSource, Maturity
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Number, Rate, Share, config_valuation_date, percent_range

_PERIODS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
_METHODS_OF_KEY = {
    "alpha": ("smith_wilson", "eiopa_2027"),
    "convergence_point": ("smith_wilson",),
    "llfr_weights": ("eiopa_2027",),
    "previous_liquid_point": ("eiopa_2027",),
    "phase_in": ("eiopa_2027",),
}
_KRONA = ("sek", "sweden", "se")
# The euro's last two liquid maturities up to its smoothing point. A yearly table interpolates between them.
_EURO_LIQUID_YEARS = range(15, 21)


class Curve(CurveSource):
    """Zero rates or par rates by maturity, with constant forwards between them. Give `rates` or `file`."""

    extrapolation: Literal["flat_forward", "smith_wilson", "eiopa_2027"] | None = None
    """How the curve goes on past its last liquid point. Without it, the curve ends at its last point."""
    last_liquid_point: Maturity | None = None
    """Where extrapolation starts (eiopa_2027's first smoothing point). Default: EIOPA's, or the last."""
    ufr: Rate | None = None
    """The ultimate forward rate, annually compounded. Default: that in EIOPA's workbook."""
    alpha: Annotated[Number, percent_range(0.001, 2)] | None = None
    """The speed of convergence. Default: 11% in eiopa_2027; in smith_wilson, the least that converges."""
    convergence_point: Maturity | None = None
    """Where Smith-Wilson's forward is within 1 bp of the UFR. Default: 40 years on, and at least 60."""
    llfr_weights: dict[Maturity, Share] | None = None
    """In eiopa_2027, the last liquid forward's weights by maturity. Default: all on the smoothing point."""
    previous_liquid_point: Maturity | None = None
    """In eiopa_2027, where the forward up to the smoothing point starts. Default: the liquid point before."""
    currency: Name | None = None
    """SEK gives eiopa_2027 the krona's speed, as does the `region` Sweden. No other currency differs."""
    phase_in: bool = False
    """In eiopa_2027, whether the speed is phased in from 2027 to 2032. It needs `valuation_date`."""

    _knots: tuple[tuple[float, ...], ...] = PrivateAttr()
    _alpha: float | None = PrivateAttr(None)
    _phased_in_year: int | None = PrivateAttr(None)

    def model_post_init(self, context: Any, /) -> None:
        self._points = self._read()
        self._check_extrapolation()
        if self.phase_in:
            self._refuse_keys(["alpha"], "and `phase_in` both set the speed; keep one")
            if (day := config_valuation_date()) is None:
                raise InputError("the speed depends on the year, so give `valuation_date`", key="phase_in")
            self._phased_in_year = day.year
        self._fit()

    def log_prices(self, maturities: Array) -> Array:
        """The logarithms of today's zero-bond prices."""
        at = np.asarray(maturities, dtype=float)
        times, values = self.points()
        if self.extrapolation is None:
            if at.size and at.max() > times[-1] + 1e-9:
                raise InputError(
                    f"the curve ends at {times[-1]:g} years, but {at.max():g} are needed; add later rates, "
                    "or set `extrapolation` to flat_forward, smith_wilson or eiopa_2027",
                    key="extrapolation",
                )
            return extrapolation.flat_forward(times, values, at)
        if self.extrapolation == "flat_forward":
            return extrapolation.flat_forward(*self._liquid_points(), at)
        ufr, start = self.ultimate_forward_rate, self._start
        assert ufr is not None and self._alpha is not None
        if self.extrapolation == "smith_wilson":
            return extrapolation.smith_wilson(*self._liquid_points(), at, ufr, self._alpha)
        llfr = extrapolation.last_liquid_forward(
            times, values, start, self.llfr_weights, self.last_forward_start
        )
        return extrapolation.eiopa_2027(times, values, at, ufr, start, llfr, self._alpha)

    def zero_rates(self, maturities: Array) -> Array:
        """Annually compounded, for maturities above 0."""
        return np.expm1(-self.log_prices(maturities) / maturities)

    def points(self) -> tuple[Array, Array]:
        """The given maturities, with any coupon dates that Smith-Wilson fits, and the log prices there."""
        times, values = self._knots
        return np.array(times), np.array(values)

    @property
    def last_maturity(self) -> float:
        return self._points.maturities[-1] if self.extrapolation is None else math.inf

    @property
    def adjustment(self) -> float:
        """The volatility adjustment that the rates hold, as a decimal."""
        return self._own_adjustment or self._points.adjustment

    @property
    def _own_adjustment(self) -> float:
        return 0.0 if isinstance(self.volatility_adjustment, bool) else self.volatility_adjustment

    @property
    def ultimate_forward_rate(self) -> float | None:
        """As stated, or else as in EIOPA's workbook."""
        return self._points.ufr if self.ufr is None else self.ufr

    @property
    def liquid_until(self) -> float | None:
        """The last liquid point: as stated, as in EIOPA's workbook, or where the extrapolation starts."""
        if self.extrapolation in ("smith_wilson", "eiopa_2027"):
            return self._start
        return self.last_liquid_point or self._points.last_liquid_point

    @property
    def last_forward_start(self) -> float | None:
        """Where the 2027 forward up to the smoothing point starts, or None for the point before it."""
        is_yearly = set(_EURO_LIQUID_YEARS) <= set(self._points.maturities)
        if self.previous_liquid_point is None and is_yearly and self.liquid_until == _EURO_LIQUID_YEARS[-1]:
            return float(_EURO_LIQUID_YEARS[0])
        return self.previous_liquid_point

    @property
    def is_krona(self) -> bool:
        return (self.currency or self.region or "").strip().lower() in _KRONA

    @property
    def own_speed(self) -> float | None:
        """The alpha that is stated or phased in."""
        return (
            extrapolation.eiopa_2027_alpha(self.is_krona, self._phased_in_year)
            if self.phase_in
            else self.alpha
        )

    def without_phase_in(self) -> Self:
        return self.with_rates_added(0.0, phase_in=False)

    @property
    def quoted_maturities(self) -> tuple[float, ...]:
        return self._points.maturities

    def with_rates_added(self, change: Array | float, **keys: Any) -> Self:
        """A copy with other quoted rates and perhaps other keys, fitted and extrapolated again."""
        curve, points = self.model_copy(update=keys), self._points
        basic = points.basic_rates and tuple(np.add(points.basic_rates, change).tolist())
        curve._points = replace(points, rates=tuple(np.add(points.rates, change).tolist()), basic_rates=basic)
        curve._fit()
        return curve

    def as_extrapolated(self) -> Self | None:
        """A published curve holds its extrapolated rates as points. This works them out, as EIOPA did.

        It is None for any other curve. Callers take only changes from it, so the published rounding stays.
        """
        if self.extrapolation is not None or None in (self.liquid_until, self.ultimate_forward_rate):
            return None
        return self.with_rates_added(0.0, extrapolation="smith_wilson")

    def with_points_at(self, maturities: Array) -> Self:
        """The same curve, with further quoted rates at maturities before its last."""
        points = self._points
        times = np.union1d(points.maturities, maturities)
        if times.size == len(points.maturities):
            return self
        if self.holds == "par_rates":
            added = np.setdiff1d(times, points.maturities)[0]
            raise InputError(
                f"the curve has no par rate at {added:g} years to shift; choose its own maturities"
            )

        def quoted(curve: Curve) -> tuple[float, ...]:
            rates = -extrapolation.flat_forward(*curve.points(), times) / times
            if periods := _PERIODS.get(self.compounding):
                rates = periods * np.expm1(rates / periods)
            return tuple((rates + self.credit_risk_adjustment).tolist())

        curve, basic = self.model_copy(), points.basic_rates and quoted(self.basic())
        # A typed volatility adjustment is added when the curve is fitted, so the quotes leave it out.
        rates = quoted(self.basic() if self._own_adjustment else self)
        curve._points = replace(points, maturities=tuple(times.tolist()), rates=rates, basic_rates=basic)
        curve._fit()
        return curve

    def basic(self) -> Self:
        """This curve without the volatility adjustment."""
        if self._points.basic_rates is None and not self._own_adjustment:
            return self
        curve = self.model_copy(update={"volatility_adjustment": False})
        rates = self._points.basic_rates or self._points.rates
        curve._points = replace(self._points, rates=rates, basic_rates=None, adjustment=0.0)
        curve._fit()
        return curve

    def summary(self) -> dict[str, str]:
        times = self._points.maturities
        shown = np.array(
            [time for time in (1, 10, 30) if time <= self.last_maturity] or times[-1:], dtype=float
        )
        rates = zip(self.zero_rates(shown), shown, strict=True)
        beyond = f"{self.extrapolation} from {self._start:g} years" if self.extrapolation else "none"
        if self._alpha is not None:
            beyond += f", UFR {self.ultimate_forward_rate:.2%}, alpha {self._alpha:.6g}"
        form = (
            f"par rates with {self.compounding} coupons"
            if self.holds == "par_rates"
            else f"{self.compounding} compounding"
        )
        added = f"{1e4 * self._own_adjustment:g} bp, added to these points"
        return {
            **self._points.summary,
            **({"Volatility adjustment": added} if self._own_adjustment else {}),
            "Points": f"{len(times)}, at {times[0]:g} to {times[-1]:g} years, {form}",
            "Zero rates": ", ".join(f"{rate:.3%} at {time:g}" for rate, time in rates) + " years",
            "Extrapolation": beyond,
        }

    @property
    def _start(self) -> float:
        published = None if self.extrapolation == "flat_forward" else self._points.last_liquid_point
        weighted = min(self.llfr_weights) if self.llfr_weights else None
        return self.last_liquid_point or published or weighted or self._points.maturities[-1]

    def _liquid_points(self) -> tuple[Array, Array]:
        times, values = self.points()
        liquid = np.append(times[times < self._start], self._start)
        return liquid, extrapolation.flat_forward(times, values, liquid)

    def _check_extrapolation(self) -> None:
        for key, methods in _METHODS_OF_KEY.items():
            if self.extrapolation not in methods:
                self._refuse_keys([key], f"needs `extrapolation` to be {' or '.join(methods)}")
        if self.extrapolation is None and self._points.ufr is not None:
            self._refuse_keys(
                ["ufr"], "changes EIOPA's curve only with `extrapolation`: smith_wilson or eiopa_2027"
            )
        start, last = self._start, self._points.maturities[-1]
        if start > last:
            raise InputError(
                f"{start:g} years is past the curve's last point, {last:g}", key="last_liquid_point"
            )
        if self.extrapolation in ("smith_wilson", "eiopa_2027") and self.ultimate_forward_rate is None:
            raise InputError(
                f"{self.extrapolation} needs `ufr`, the ultimate forward rate", key="extrapolation"
            )
        if self.convergence_point is not None and self.convergence_point <= start:
            raise InputError(f"must be past the last liquid point, {start:g} years", key="convergence_point")
        if self.previous_liquid_point is not None and self.previous_liquid_point >= start:
            raise InputError(
                f"must be before the smoothing point, {start:g} years", key="previous_liquid_point"
            )
        if self.llfr_weights is not None:
            if abs(sum(self.llfr_weights.values()) - 1) > 1e-9:
                raise InputError(
                    f"the weights add up to {sum(self.llfr_weights.values()):g}, not 1", "llfr_weights"
                )
            if not all(start <= maturity <= last for maturity in self.llfr_weights):
                raise InputError(
                    f"weights belong on maturities from {start:g} to {last:g} years", "llfr_weights"
                )

    def _fit(self) -> None:
        """Settle the prices at the curve's points, and the speed of convergence beyond them."""
        times = np.array(self._points.maturities)
        rates = np.array(self._points.rates) - self.credit_risk_adjustment
        ufr = self.ultimate_forward_rate if self.extrapolation == "smith_wilson" else None
        if self.holds == "par_rates" and ufr is not None:
            liquid = times <= max(self._start, times[0])
            swaps = ParSwaps(times[liquid], rates[liquid], _PERIODS[self.compounding])
            self._alpha = self.alpha or swaps.smith_wilson_alpha(ufr, self._convergence_point)
            times = np.union1d(swaps.dates, self._start)
            values = swaps.smith_wilson(times, ufr, self._alpha)
        elif self.holds == "par_rates":
            values = ParSwaps(times, rates, _PERIODS[self.compounding]).bootstrap()
        elif self.compounding == "continuous":
            values = -rates * times
        else:
            periods = _PERIODS[self.compounding]
            values = -periods * np.log1p(rates / periods) * times
        if self._own_adjustment:
            times, values = self._adjusted(times, values)
        self._knots = tuple(times.tolist()), tuple(values.tolist())
        if self.extrapolation == "eiopa_2027":
            self._alpha = self.own_speed or extrapolation.eiopa_2027_alpha(self.is_krona)
        elif ufr is not None:
            point = self._convergence_point
            if self.holds != "par_rates" or self._own_adjustment:
                self._alpha = self.alpha or extrapolation.smith_wilson_alpha(
                    *self._liquid_points(), ufr, point
                )
            self.log_prices(np.array([point]))

    def _adjusted(self, times: Array, log_prices: Array) -> tuple[Array, Array]:
        """The points with the volatility adjustment, which EIOPA adds up to the last liquid point."""
        start = self._start
        if self.extrapolation == "eiopa_2027":
            at = np.union1d(times, start)
            spread = np.log1p(self._own_adjustment) * np.minimum(at, start)
            return at, extrapolation.flat_forward(times, log_prices, at) - spread
        at = np.union1d(times, np.arange(1.0, times[-1]))
        at = np.append(at[at < start], start) if self.extrapolation == "smith_wilson" else at
        rates = np.expm1(-extrapolation.flat_forward(times, log_prices, at) / at)
        added = np.full_like(at, self._own_adjustment)
        if (rebuilt := self.as_extrapolated()) is not None:
            beyond = at[at > start]
            added[at > start] = rebuilt.zero_rates(beyond) - rebuilt.basic().zero_rates(beyond)
        return at, -at * np.log1p(rates + added)

    @property
    def _convergence_point(self) -> float:
        years = self._points.convergence_years if self.last_liquid_point is None else None
        return self.convergence_point or (self._start + years if years else max(self._start + 40, 60))
