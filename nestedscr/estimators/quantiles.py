"""A sample's quantile, the shape of the distribution around it, and the bias that inner noise gives it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from nestedscr.numerics.arrays import Array, Indices

_THINNING = 64
"""`largest` finds its threshold among every 64th value."""
_CURVATURE_REACH = 1.5
"""Wider than any window for the slope."""
_USUAL_CURVATURE = 0.5
"""The deviation of the curvature among plausible losses: that of a lognormal one is its volatility."""


def quantile_rank(level: float, count: int) -> int:
    """The quantile of `count` losses is the one with this rank from the smallest, counted from 1."""
    return min(max(math.floor(round(level * count, 6) + 0.5), 1), count)


def normal_density(score: float) -> float:
    return math.exp(-score * score / 2) / math.sqrt(2 * math.pi)


def normal_excess(scores: Array) -> Array:
    """E[(Z - score)+] for a standard normal Z."""
    return np.asarray(np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi) - scores * ndtr(-scores))


def largest(values: Array, count: int) -> Indices:
    """The places of at least the `count` largest values, and usually of about twice as many.

    A thin sample gives the threshold, which is several times faster than partitioning all the values.
    """
    sample = values[::_THINNING]
    wanted = 2 * count // _THINNING + 16
    if wanted < sample.size:
        places = np.flatnonzero(values >= np.partition(sample, -wanted)[-wanted])
        if places.size >= count:
            return places
    return np.arange(values.size)


def order_statistic(values: Array, rank: int) -> float:
    """The value with this rank from the smallest, counted from 1."""
    from_top = values.size - rank + 1
    return float(np.partition(values[largest(values, from_top)], -from_top)[-from_top])


def quantile_and_shortfall(losses: Array, level: float, are_sorted: bool = False) -> tuple[float, float]:
    """As `fit_tail` gives them, without sorting."""
    index = quantile_rank(level, losses.size) - 1
    worst = (losses if are_sorted else np.partition(losses, index))[index:]
    quantile = float(worst[0])
    return quantile, quantile + float((worst - quantile).sum()) / (losses.size * (1 - level))


@dataclass(frozen=True)
class Tail:
    """Near the quantile, the loss as a function of its normal score: a straight line for a normal loss."""

    level: float
    count: int
    quantile: float
    shortfall: float
    """The mean loss in the worst 1 - level of scenarios."""
    slope: float
    curvature: float
    """The second derivative over the first, shrunk to 0 where the sample cannot tell."""
    curvature_error: float
    freedom: float
    """The degrees of freedom of `standard_error`."""

    @property
    def density(self) -> float:
        return normal_density(ndtri(self.level)) / self.slope if self.slope > 0 else math.inf

    @property
    def standard_error(self) -> float:
        """From the sampling of outer scenarios."""
        return math.sqrt(self.level * (1 - self.level) / (self.count + 2)) / self.density


def fit_tail(losses: Array, level: float, count: int | None = None) -> Tail:
    """`losses` may be only the largest of `count` scenarios."""
    count = count or losses.size
    lowest, _ = window_ranks(level, count, _CURVATURE_REACH)
    ordered = np.sort(losses[largest(losses, count - lowest + 1)])
    missing = count - ordered.size
    rank = quantile_rank(level, count)
    quantile = float(ordered[max(rank - missing - 1, 0)])
    shortfall = quantile + float(np.maximum(ordered - quantile, 0).sum()) / (count * (1 - level))

    def window(reach: float | None) -> tuple[Array, Array]:
        """Scores and losses of the order statistics around the quantile."""
        low, high = window_ranks(level, count, reach)
        ranks = np.arange(max(low, missing + 1), high + 1)
        return normal_scores(ranks, count) - ndtri(level), ordered[ranks - missing - 1]

    scores, values = window(None)
    if scores.size < 2:
        return Tail(level, count, quantile, shortfall, 0.0, 0.0, 0.0, 1.0)
    slope = float((values[-1] - values[0]) / (scores[-1] - scores[0]))
    curvature, error = _curvature(*window(_CURVATURE_REACH), max(min(rank, count - rank), 1))
    return Tail(level, count, quantile, shortfall, slope, curvature, error, (scores.size - 1) / 2)


def slope_reach(tail_scenarios: float) -> float:
    """The window for the slope, in log odds. It narrows as the tail fills, to balance noise and curvature."""
    return float(min(1.2, 2.0 * max(tail_scenarios, 1) ** -0.2))


def window_ranks(level: float, count: int, reach: float | None = None) -> tuple[int, int]:
    """The first and last rank whose odds lie within a factor exp(reach) of the quantile's."""
    rank = quantile_rank(level, count)
    if reach is None:
        reach = slope_reach(min(rank, count - rank))
    odds = (rank - 0.5) / (count - rank + 0.5) * np.exp([-reach, reach])
    low, high = count * odds / (1 + odds)
    return max(min(round(low), rank - 2), 1), min(max(round(high), rank + 2), count)


def normal_scores(ranks: Indices, count: int) -> Array:
    """Blom's approximation to the expected order statistics of a normal sample."""
    return np.asarray(ndtri((ranks - 0.375) / (count + 0.25)))


def _curvature(scores: Array, values: Array, rarer: int) -> tuple[float, float]:
    """From the slopes below and above the quantile, with its error. `rarer` scenarios lie beyond it."""
    prior = _USUAL_CURVATURE
    if scores.size < 30 or scores[-1] < 0.1 or scores[0] > -0.1:
        return 0.0, prior
    middle = int(np.abs(scores).argmin())
    below, above = (float((values[end] - values[middle]) / (scores[end] - scores[middle])) for end in (0, -1))
    if min(below, above) <= 0:
        return 0.0, prior
    half_width = (scores[-1] - scores[0]) / 2
    error = math.sqrt(1 / middle + 1 / min(scores.size - middle, rarer)) / half_width
    trust = prior**2 / (prior**2 + error**2)
    return trust * math.log(above / below) / half_width, error * math.sqrt(trust)


@dataclass(frozen=True)
class NoiseBias:
    """What inner noise adds to a quantile: -1 / (2 f) d/du [f(u) v(u)], with f the loss density."""

    bias: float
    error: float
    variance: float
    """v at the quantile: the variance of a scenario's estimated loss."""


def noise_bias(tail: Tail, losses: Array, variances: Array) -> NoiseBias:
    """`variances` are those of the estimated losses. Their mean is fitted near the quantile."""
    nearest = min(losses.size, max(round(8 * tail.count * min(tail.level, 1 - tail.level)), 50))
    gaps = losses - tail.quantile
    near = np.argpartition(np.abs(gaps), nearest - 1)[:nearest]
    if tail.slope <= 0 or nearest < 8 or np.ptp(gaps[near]) == 0:
        return NoiseBias(0.0, 0.0, float(variances[near].mean()))
    design = np.vander(gaps[near] / tail.slope, 3, increasing=True)
    solver = np.linalg.pinv(design)
    fitted = solver @ variances[near]
    variance = max(float(fitted[0]), 0.0)
    fall = ndtri(tail.level) + tail.curvature
    first_order = (variance * fall - fitted[1]) / (2 * tail.slope)
    influence = (solver[0] * fall - solver[1]) / (2 * tail.slope) * (variances[near] - design @ fitted)
    bias = float(_beyond_first_order(tail, variance) * first_order)
    errors = (
        float(np.linalg.norm(influence)),
        variance * tail.curvature_error / (2 * tail.slope),
        bias / math.sqrt(2 * tail.freedom),
        bias * min(variance / tail.slope**2, 1) / 2,
    )
    return NoiseBias(bias, math.hypot(*errors), variance)


def shortfall_bias(tail: Tail, variance: float) -> float:
    """What inner noise adds to the expected shortfall: f v / (2 (1 - level)), which is never negative."""
    if tail.slope <= 0:
        return 0.0
    return _beyond_first_order(tail, variance) * tail.density * variance / (2 * (1 - tail.level))


def _beyond_first_order(tail: Tail, variance: float) -> float:
    """The slope is that of the noisy losses. This factor makes a bias exact for normal loss and noise."""
    return 2 / (1 + math.sqrt(1 - min(variance / tail.slope**2, 1)))
