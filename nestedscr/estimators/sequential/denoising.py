"""The quantile of the true losses, from estimates whose paths were stopped by what they showed.

The usual bias formula fails for such estimates. But the distribution of a true loss given its paths does not
depend on why they stopped. So the true losses are counted in expectation: the SCR is where their chances of
lying above it add up to (1 - level) x scenarios. The prior is the normal distribution with the true losses'
quantile and slope, and is refitted to the result until the two agree.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from nestedscr.estimators.quantiles import Tail, normal_scores, order_statistic, quantile_rank, window_ranks
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import inlined, kernel
from nestedscr.numerics.roots import root_between

_REACH = 4.5
"""Standard deviations beyond which a scenario counts as decided."""
_FAR = 2.0
"""Beyond so many deviations below the quantile, a large run counts only a sample of the scenarios."""
_SCENARIOS_PER_STRIDE = 100_000
_MOST_REFITS = 12
_SETTLED = 0.02
"""Refitting ends when it moves the quantile by less than this share of its standard error."""


@dataclass(frozen=True)
class TrueLossBeliefs:
    """Each of the larger true losses as a normal distribution."""

    means: Array
    deviations: Array
    lows: Array
    highs: Array
    """The bounds beyond which each is taken not to lie."""
    left_out: int
    """The number of scenarios that lie wholly below the least rank, as most do."""

    @classmethod
    def given(cls, losses: Array, variances: Array, mean: float, deviation: float, least_rank: int) -> Self:
        """Under a normal prior of this mean and deviation."""
        prior = mean, deviation**2
        floor = order_statistic(_bounds(losses, variances, prior, -_REACH), least_rank)
        kept = np.flatnonzero(_bounds(losses, variances, prior, _REACH) >= floor)
        upper = losses[kept], variances[kept], prior
        bounds = _bounds(*upper, -_REACH), _bounds(*upper, _REACH)
        return cls(*_updated(*upper), *bounds, left_out=losses.size - kept.size)

    def quantile(self, rank: int, tolerance: float) -> float:
        """The loss below which rank - 1/2 of all scenarios are expected."""
        lows, highs, rank = self.lows, self.highs, rank - self.left_out
        stride = 1 + (self.means.size + self.left_out) // _SCENARIOS_PER_STRIDE
        low, high = order_statistic(lows, rank), order_statistic(highs, rank)
        if high - low <= tolerance:
            return (low + high) / 2
        spare = self.means.size - (rank - 0.5) - np.count_nonzero(lows > high)
        near = np.flatnonzero((highs >= low) & (lows <= high))
        # Most of these are far below, each with a tiny chance. In a large run a sample stands in for them.
        is_far = highs[near] - (_REACH - _FAR) * self.deviations[near] < low
        close, far = near[~is_far], near[is_far][::stride]
        near = np.concatenate([close, far])
        means, deviations = self.means[near], np.maximum(self.deviations[near], tolerance / 100)

        def surplus(loss: float) -> float:
            above = ndtr((means - loss) / deviations)
            return float(spare - above[: close.size].sum() - stride * above[close.size :].sum())

        return root_between(surplus, low - tolerance, high + tolerance, tolerance)

    def excess(self, loss: float) -> float:
        """The expected sum of the true losses' excesses over `loss`."""
        near = np.flatnonzero(self.highs > loss)
        gaps, deviations = self.means[near] - loss, self.deviations[near]
        scores = gaps / np.maximum(deviations, np.abs(gaps) / (2 * _REACH))
        return float(
            np.sum(gaps * ndtr(scores) + deviations * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi))
        )


@inlined
def _belief(loss: float, variance: float, prior: tuple[float, float]) -> tuple[float, float]:
    """A true loss's mean and deviation, under a `prior` mean and variance."""
    trust = prior[1] / (prior[1] + variance)
    return prior[0] + trust * (loss - prior[0]), math.sqrt(trust * variance)


@kernel
def _bounds(losses: Array, variances: Array, prior: tuple[float, float], reach: float) -> Array:
    """One bound of every scenario. Keeping all four fields of each would cost more than working them out."""
    bounds = np.empty(losses.size)
    for i in range(losses.size):
        mean, deviation = _belief(losses[i], variances[i], prior)
        bounds[i] = mean + reach * deviation
    return bounds


@kernel
def _updated(losses: Array, variances: Array, prior: tuple[float, float]) -> tuple[Array, Array]:
    means, deviations = np.empty(losses.size), np.empty(losses.size)
    for i in range(losses.size):
        means[i], deviations[i] = _belief(losses[i], variances[i], prior)
    return means, deviations


def denoise(tail: Tail, losses: Array, variances: Array) -> Tail:
    """The true losses' quantile, slope and shortfall, from the noisy ones' `tail` of positive slope."""
    level, count = tail.level, losses.size
    rank, ends = quantile_rank(level, count), window_ranks(level, count)
    width = float(np.diff(normal_scores(np.array(ends), count))[0])
    for _ in range(_MOST_REFITS):
        prior_mean = tail.quantile - ndtri(level) * tail.slope
        beliefs = TrueLossBeliefs.given(losses, variances, prior_mean, tail.slope, least_rank=ends[0])
        tolerance = max(tail.standard_error / 200, 64 * math.ulp(tail.quantile))
        low, quantile, high = (beliefs.quantile(each, tolerance) for each in (ends[0], rank, ends[1]))
        step = abs(quantile - tail.quantile)
        tail = replace(tail, quantile=quantile, slope=max((high - low) / width, tail.slope / 2))
        if step <= _SETTLED * tail.standard_error:
            break
    return replace(tail, shortfall=tail.quantile + beliefs.excess(tail.quantile) / (count * (1 - level)))
