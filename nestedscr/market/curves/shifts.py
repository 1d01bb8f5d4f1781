"""A curve after a shift of its liquid rates or of its ultimate forward rate, extrapolated again."""

from collections.abc import Mapping

import numpy as np

from nestedscr.errors import InputError
from nestedscr.market.curves.curve import Curve
from nestedscr.numerics.arrays import Array

RateShift = Mapping[float, float]
"""What is added to rates, by maturity: linear between the entries, and flat outside them."""


def shift_at(shift: RateShift, maturities: Array) -> Array:
    times = sorted(shift)
    return np.asarray(np.interp(maturities, times, [shift[time] for time in times]))


def shifted(curve: Curve, shift: RateShift) -> Curve:
    """The shift applies to the rates as they are quoted. Points are added where it bends between them."""
    bends = np.array([time for time in shift if len(shift) > 1 and time < curve.points()[0][-1]])
    curve = curve.with_points_at(bends)
    maturities = np.array(curve.quoted_maturities)
    change = shift_at(shift, maturities)
    if (rebuilt := curve.as_extrapolated()) is not None:
        change = _beyond_liquid_point(rebuilt, rebuilt.with_rates_added(change), maturities, change)
    return curve.with_rates_added(change)


def with_other_ufr(curve: Curve, change: float) -> Curve:
    if not has_ufr(curve):
        raise InputError(
            "the curve has no ultimate forward rate; give it `ufr` and an `extrapolation` that uses it"
        )
    ufr = (curve.ultimate_forward_rate or 0.0) + change
    if (rebuilt := curve.as_extrapolated()) is None:
        return curve.with_rates_added(0.0, ufr=ufr)
    maturities = np.array(curve.quoted_maturities)
    after = rebuilt.with_rates_added(0.0, ufr=ufr)
    return curve.with_rates_added(_beyond_liquid_point(rebuilt, after, maturities, 0 * maturities), ufr=ufr)


def has_ufr(curve: Curve) -> bool:
    is_extrapolated = curve.extrapolation != "flat_forward" and curve.liquid_until is not None
    return is_extrapolated and curve.ultimate_forward_rate is not None


def _beyond_liquid_point(before: Curve, after: Curve, maturities: Array, liquid_change: Array) -> Array:
    """The change of each rate: as given up to the last liquid point, and then that between the two curves."""
    beyond = after.zero_rates(maturities) - before.zero_rates(maturities)
    return np.where(maturities > (before.liquid_until or 0), beyond, liquid_change)
