"""How far the proxy errs at each level of its own loss, as its training measured it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from nestedscr.numerics.arrays import Array

_BANDS = 12
"""The widened scenarios are cut into so many bands of the proxy's loss, each with an equal number."""
_CLEAR = 2.5
"""A band's misfit counts only if it exceeds so many of its own standard errors."""
_DISTANT_MISFIT = 0.1
"""Away from the quantile, the error is taken to grow by at least this share of the distance."""


@dataclass(frozen=True)
class Misfit:
    near_quantile: float
    """The standard deviation of the proxy's error there."""
    band_edges: Array
    band_variances: Array
    """Of its error in each band. A jump anywhere in the loss shows in the bands that its two sides span."""

    def variances(self, losses: Array, quantile: float) -> Array:
        """At these proxy losses. Near the quantile the bands say little beside the fit to the tail."""
        squared_gaps = (losses - quantile) ** 2
        by_band = np.minimum(self.band_variances[self.band_edges.searchsorted(losses)], squared_gaps / 4)
        return np.maximum(self.near_quantile**2 + _DISTANT_MISFIT**2 * squared_gaps, by_band)


def chance_above(gaps: Array, deviations: Array | float) -> Array:
    """That a loss lies above an amount, which its estimate exceeds by `gaps`.

    The logistic curve is within 0.01 of the normal one, and its longer tails allow for skewed errors.
    """
    with np.errstate(over="ignore"):
        return np.asarray(expit(1.7 * gaps / deviations))


def deviation_beyond_noise(residuals: Array, variance: float) -> float:
    """Below a seventh of the noise it cannot be measured, and is taken to be that."""
    return math.sqrt(max(float(np.mean(residuals**2)) - variance, variance / 50))


def measure_misfit(near_quantile: float, proxy_losses: Array, losses: Array, variances: Array) -> Misfit:
    """From scenarios of every kind, whose `losses` have noise of these `variances`."""
    bands = np.array_split(np.argsort(proxy_losses, kind="stable"), _BANDS)
    excess = (losses - proxy_losses) ** 2 - variances
    clear = [excess[band].mean() - _CLEAR * excess[band].std() / math.sqrt(band.size) for band in bands]
    means = np.array([excess[band].mean() for band in bands])
    edges = proxy_losses[[band[0] for band in bands[1:]]]
    return Misfit(near_quantile, edges, np.where(np.array(clear) > 0, means, 0.0))
