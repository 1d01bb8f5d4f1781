"""Options on an index, struck at the forward, when interest rates are random too.

The forward to T is the index over the zero bond, so its log has the variance of the index's diffusion, plus
that of the rates' integral, plus twice their covariance. Without jumps that is T x the implied volatility
squared. With them, the price comes from the characteristic function, by Lewis's formula.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from nestedscr.market.factors.cir import Cir
from nestedscr.market.factors.rates import RateModel
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.quadrature import gauss_legendre

# The characteristic function is integrated until its Gaussian part has fallen by exp(-this).
_DECAY = 30.0
_MOST_FREQUENCY = 2000.0


def black_price(volatility: Array | float, expiry: Array | float) -> Array:
    """Of a call or a put at the forward, on an index of 1."""
    return np.asarray(2 * ndtr(volatility * np.sqrt(expiry) / 2) - 1)


def black_volatility(price: Array | float, expiry: Array | float) -> Array:
    return np.asarray(2 * ndtri((price + 1) / 2) / np.sqrt(expiry))


@dataclass(frozen=True)
class IndexOption:
    """One expiry, with what the rates add to the variance of the log forward."""

    rate_variance: float
    covariances: Array
    """Of the rates' integral with each year's Brownian increment of the index."""
    jump_share: float = 0.0
    jump_intensity: float = 0.0

    @classmethod
    def under(
        cls,
        rates: RateModel,
        correlations: Sequence[float],
        expiry: int,
        jump_share: float = 0.0,
        jump_intensity: float = 0.0,
    ) -> "IndexOption":
        """`correlations` are the index's with each of the rates' Brownian motions."""
        times, weights = gauss_legendre(expiry)
        exposures = _exposures(rates, times)
        variance = float(np.sum(rates.motion_correlations * ((exposures * weights) @ exposures.T)))
        # The times run back from the expiry, so the last year comes first.
        by_year = (np.asarray(correlations) @ exposures * weights).reshape(expiry, -1).sum(axis=1)[::-1]
        return cls(variance, by_year, jump_share, jump_intensity)

    def implied_volatility(self, volatilities: Array) -> float:
        """From the index's volatility in each year up to the expiry."""
        expiry, diffusions = self.covariances.size, volatilities * math.sqrt(1 - self.jump_share)
        variance = max(float(diffusions @ (diffusions + 2 * self.covariances)) + self.rate_variance, 0.0)
        if not (self.jump_share and self.jump_intensity):
            return math.sqrt(variance / expiry)
        frequencies, weights = gauss_legendre(
            min(math.sqrt(2 * _DECAY / max(variance, 1e-12)), _MOST_FREQUENCY)
        )
        squares, exponent = frequencies**2 + 0.25, np.zeros(frequencies.size, complex)
        argument = 0.5 + 1j * frequencies
        for volatility, years in zip(*np.unique(volatilities, return_counts=True), strict=True):
            jump = self.jump_share * volatility**2 / self.jump_intensity
            compensated = np.exp(jump * argument**2 / 2) - 1 - argument * math.expm1(jump / 2)
            exponent += years * self.jump_intensity * compensated
        integrand = np.exp(exponent - variance * squares / 2).real / squares
        return float(black_volatility(max(1 - float(integrand @ weights) / math.pi, 0.0), expiry))


def _exposures(rates: RateModel, times: Array) -> Array:
    """CIR's are not linear, and are taken where the rate is midway between today's and its mean."""
    if isinstance(rates, Cir):
        volatility = rates.volatility * math.sqrt((rates.initial + rates.mean) / 2)
        return np.array([[volatility * rates.discount_terms(years)[1] for years in times.tolist()]])
    exposures = rates.integral_exposures(times)
    assert exposures is not None
    return exposures
