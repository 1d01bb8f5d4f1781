"""What revalued scenarios around a proxy's quantile say about the true one.

Near the quantile, true loss = proxy loss + m + e. The mean error m moves the quantile by its value there.
The scatter e, of variance v, widens the distribution and so raises the quantile, by about
z (sqrt(s^2 + v) - s): z is the level's normal score and s the loss's slope against that score.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from nestedscr.estimators.intervals import Error
from nestedscr.estimators.quantiles import Tail, fit_tail
from nestedscr.estimators.regression.proxy import ProxyFit
from nestedscr.estimators.regression.terms import Features
from nestedscr.numerics.arrays import Array, Indices

LEAST_REVALUED = 10
"""Fewer scenarios cannot show both the trend of the proxy's error and its scatter."""
DESIGN_COST = 1.4
"""The variance of the fitted mean error on `tail_places`, over that of a plain mean."""
_STRAY = 6.0
"""An error of more than so many typical deviations is an outlier, which normal scatter would never give."""
_REACH = 0.8
"""In normal scores. At 99.5% it spans the 96.2% to the 99.96% quantile."""


def proxy_tail(losses: Array, level: float) -> Tail:
    """`fit_tail` without sorting the many losses that lie far below the quantile."""
    first = max(losses.size - math.ceil(6 * (1 - level) * losses.size) - 100, 0)
    return fit_tail(np.partition(losses, first)[first:], level, losses.size)


def quantile_error(losses: Array, tail: Tail, scrambling: int | None) -> Error:
    """From the sampling of outer scenarios: independent, or scramblings of so many Sobol' points each."""
    if scrambling is None:
        return Error(tail.standard_error, tail.freedom)
    whole = losses.size // scrambling
    counts = (losses[: whole * scrambling] > tail.quantile).reshape(whole, -1).sum(axis=1)
    # Counts are whole numbers, so that they can all be equal by chance.
    variance = max(float(counts.var(ddof=1)), 1 / whole)
    return Error(
        math.sqrt(variance * math.ceil(losses.size / scrambling)) / losses.size / tail.density, whole - 1
    )


def coefficient_error(fit: ProxyFit, features: Features, losses: Array, tail: Tail) -> float:
    """Of the proxy's mean over scenarios at the quantile, which is how the coefficients move the quantile."""
    near = nearest_places(losses, tail.quantile, tail.level)
    design = fit.proxy.design({name: values[near] for name, values in features.items()})
    return fit.standard_error(design.mean(axis=0))


def tail_places(losses: Array, level: float, count: int) -> Indices:
    """Where in `losses` the scenarios worth revaluing are, by rising loss.

    Most lie close to the quantile, where they measure the error. The rest show its trend.
    """
    count = min(count, losses.size)
    offsets = _REACH * np.linspace(-1, 1, count) ** 3
    ranks = np.floor(ndtr(ndtri(level) + offsets) * losses.size).astype(np.int64)
    # Where several want one rank, they move apart evenly to both sides.
    steps = np.arange(count)
    upward = np.maximum.accumulate(ranks - steps)
    downward = np.minimum.accumulate((ranks - steps)[::-1])[::-1]
    ranks = np.clip((upward + downward) // 2, 0, losses.size - count) + steps
    top = np.argpartition(losses, ranks[0])[ranks[0] :]
    return np.asarray(top[np.lexsort((top, losses[top]))][ranks - ranks[0]])


def score_offsets(losses: Array, level: float, chosen: Array) -> Array:
    """How far the `chosen` losses lie above the quantile of all `losses`, in normal scores."""
    top = np.sort(losses[losses >= chosen.min()])
    above = top.size - (np.searchsorted(top, chosen, "left") + np.searchsorted(top, chosen, "right")) / 2
    return np.asarray(ndtri(1 - np.clip(above, 0.5, losses.size - 0.5) / losses.size) - ndtri(level))


@dataclass(frozen=True)
class TailError:
    shift: float
    """The true quantile less the proxy's."""
    noise: tuple[Error, ...]
    """The independent sampling errors of `shift`."""
    model_error: Error
    """Its error from what the formulas assume."""

    @property
    def errors(self) -> tuple[Error, ...]:
        return (*self.noise, self.model_error)


def tail_error(
    tail: Tail, offsets: Array, proxy: Array, revalued: Array, variances: Array | None
) -> TailError:
    """From some scenarios' `score_offsets` and losses, and the variances of their revaluation if known."""
    gaps = revalued - proxy
    is_stray = _strays(tail, gaps, variances)
    design = np.vander(
        offsets[~is_stray], 3 if np.unique(offsets[~is_stray]).size >= 5 else 1, increasing=True
    )
    solver = np.linalg.pinv(design)
    trend = solver @ gaps[~is_stray]
    freedom = len(design) - design.shape[1]
    squares = (gaps[~is_stray] - design @ trend) ** 2 * len(design) / freedom
    mean = float(trend[0])
    mean_error = Error(math.sqrt(squares.mean()) * float(np.linalg.norm(solver[0])), freedom)
    excess = squares if variances is None else squares - variances[~is_stray]
    variance, variance_error = float(excess.mean()), float(excess.std(ddof=1)) / math.sqrt(freedom)
    if variances is not None:
        # Squares that are small by chance also vary little, which must not pass for precision.
        variance_error = max(variance_error, math.sqrt(2 / freedom) * float(variances[~is_stray].mean()))
    slope = max(tail.slope + (float(trend[1]) if trend.size > 1 else 0.0), 0.0)

    def widening(variance: float) -> float:
        # Noise can make the estimate negative. Cutting it off at 0 would bias the result.
        rise = math.copysign(math.sqrt(slope**2 + abs(variance)) - slope, variance)
        return float((ndtri(tail.level) + tail.curvature) * rise)

    # Without the variances, anything from none to all of the scatter may be noise.
    share = 0.5 if variances is None else 1.0
    spread_error = share * abs(widening(variance + variance_error) - widening(variance - variance_error)) / 2
    crossed = (revalued > tail.quantile + mean).astype(float) - (proxy > tail.quantile)
    moved = (crossed * _probabilities(tail.level, offsets) / tail.density)[is_stray]
    # The formula takes the scatter to be normal, and as large below the quantile as above it. Strays that
    # rise may also come from further down than any scenario was revalued.
    rising = float(np.sum(np.maximum(gaps[is_stray] - mean, 0) ** 2)) / gaps.size
    model_error = abs(widening(max(variance - variance_error, 0.0) + rising)) / 2
    noise = mean_error, Error(spread_error, freedom), Error(float(np.linalg.norm(moved)))
    shift = mean + share * widening(variance) + float(moved.sum())
    return TailError(shift, noise, Error(model_error))


def _strays(tail: Tail, gaps: Array, variances: Array | None) -> NDArray[np.bool_]:
    """A polynomial can put a remote scenario in the tail. That moves the quantile by the scenario's
    probability, however large its error, so it must not count as scatter.
    """
    distances = np.abs(gaps - np.median(gaps))
    typical = np.median(distances) / ndtri(0.75)
    noise = 0.0 if variances is None else math.sqrt(variances.mean())
    return np.asarray(distances > max(_STRAY * max(typical, noise), tail.slope))


def _probabilities(level: float, offsets: Array) -> Array:
    """The probability that each scenario stands for: up to halfway to its neighbours."""
    order = np.argsort(offsets, kind="stable")
    below = ndtr(ndtri(level) + offsets[order])
    probabilities = np.empty(offsets.size)
    probabilities[order] = np.diff([below[0], *(below[1:] + below[:-1]) / 2, below[-1]])
    return probabilities


def nearest_places(losses: Array, quantile: float, level: float) -> Indices:
    """Scenarios close to the quantile, over which a mean stands for the mean at it."""
    count = min(max(round(losses.size * min(level, 1 - level) / 2), 30), losses.size)
    return np.sort(np.argpartition(np.abs(losses - quantile), count - 1)[:count])
