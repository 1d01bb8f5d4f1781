"""Reads a sampled tail: its quantile, and means over the scenarios whose loss equals that quantile.

Every figure is that of the proxy on all ranked scenarios, corrected on those that have inner paths. There the
measured losses count with their weights. The proxy's losses count against them, after noise like that of the
inner paths has been added. The proxy's error then cancels, and so does the bias from the inner noise.

Where that noise would blur the tail, the measured losses are drawn toward the proxy's, and their weights
raised to match, which still corrects the proxy's mean error.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nestedscr.allocation.figure import BATCHES, SampledFigure, leaving_out_each
from nestedscr.allocation.outer import pick
from nestedscr.allocation.tail import ProxyErrors, TailSample
from nestedscr.numerics.arrays import Array, Indices

_BINS = 2048
_MOST_BLUR = 0.35
"""In tail scales, the noise that the corrections may carry."""
_SLOPE_REACH = 0.05
"""The quantile's slope is taken over this share of the tail's probability to either side."""
_LEAST_SPREAD = 0.01
"""In tail scales. Losses that lie closer together are one atom, and give no slope."""
_LEAST_NEIGHBOURS = 16 * BATCHES
"""Where the loss has a gap at its quantile, the window widens until it holds so many ranked scenarios."""


@dataclass(frozen=True)
class SignedSample:
    """The ranked scenarios, followed by the corrections, whose weights may be negative."""

    scenario: Indices
    """The ranked scenario that each point belongs to."""
    weights: Array
    parts: Array
    batch: Indices

    @classmethod
    def of(cls, sample: TailSample, nearness: Array, kept: float) -> "SignedSample":
        """`kept` is the share that the corrections keep of each difference from the proxy."""
        ranked, valued, weights = sample.ranked, sample.valued, sample.valued_weights / kept
        # The corrections are only linear in the proxy's error while it is small, so its mean goes first.
        parts = ranked.parts + (sample.measured - ranked.parts[:, valued]) @ nearness[:, None]
        proxy, noise, count = parts[:, valued], kept * sample.noise, ranked.weights.size
        scenario = np.concatenate([np.arange(count), valued, valued, valued])
        return cls(
            scenario,
            np.concatenate([ranked.weights, weights, -weights / 2, -weights / 2]),
            np.hstack([parts, proxy + kept * (sample.measured - proxy), proxy + noise, proxy - noise]),
            scenario // (count // BATCHES),
        )


@dataclass(frozen=True)
class ConditionalMean:
    """A conditional mean at the sample's own quantile, and its slope against the loss there."""

    mean: SampledFigure
    slope: SampledFigure

    def at(self, distance: SampledFigure) -> SampledFigure:
        """Where the loss is so much above that quantile."""
        return self.mean + self.slope * distance


class SampledQuantile:
    def __init__(self, sample: TailSample) -> None:
        self._sample, self._count = sample, sample.ranked.weights.size
        self._scale, self._tail = sample.ranked.tail_scale, 1 - sample.ranked.level
        errors = ProxyErrors.near(
            sample.ranked,
            sample.ranked.losses[sample.valued],
            sample.measured.sum(axis=0),
            sample.noise.sum(axis=0),
        )
        noise, misfit = errors.noise, errors.misfit
        kept = min(max(_MOST_BLUR * self._scale, 2 * misfit) / noise, 1.0) if noise else 1.0
        self._points = SignedSample.of(sample, errors.nearness, kept)
        self._losses = self._points.parts.sum(axis=0)
        self._noise, self._error = kept * noise, kept * math.hypot(noise, misfit)
        # Noise raises a quantile by its variance over twice the tail scale, or at an atom by about its own
        # size. That cancels only as far as the proxy has the shape of the loss.
        self._uncorrected = noise * min(noise / self._scale, 1.0) * min(misfit / self._scale, 1.0)
        by_proxy = self._quantiles_by_proxy()
        self._quantiles = by_proxy + self._corrections(float(by_proxy[0]))

    @property
    def quantile(self) -> SampledFigure:
        return SampledFigure.jackknifed(self._quantiles) + SampledFigure(
            0.0, {self._sample.name: self._uncorrected}
        )

    def _quantiles_by_proxy(self) -> Array:
        """Leaving a batch out moves the tail's weight, and the quantile by that times its slope.

        The quantile itself would move in a few steps between scenarios, and give an erratic error.
        """
        order = np.argsort(-self._losses[: self._count])
        weights, batch = self._points.weights[order], self._points.batch[order]
        tails = self._tail * np.array([1 - _SLOPE_REACH, 1, 1 + _SLOPE_REACH])
        places = np.minimum(np.cumsum(weights).searchsorted(tails * BATCHES), order.size - 1)
        above, quantile, below = self._losses[order[places]]
        beyond = leaving_out_each(np.bincount(batch[: places[1]], weights[: places[1]], BATCHES))
        return np.asarray(quantile + (above - below) / (tails[2] - tails[0]) * (beyond - beyond[0]))

    def _corrections(self, centre: float) -> Array:
        """How far the corrections move the quantile. Smoothing by the inner noise steadies that."""
        step = 2 * (3 * self._scale + 6 * self._error) / _BINS
        places = np.clip((self._losses - centre) / step + _BINS / 2, 0, _BINS - 1.001)
        ranked, corrections = slice(self._count), slice(self._count, None)
        # The corrections already carry the inner noise once, so the proxy's losses get twice its variance.
        by_proxy = self._tails(places, ranked, math.sqrt(2) * self._noise / step)
        corrected = by_proxy + self._tails(places, corrections, self._noise / step)
        tail, bins = self._tail, np.arange(_BINS, dtype=np.float64)[::-1]
        moves = [
            np.interp(tail, np.sort(after), bins) - np.interp(tail, np.sort(before), bins)
            for before, after in zip(by_proxy.T, corrected.T, strict=True)
        ]
        return step * np.array(moves)

    def _tails(self, places: Array, points: slice, smoothing: float) -> Array:
        """The weight in each bin and all above it: a column for all batches, and one for each left out."""
        below = places[points].astype(np.int64)
        upper_share, weights = places[points] - below, self._points.weights[points]
        cells = self._points.batch[points] * _BINS + below
        # A point is shared between two bins, so that a correction smaller than a bin still counts.
        masses = np.bincount(cells, weights * (1 - upper_share), BATCHES * _BINS)
        masses += np.bincount(cells + 1, weights * upper_share, BATCHES * _BINS)
        tails = np.cumsum(masses.reshape(BATCHES, _BINS)[:, ::-1], axis=1)[:, ::-1]
        if (reach := int(5 * smoothing)) > 0:
            bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / smoothing) ** 2)
            padded = np.pad(tails, ((0, 0), (reach, reach)), mode="edge")
            tails = np.array([np.convolve(row, bell / bell.sum(), "valid") for row in padded])
        return leaving_out_each(tails.T)

    @cached_property
    def _window(self) -> tuple[Indices, Array]:
        """The points near the quantile, and their weights there."""
        distances = self._losses - self._quantiles[0]
        nearest = min(_LEAST_NEIGHBOURS, self._count - 1)
        gap = float(np.partition(np.abs(distances[: self._count]), nearest)[nearest])
        width = max(self._scale, 3 * self._error, 2 * gap)
        inside = np.flatnonzero(np.abs(distances) < width)
        return inside, self._points.weights[inside] * (1 - (distances[inside] / width) ** 2) ** 2

    @cached_property
    def critical(self) -> Indices:
        """The ranked scenarios whose loss is near the quantile, in rising order."""
        return np.unique(self._points.scenario[self._window[0]])

    def pick_critical(self, order: Array, count: int, starts: Array) -> Indices:
        """Places in `critical`: `count` from each batch, by their weights and spread evenly over `order`."""
        weights, batches = self._critical_weights, self._points.batch[self.critical]
        return np.concatenate(
            [pick(order, weights * (batches == batch), count, start) for batch, start in enumerate(starts)]
        )

    @cached_property
    def _critical_weights(self) -> Array:
        """By the proxy alone."""
        inside, weights = self._window
        is_ranked = inside < self._count
        found = np.zeros(self.critical.size)
        found[self.critical.searchsorted(inside[is_ranked])] = weights[is_ranked]
        return found

    def of_parts(self) -> list[ConditionalMean]:
        """Each part's conditional mean. The means add up to the quantile, and the slopes to 1."""
        inside, weights = self._window
        parts = self._points.parts[:, inside]
        return [self._regressed(values, inside, weights, 1 / len(parts)) for values in parts]

    def of_scenarios(self, values: Array) -> ConditionalMean:
        """The conditional mean of a figure that has a value in each of the `critical` scenarios."""
        inside, weights = self._window
        return self._regressed(
            values[self.critical.searchsorted(self._points.scenario[inside])], inside, weights
        )

    def of_picked(self, values: Array, picked: Indices) -> ConditionalMean:
        """The same from the scenarios of `pick_critical` alone, which is good enough for a small figure."""
        batches = self._points.batch[self.critical]
        masses = np.bincount(batches, self._critical_weights, BATCHES)
        return self._regressed(values, self.critical[picked], masses[batches[picked]])

    def _regressed(
        self, values: Array, points: Indices, weights: NDArray[Any], slope_without_risk: float = 0.0
    ) -> ConditionalMean:
        """A weighted regression on the loss. A plain mean would lean toward the likelier, smaller losses."""
        distances, batch = self._losses[points] - self._quantiles[0], self._points.batch[points]
        origin = values[0]  # Taken off all values, so that equal ones give their mean exactly.
        terms = (1.0, distances, distances**2, values - origin, (values - origin) * distances)
        mass, *sums = (leaving_out_each(np.bincount(batch, weights * term, BATCHES)) for term in terms)
        distance, square, mean, product = (total / mass for total in sums)
        variance = square - distance**2
        has_spread = variance > (_LEAST_SPREAD * self._scale) ** 2
        slope = np.where(
            has_spread, (product - mean * distance) / np.where(has_spread, variance, 1), slope_without_risk
        )
        means = origin + mean + slope * (self._quantiles - self._quantiles[0] - distance)
        return ConditionalMean(SampledFigure.jackknifed(means), SampledFigure.jackknifed(slope))
