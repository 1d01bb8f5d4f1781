"""Reads a sampled tail: its quantile, and means over the scenarios whose loss equals that quantile.

Every figure is that of the proxy on all ranked scenarios, corrected on those that have inner paths. There the
measured losses count with their weights. The proxy's losses count against them, after noise like that of the
inner paths has been added. The proxy's error then cancels, and so does the bias from the inner noise.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nestedscr.allocation.figure import BATCHES, Figure, leaving_out_each
from nestedscr.allocation.tail import TailSample
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.ratios import ROUNDING

_BINS = 2048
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
    def of(cls, sample: TailSample) -> "SignedSample":
        ranked, valued, weights = sample.ranked, sample.valued, sample.valued_weights
        proxy, count = ranked.parts[:, valued], ranked.weights.size
        scenario = np.concatenate([np.arange(count), valued, valued, valued])
        return cls(
            scenario,
            np.concatenate([ranked.weights, weights, -weights / 2, -weights / 2]),
            np.hstack([ranked.parts, sample.measured, proxy + sample.noise, proxy - sample.noise]),
            scenario // (count // BATCHES),
        )


@dataclass(frozen=True)
class ConditionalMean:
    """A conditional mean at the sample's own quantile, and its slope against the loss there."""

    mean: Figure
    slope: Figure

    def at(self, distance: Figure) -> Figure:
        """Where the loss is so much above that quantile."""
        return self.mean + self.slope * distance


class SampledQuantile:
    def __init__(self, sample: TailSample) -> None:
        self._sample, self._points = sample, SignedSample.of(sample)
        self._losses = self._points.parts.sum(axis=0)
        self._count = sample.ranked.weights.size
        self._scale = sample.ranked.tail_scale(sample.level, BATCHES)
        shares = sample.valued_weights / sample.valued_weights.sum()
        self._noise = math.sqrt(float(np.mean(sample.noise.sum(axis=0) ** 2)))
        errors = sample.measured.sum(axis=0) - self._losses[sample.valued]
        self._error = math.sqrt(float(max(shares @ errors**2, np.mean(errors**2))))
        by_proxy = self._quantiles_by_proxy()
        self._quantiles = by_proxy + self._corrections(float(by_proxy[0]))

    @property
    def quantile(self) -> Figure:
        return Figure.jackknifed(self._quantiles)

    def _quantiles_by_proxy(self) -> Array:
        order = np.argsort(-self._losses[: self._count])
        weights, batch = self._points.weights[order], self._points.batch[order]
        tail, beyond = 1 - self._sample.level, np.cumsum(weights)
        places = [beyond.searchsorted(tail * BATCHES)]
        for left_out in range(BATCHES):
            places.append(np.cumsum(weights * (batch != left_out)).searchsorted(tail * (BATCHES - 1)))
        return np.asarray(self._losses[order[np.minimum(places, order.size - 1)]])

    def _corrections(self, centre: float) -> Array:
        """How far the corrections move the quantile. Smoothing by the inner noise steadies that."""
        step = 2 * (3 * self._scale + 6 * self._error) / _BINS
        places = np.clip((self._losses - centre) / step + _BINS / 2, 0, _BINS - 1.001)
        ranked, corrections = slice(self._count), slice(self._count, None)
        # The corrections already carry the inner noise once, so the proxy's losses get twice its variance.
        by_proxy = self._tails(places, ranked, math.sqrt(2) * self._noise / step)
        corrected = by_proxy + self._tails(places, corrections, self._noise / step)
        tail, bins = 1 - self._sample.level, np.arange(_BINS, dtype=np.float64)[::-1]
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
    def _window(self) -> tuple[Indices, Array, Array]:
        """The points near the quantile, their weights there, and their distances from it."""
        distances = self._losses - self._quantiles[0]
        nearest = min(_LEAST_NEIGHBOURS, self._count - 1)
        gap = float(np.partition(np.abs(distances[: self._count]), nearest)[nearest])
        width = max(self._scale, 3 * self._error, 2 * gap)
        inside = np.flatnonzero(np.abs(distances) < width)
        return (
            inside,
            self._points.weights[inside] * (1 - (distances[inside] / width) ** 2) ** 2,
            distances[inside],
        )

    @cached_property
    def critical(self) -> Indices:
        """The ranked scenarios whose loss is near the quantile, in rising order."""
        return np.unique(self._points.scenario[self._window[0]])

    def critical_weights(self) -> tuple[Array, Indices]:
        """How much each of those counts by the proxy alone, and its batch."""
        inside, weights, _ = self._window
        is_ranked = inside < self._count
        found = np.zeros(self.critical.size)
        found[self.critical.searchsorted(inside[is_ranked])] = weights[is_ranked]
        return found, self._points.batch[self.critical]

    def of_parts(self) -> list[ConditionalMean]:
        """Each part's conditional mean. The means add up to the quantile, and the slopes to 1."""
        parts = self._points.parts[:, self._window[0]]
        return [self._line(values, 1 / len(parts)) for values in parts]

    def of_scenarios(self, values: Array) -> ConditionalMean:
        """The conditional mean of a figure that has a value in each of the `critical` scenarios."""
        return self._line(values[self.critical.searchsorted(self._points.scenario[self._window[0]])], 0.0)

    def _line(self, values: Array, slope_without_risk: float) -> ConditionalMean:
        """A weighted regression on the loss. A plain mean would lean toward the likelier, smaller losses."""
        inside, weights, distances = self._window
        origin, batch = values[0], self._points.batch[inside]
        terms = (1.0, distances, distances**2, values - origin, (values - origin) * distances)
        mass, *sums = (leaving_out_each(np.bincount(batch, weights * term, BATCHES)) for term in terms)
        distance, square, mean, product = (total / mass for total in sums)
        variance = square - distance**2
        has_spread = variance > (ROUNDING * self._scale) ** 2
        slope = np.where(
            has_spread, (product - mean * distance) / np.where(has_spread, variance, 1), slope_without_risk
        )
        means = origin + mean + slope * (self._quantiles - self._quantiles[0] - distance)
        return ConditionalMean(Figure.jackknifed(means), Figure.jackknifed(slope))
