"""The quantile of the true losses, from estimates whose paths were stopped by what they showed.

The usual bias formula fails for such estimates. But the distribution of a true loss given its paths does not
depend on why they stopped. So the true losses are counted in expectation: the SCR is where their chances of
lying above it add up to (1 - level) x scenarios. The prior is the normal distribution with the true losses'
quantile and slope, and is refitted to the result until the two agree.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from nestedscr.estimators.quantiles import Tail, normal_scores, order_statistic, quantile_rank, window_ranks
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import kernel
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
    """Each true loss as a normal distribution."""

    means: Array
    deviations: Array
    lows: Array
    highs: Array
    """The bounds beyond which each is taken not to lie."""

    @classmethod
    def given(cls, losses: Array, variances: Array, mean: float, deviation: float) -> "TrueLossBeliefs":
        """Under a normal prior of this mean and deviation."""
        return cls(*_updated(losses, variances, mean, deviation**2))

    def quantiles(self, ranks: Sequence[int], tolerance: float) -> list[float]:
        """The losses below which rank - 1/2 of the scenarios are expected."""
        # Most scenarios lie wholly below all of these, and are left out once for all.
        count, kept = self.means.size, np.flatnonzero(self.highs >= order_statistic(self.lows, min(ranks)))
        upper = TrueLossBeliefs(self.means[kept], self.deviations[kept], self.lows[kept], self.highs[kept])
        stride = 1 + count // _SCENARIOS_PER_STRIDE
        return [upper._quantile(rank - (count - kept.size), tolerance, stride) for rank in ranks]

    def _quantile(self, rank: int, tolerance: float, stride: int) -> float:
        lows, highs = self.lows, self.highs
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


@kernel
def _updated(
    losses: Array, variances: Array, prior_mean: float, prior_variance: float
) -> tuple[Array, Array, Array, Array]:
    """The fields of the beliefs, in one pass over scenarios that fit no cache."""
    means, deviations = np.empty(losses.size), np.empty(losses.size)
    lows, highs = np.empty(losses.size), np.empty(losses.size)
    for i in range(losses.size):
        trust = prior_variance / (prior_variance + variances[i])
        mean, deviation = prior_mean + trust * (losses[i] - prior_mean), math.sqrt(trust * variances[i])
        means[i], deviations[i] = mean, deviation
        lows[i], highs[i] = mean - _REACH * deviation, mean + _REACH * deviation
    return means, deviations, lows, highs


def denoise(tail: Tail, losses: Array, variances: Array) -> Tail:
    """The true losses' quantile, slope and shortfall, from the noisy ones' `tail` of positive slope."""
    level, count = tail.level, losses.size
    rank, ends = quantile_rank(level, count), window_ranks(level, count)
    width = float(np.diff(normal_scores(np.array(ends), count))[0])
    for _ in range(_MOST_REFITS):
        beliefs = TrueLossBeliefs.given(
            losses, variances, tail.quantile - ndtri(level) * tail.slope, tail.slope
        )
        tolerance = max(tail.standard_error / 200, 64 * math.ulp(tail.quantile))
        low, quantile, high = beliefs.quantiles((ends[0], rank, ends[1]), tolerance)
        step = abs(quantile - tail.quantile)
        tail = replace(tail, quantile=quantile, slope=max((high - low) / width, tail.slope / 2))
        if step <= _SETTLED * tail.standard_error:
            break
    return replace(tail, shortfall=tail.quantile + beliefs.excess(tail.quantile) / (count * (1 - level)))
