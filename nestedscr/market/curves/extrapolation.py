"""Curves between and past their points, as plain functions.

Each takes a curve's points, `maturities` (rising, above 0) and their `log_prices`, and gives log zero-bond
prices at the maturities `at`. Up to the last point, forwards are constant between points.
"""

from collections.abc import Callable, Mapping

import numpy as np

from nestedscr.errors import InputError
from nestedscr.numerics.arrays import Array

EIOPA_2027_ALPHA = 0.11
_KRONA_ALPHA = 0.40
_FIRST_PHASED_ALPHA, _FIRST_PHASED_KRONA_ALPHA = 0.20, 0.70
_PHASE_IN_YEARS = (2027, 2032)
_LEAST_ALPHA = 0.05
_CONVERGENCE_GAP = 1e-4


def flat_forward(maturities: Array, log_prices: Array, at: Array) -> Array:
    """The last forward goes on for ever."""
    times, values = np.append(0.0, maturities), np.append(0.0, log_prices)
    slope = (values[-1] - values[-2]) / (times[-1] - times[-2])
    return np.asarray(np.interp(at, times, values) + slope * np.maximum(at - times[-1], 0))


def smith_wilson(maturities: Array, log_prices: Array, at: Array, ufr: float, alpha: float) -> Array:
    """Past the last point u, P(t) = exp(-w t) (a - b exp(-alpha (t - u))), where w = log(1 + UFR)."""
    level, gap = _smith_wilson_tail(maturities, log_prices, ufr, alpha)
    if level <= 0:
        message = (
            f"Smith-Wilson gives negative bond prices with alpha {alpha:g}; raise it, or check the rates"
        )
        raise InputError(message, key="alpha")
    tail = np.log(level - gap * np.exp(-alpha * np.maximum(at - maturities[-1], 0))) - np.log1p(ufr) * at
    return np.where(at > maturities[-1], tail, flat_forward(maturities, log_prices, at))


def smith_wilson_alpha(maturities: Array, log_prices: Array, ufr: float, convergence_point: float) -> float:
    """The least alpha from 0.05 that brings the forward within 1 bp of the UFR at the convergence point."""
    return least_alpha(maturities, lambda _: log_prices, ufr, convergence_point)


def least_alpha(
    maturities: Array, log_prices: Callable[[float], Array], ufr: float, convergence_point: float
) -> float:
    """Likewise, where the prices themselves depend on alpha, as those fitted to swaps do."""

    def converges(alpha: float) -> bool:
        level, gap = _smith_wilson_tail(maturities, log_prices(alpha), ufr, alpha)
        rest = gap * np.exp(-alpha * (convergence_point - maturities[-1]))
        return bool(level > 0 and alpha * abs(rest) <= _CONVERGENCE_GAP * (level - rest))

    if converges(_LEAST_ALPHA):
        return _LEAST_ALPHA
    step = 0.01
    high = next((float(alpha) for alpha in np.arange(_LEAST_ALPHA + step, 2, step) if converges(alpha)), None)
    if high is None:
        message = f"no alpha up to 2 reaches the UFR by {convergence_point:g} years; choose a later point"
        raise InputError(message, key="convergence_point")
    for _ in range(30):
        step /= 2
        high = high - step if converges(high - step) else high
    return high


def wilson_heart(times: Array, others: Array, alpha: float) -> Array:
    """H(t, u) = alpha min(t, u) - exp(-alpha max(t, u)) sinh(alpha min(t, u)), without overflow."""
    return alpha * np.minimum.outer(times, others) - _damped(times, others, alpha)


def _damped(times: Array, others: Array, alpha: float) -> Array:
    short, long = np.minimum.outer(times, others), np.maximum.outer(times, others)
    return np.asarray((np.exp(-alpha * (long - short)) - np.exp(-alpha * (long + short))) / 2)


def _smith_wilson_tail(maturities: Array, log_prices: Array, ufr: float, alpha: float) -> tuple[float, float]:
    heart = wilson_heart(maturities, maturities, alpha)
    weights = np.linalg.solve(heart, np.expm1(log_prices + np.log1p(ufr) * maturities))
    return float(1 + alpha * maturities @ weights), float(
        _damped(maturities[-1:], maturities, alpha)[0] @ weights
    )


def last_liquid_forward(
    maturities: Array,
    log_prices: Array,
    smoothing_point: float,
    weights: Mapping[float, float] | None = None,
    previous_point: float | None = None,
) -> float:
    """The continuous LLFR: a weighted mean of the forward up to the smoothing point and those from it.

    By default all the weight is on the smoothing point, whose forward starts at the curve's point before it.
    """
    if previous_point is None:
        previous_point = float(maturities[maturities < smoothing_point].max(initial=0))
    weights = weights or {smoothing_point: 1.0}
    others = np.array([previous_point if point == smoothing_point else point for point in weights])
    anchor = flat_forward(maturities, log_prices, np.array(smoothing_point))
    forwards = (anchor - flat_forward(maturities, log_prices, others)) / (others - smoothing_point)
    return float(forwards @ np.array(list(weights.values())))


def eiopa_2027_alpha(is_krona: bool, phased_in_year: int | None = None) -> float:
    """The speed of Art. 46. With approval it starts higher, and falls in equal yearly steps (Art. 46a)."""
    first, final = (
        (_FIRST_PHASED_KRONA_ALPHA, _KRONA_ALPHA) if is_krona else (_FIRST_PHASED_ALPHA, EIOPA_2027_ALPHA)
    )
    return (
        final if phased_in_year is None else float(np.interp(phased_in_year, _PHASE_IN_YEARS, (first, final)))
    )


def eiopa_2027(
    maturities: Array,
    log_prices: Array,
    at: Array,
    ufr: float,
    smoothing_point: float,
    llfr: float,
    alpha: float = EIOPA_2027_ALPHA,
) -> Array:
    """The forward from the smoothing point S to S + h is w + (LLFR - w) (1 - exp(-alpha h)) / (alpha h)."""
    ultimate = np.log1p(ufr)
    beyond = np.maximum(at - smoothing_point, 0)
    liquid = flat_forward(maturities, log_prices, np.minimum(at, smoothing_point))
    return np.asarray(liquid - ultimate * beyond + (llfr - ultimate) * np.expm1(-alpha * beyond) / alpha)
