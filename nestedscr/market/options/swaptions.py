"""Swaptions at the money: the market's prices, and those of Hull-White and G2++.

With expiry T, tenor n and today's zero bonds P, the annuity is A = P(T+1) + ... + P(T+n) and the strike is
K = (P(T) - P(T+n)) / A. A normal volatility v gives the price A v sqrt(T / 2 pi).

The payer swaption is a put at 1 on a bond with the coupon K. Under the forward measure to T, each of that
bond's flows is worth its forward value times exp(-l.z - |l|^2 / 2), for standard normal factors z and the
flow's loadings l. With one factor the put is a sum of puts on the flows (Jamshidian). With two, that sum is
averaged over the second factor.
"""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.special import exprel, ndtr

from nestedscr.numerics.arrays import Array, Indices

# The factors are turned so that the second hardly moves the swap. The average over it is then so smooth that
# these few points give nine digits, even where the factors' correlation is nearly -1.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(8)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
# The price's error is of the order of the square of the exercise boundary's.
_BOUNDARY_TOLERANCE = 1e-7
_MOST_NEWTON_STEPS, _LONGEST_STEP = 30, 3.0


class SwaptionGrid:
    """Swaptions on one curve, which both discounts and projects. Arrays have a row for each."""

    def __init__(self, options: Iterable[Sequence[int]], log_prices: Callable[[Array], Array]) -> None:
        self.expiries, self.tenors = np.array(list(options), dtype=np.int64).T
        last = int((self.expiries + self.tenors).max())
        bonds = np.exp(np.append(0.0, log_prices(np.arange(1.0, last + 1))))
        self._years = np.arange(1, self.tenors.max() + 1)
        is_paid = self._years <= self.tenors[:, None]
        paid = bonds[np.minimum(self.expiries[:, None] + self._years, last)] * is_paid
        self._discounts: Array = bonds[self.expiries]
        self.annuities: Array = paid.sum(axis=1)
        self.strikes: Array = (self._discounts - bonds[self.expiries + self.tenors]) / self.annuities
        flows = self.strikes[:, None] + (self._years == self.tenors[:, None])
        self._forwards = flows * paid / self._discounts[:, None]

    @property
    def prices_per_volatility(self) -> Array:
        """A price is this times its normal volatility."""
        return np.asarray(self.annuities * np.sqrt(self.expiries / (2 * math.pi)))

    def hull_white_prices(self, speed: float, volatility: float) -> Array:
        deviations = volatility * np.sqrt(_exposure(2 * speed, self.expiries))
        loadings = deviations[:, None] * _exposure(speed, self._years)
        return np.asarray(self._discounts * _puts(self._forwards, loadings))

    def g2_prices(self, speeds: Sequence[float], volatilities: Sequence[float], correlation: float) -> Array:
        first, second = (
            volatility * np.sqrt(_exposure(2 * speed, self.expiries))[:, None]
            for speed, volatility in zip(speeds, volatilities, strict=True)
        )
        covariance = correlation * math.prod(volatilities) * _exposure(sum(speeds), self.expiries)[:, None]
        shared = covariance / np.maximum(first, 1e-300)
        exposures = [_exposure(speed, self._years) for speed in speeds]
        # Each flow's loadings on two independent normals, as one complex number that is easy to turn.
        own = np.sqrt(np.maximum(second**2 - shared**2, 0))
        loadings = first * exposures[0] + (shared + 1j * own) * exposures[1]
        turned = loadings * np.exp(-1j * np.angle((self._forwards * loadings).sum(axis=1, keepdims=True)))
        minor = turned.imag
        forwards = self._forwards * np.exp(-minor * _NODES[:, None, None] - minor**2 / 2)
        return np.asarray(self._discounts * (_WEIGHTS @ _puts(forwards, turned.real)))

    def rough_g2_prices(self, parameters: Array) -> Array:
        """As if each swap's value were normal, which is within a percent or so, and far quicker.

        The last axis holds both speeds, both volatilities and the correlation, and becomes the prices.
        """
        speeds, volatilities, correlations = (
            parameters[..., :2, None],
            parameters[..., 2:4, None],
            parameters[..., 4:],
        )
        sizes = volatilities * (_exposure(speeds, self._years) @ self._forwards.T)
        own = (sizes**2 * _exposure(2 * speeds, self.expiries)).sum(axis=-2)
        shared = correlations * sizes.prod(axis=-2) * _exposure(speeds.sum(axis=-2), self.expiries)
        return np.asarray(self._discounts * np.sqrt(np.maximum(own + 2 * shared, 0) / (2 * math.pi)))


def _exposure(speed: Array | float, years: Array | Indices) -> Array:
    return np.asarray(years * exprel(-speed * years))


def _puts(forwards: Array, loadings: Array) -> Array:
    """The mean of max(1 - the sum of forwards x exp(-loadings z - loadings^2 / 2), 0) for a normal z."""
    medians = forwards * np.exp(-(loadings**2) / 2)
    boundary = np.zeros((*forwards.shape[:-1], 1))
    for _ in range(_MOST_NEWTON_STEPS):
        flows = medians * np.exp(-loadings * boundary)
        slope = np.maximum((flows * loadings).sum(axis=-1, keepdims=True), 1e-300)
        step = np.clip((flows.sum(axis=-1, keepdims=True) - 1) / slope, -_LONGEST_STEP, _LONGEST_STEP)
        boundary += step
        if np.abs(step).max() < math.sqrt(_BOUNDARY_TOLERANCE):
            break
    return np.asarray(ndtr(-boundary[..., 0]) - (forwards * ndtr(-boundary - loadings)).sum(axis=-1))
