"""The proxy's quantile, corrected by the sample of fresh losses.

With g the indicator of the tail smoothed over a bandwidth, q the proxy's quantile and q' its smoothed one,
the correction x - q' solves sum of weight x (g(loss - x) - g(proxy - q')) = 0 over the sample. For a
good proxy that is a weighted mean of its errors near the quantile. For a poor one it is stratified nested
simulation.
"""

import math
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from nestedscr.estimators.auto.outer import Ranked
from nestedscr.estimators.auto.validation import FreshSample
from nestedscr.estimators.intervals import Error
from nestedscr.numerics.arrays import Array

_REACH = 8
_BINS_PER_BANDWIDTH = 64
_SIGNIFICANT = 2.5
_NOISE_BIAS_DOUBT = 0.3
_MOST_DRIFT = 0.5
"""Of the smoothing's width. A smooth tail drifts by about a twentieth."""


@dataclass(frozen=True)
class Corrected:
    quantile: float
    correction: float
    """What the fresh paths added to the proxy's quantile, `noise_bias` already taken off."""
    bandwidth: float
    noise_bias: float
    smoothing_bias: float
    smoothing_error: float
    errors: dict[str, Error]
    """By source: outer, inner and proxy."""
    sampled: tuple[float, float]
    """The part of those errors that is a probability's, downward and upward: the density may be uneven."""
    misfit: float
    unseen: float
    """How far from the quantile the fresh paths measured the proxy's error, if too far to stand for it."""
    shortfall: float
    shortfall_error: float


def _smoothed_quantile(values: Array, weights: Array, beyond: float, bandwidth: float) -> float:
    """Where the smoothed probability of larger values is `beyond`."""
    low, high = values.min() - _REACH * bandwidth, values.max() + _REACH * bandwidth

    def excess(x: float) -> float:
        return float(weights @ ndtr((values - x) / bandwidth)) - beyond

    if excess(low) <= 0 or excess(high) >= 0:
        return float(low if excess(low) <= 0 else high)
    return float(brentq(excess, low, high, xtol=1e-5 * bandwidth, maxiter=200))


@dataclass(frozen=True)
class _Match:
    """The solution at one bandwidth."""

    bandwidth: float
    shift: float
    threshold: float
    beyond: float
    terms: Array
    """Each sampled scenario's term of the sum."""


def _proxy_quantile(outer: Ranked, bandwidth: float) -> float:
    gaps = outer.losses - outer.at_score()
    near = np.flatnonzero(np.abs(gaps) <= _REACH * bandwidth)
    left = 1 - outer.level - outer.weights[gaps > _REACH * bandwidth].sum()
    # Fine bins stand in for the scenarios, of which there can be a million.
    bins = ((gaps[near] / bandwidth + _REACH) * _BINS_PER_BANDWIDTH).astype(np.int64)
    weights, sums = (
        np.bincount(bins, outer.weights[near] * power).astype(float) for power in (1, gaps[near])
    )
    filled = weights > 0
    return outer.at_score() + _smoothed_quantile(
        sums[filled] / weights[filled], weights[filled], left, bandwidth
    )


def _match(outer: Ranked, sample: FreshSample, bandwidth: float) -> _Match:
    start = _proxy_quantile(outer, bandwidth)
    by_proxy = sample.weights * ndtr((outer.losses[sample.places] - start) / bandwidth)
    threshold = _smoothed_quantile(sample.losses, sample.weights, by_proxy.sum(), bandwidth)
    terms = sample.weights * ndtr((sample.losses - threshold) / bandwidth) - by_proxy
    return _Match(bandwidth, threshold - start, threshold, by_proxy.sum(), terms)


def _unseen(outer: Ranked, width: float) -> float:
    """How far beyond reach of the quantile the scenarios lie that decide a match smoothed over `width`.

    Where few scenarios lie near the quantile and very many a little below it, as under rare jumps, smoothing
    lets those outvote the rest. The match then says nothing of the proxy in between.
    """
    gaps = outer.losses - _proxy_quantile(outer, width)
    near = np.flatnonzero(np.abs(gaps) <= _REACH * width)
    if near.size == 0:
        return 0.0
    centre = np.average(outer.losses[near], weights=outer.weights[near] * _bell(gaps[near] / width))
    drift = abs(float(centre) - outer.at_score())
    return drift if drift > _MOST_DRIFT * width else 0.0


def _sum_error(terms: Array) -> Error:
    """Of a sum of independent terms with mean 0. A few large terms leave few degrees of freedom."""
    size = float(np.linalg.norm(terms))
    return Error(size, max(3 / float(np.sum((terms / size) ** 4)), 4) if size > 0 else math.inf)


def _outer_error(outer: Ranked, values: Array) -> float:
    """Of the weighted sum of `values`, from the spread of the independent scramblings."""
    sums = (outer.weights * values).reshape(outer.scramblings, -1).sum(axis=1)
    return float(sums.std(ddof=1)) * math.sqrt(outer.scramblings)


def _amounts(sample: FreshSample, match: _Match, probability: float) -> tuple[float, float]:
    """The loss per unit of probability below the match and above it, over twice that error.

    Unlike a density this stays right beside a gap or an atom in the losses.
    """
    probe = max(2 * probability, 1e-4 * match.beyond)
    high, low = (
        _smoothed_quantile(sample.losses, sample.weights, match.beyond + step, match.bandwidth)
        for step in (-probe, probe)
    )
    return max(match.threshold - low, 0) / probe, max(high - match.threshold, 0) / probe


def _change(sample: FreshSample, wide: _Match, narrow: _Match) -> tuple[float, float]:
    """How much more the wider bandwidth corrects, and the standard error of that."""
    first, second = (
        match.terms * fmean(_amounts(sample, match, _sum_error(match.terms).size)) for match in (wide, narrow)
    )
    return wide.shift - narrow.shift, float(np.linalg.norm(first - second))


def _settle(
    outer: Ranked, sample: FreshSample, bandwidth: float, variance: float, spread: float
) -> tuple[_Match, float, float]:
    """The solution at a bandwidth that is narrow enough, the bias that may be left, and its error.

    Smoothing cancels between loss and proxy unless their shapes differ, as at a jump that the proxy lacks.
    Inner noise smooths too, and cannot be narrowed: its effect is taken to be that of as much noise again.
    """
    match = _match(outer, sample, bandwidth)
    others = [bandwidth / 2, bandwidth / 4]
    if bandwidth**2 < 4 * spread:
        others.append(2 * math.sqrt(bandwidth**2 + variance))
    changes = (_change(sample, match, _match(outer, sample, other)) for other in others)
    is_steady = all(abs(change) <= _SIGNIFICANT * error for change, error in changes)
    if is_steady and not _unseen(outer, math.sqrt(bandwidth**2 + variance)):
        return match, 0.0, 0.0
    narrow = min(max(math.sqrt(variance) / 3, bandwidth / 16), bandwidth)
    match = _match(outer, sample, narrow)
    bias, error = _change(sample, _match(outer, sample, math.sqrt(2 * narrow**2 + variance)), match)
    return match, bias, math.hypot(error, bias)


def _noise_bias(
    outer: Ranked, sample: FreshSample, bandwidth: float, variance: float, spread: float
) -> tuple[float, float]:
    """What inner noise adds to the smoothed quantile, and the standard error of that.

    Noise of even variance only widens the bandwidth. A variance that rises with the loss takes half its
    slope off again.
    """
    if variance == 0:
        return 0.0, 0.0
    bias = _proxy_quantile(outer, math.sqrt(bandwidth**2 + variance)) - _proxy_quantile(outer, bandwidth)
    doubt = _NOISE_BIAS_DOUBT * abs(bias)
    gaps = outer.losses[sample.places] - outer.at_score()
    near = (np.abs(gaps) < outer.tail_scale(math.sqrt(spread))) & (sample.paths == sample.paths[0])
    if near.sum() < 10:
        return bias, doubt
    gaps = gaps[near] - gaps[near].mean()
    terms = gaps * (sample.variances[near] - variance) / (2 * (gaps @ gaps + near.sum() * spread) or 1)
    return bias - float(terms.sum()), math.hypot(doubt, float(np.linalg.norm(terms)))


def _shortfall(outer: Ranked, sample: FreshSample, shift: float) -> tuple[float, float]:
    """The mean excess over the quantile, likewise the proxy's plus a correction, and its standard error."""
    quantile, tail = outer.at_score(), 1 - outer.level
    excess = np.maximum(outer.losses - quantile, 0)
    terms = sample.weights * (np.maximum(sample.losses - shift - quantile, 0) - excess[sample.places])
    error = math.hypot(float(np.linalg.norm(terms)), _outer_error(outer, excess))
    return float(outer.weights @ excess + terms.sum()) / tail, error / tail


def correct(outer: Ranked, sample: FreshSample, bandwidth: float) -> Corrected:
    quantile, proxy = outer.at_score(), outer.losses[sample.places]
    close = sample.weights * _bell((proxy - quantile) / (2 * bandwidth))
    variance = float(np.average(sample.variances, weights=close))
    spread = float(np.cov(sample.losses - proxy, aweights=close, ddof=0))
    match, smoothing_bias, smoothing_error = _settle(outer, sample, bandwidth, variance, spread)
    noise_bias, noise_doubt = _noise_bias(outer, sample, match.bandwidth, variance, spread)

    # Errors are found as probabilities, and turned into amounts through the sample's own distribution.
    from_sample = _sum_error(match.terms)
    from_outer = _outer_error(outer, ndtr((outer.losses - quantile) / (1e-3 * bandwidth)))
    probability = math.hypot(from_sample.size, from_outer)
    below, above = _amounts(sample, match, probability)
    amount = (below + above) / 2
    slopes = sample.weights * _bell((sample.losses - match.threshold) / match.bandwidth) / match.bandwidth
    from_inner = min(math.sqrt(slopes**2 @ sample.variances), from_sample.size)
    unseen = _unseen(outer, math.sqrt(match.bandwidth**2 + variance))
    from_proxy = amount * math.sqrt(from_sample.size**2 - from_inner**2)
    errors = {
        "outer": Error(amount * from_outer, outer.scramblings - 1),
        "inner": Error(math.hypot(amount * from_inner, noise_doubt), from_sample.freedom / 2),
        "proxy": Error(math.hypot(from_proxy, unseen / 2), from_sample.freedom / 2),
    }
    correction = match.shift - noise_bias
    excess, excess_error = _shortfall(outer, sample, match.shift)
    return Corrected(
        quantile=quantile + correction,
        correction=correction,
        bandwidth=match.bandwidth,
        noise_bias=noise_bias,
        smoothing_bias=smoothing_bias,
        smoothing_error=smoothing_error,
        errors=errors,
        sampled=(below * probability, above * probability),
        misfit=math.sqrt(max(spread - variance, 0)),
        unseen=unseen,
        shortfall=quantile + correction + excess,
        shortfall_error=excess_error,
    )


def _bell(scores: Array) -> Array:
    """The normal density, kept above 0."""
    return np.exp(-np.minimum(scores**2, 1000) / 2) / math.sqrt(2 * math.pi)
