"""What fewer inner paths would have shown, found by adding noise to the losses at hand.

Given all of a scenario's paths, the mean of half of them scatters around its estimated loss with the variance
of that estimate. So adding such noise shows the figures for a half and a quarter of the paths, with no path
projected again and no model of the loss. How they move bounds the bias: see `band`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Self

import numpy as np
from scipy.special import ndtri

from nestedscr.estimators.band import LossBand, bias_multiples, probability_grid, quantile_errors
from nestedscr.estimators.base import Target
from nestedscr.estimators.intervals import Error, margin, normal_margin, skewed_score
from nestedscr.estimators.losses import Losses
from nestedscr.estimators.quantiles import quantile_and_shortfall
from nestedscr.numerics.arrays import Array

_MOST_COPIES = 4
_ENOUGH_VALUES = 2**21
"""Copies of the scenarios smooth the added noise. A large run has less need of them, and less room."""
_NORMAL_POINTS = 61
"""A prime, so that dealing them out cannot fall into step with the scenarios."""
_GROWTH = 2.0
"""Halving the paths doubles the noise variance."""
_IN_DOUBT = 2.5
"""Standard errors."""


def _noisier(losses: Losses) -> Iterator[Array]:
    """Sorted copies of the losses with twice their noise variance, and then, in their place, four times."""
    count = losses.values.size
    copies = min(max(_ENOUGH_VALUES // count, 1), _MOST_COPIES)
    # Evenly spaced normal quantiles, dealt out in turn, stand in for random draws. Each has its mirror.
    places = np.arange(copies)[:, None] + (np.arange(_NORMAL_POINTS) + 0.5) / _NORMAL_POINTS
    normals = ndtri(places / (2 * copies))
    normals /= math.sqrt(np.mean(normals**2))
    shifts = np.tile(normals, count // _NORMAL_POINTS + 1)[:, :count]
    shifts *= np.sqrt(losses.variances)
    values = np.empty((2, copies, count))
    for added_variance in (_GROWTH - 1, _GROWTH**2 - 1):
        np.multiply(shifts, math.sqrt(added_variance), out=values[0])
        np.subtract(losses.values, values[0], out=values[1])
        values[0] += losses.values
        ordered = values.reshape(-1)
        ordered.sort()
        yield ordered


def _quantiles(ordered: Array, probabilities: Array) -> Array:
    return np.asarray(ordered[-1 - (probabilities * ordered.size).astype(np.intp)])


def _departure(figures: Array, error: Array | float) -> Array:
    """How far the ratio of the figures' two moves may be from that of a smooth loss."""
    first, second = np.diff(figures, axis=0)
    return np.asarray((np.abs(second - _GROWTH * first) + error) / np.maximum(np.abs(first), 1e-150))


@dataclass(frozen=True)
class NoiseResponse:
    """The quantiles and the expected shortfall at one, two and four times the noise variance."""

    losses: Losses
    target: Target
    probabilities: Array
    quantiles: Array
    shortfalls: Array

    @classmethod
    def of(cls, losses: Losses, target: Target) -> Self:
        probabilities = probability_grid(losses.values.size)
        quantiles, shortfalls = [], []
        for ordered in chain([np.sort(losses.values)], _noisier(losses)):
            quantiles.append(_quantiles(ordered, probabilities))
            shortfalls.append(quantile_and_shortfall(ordered, target.level, are_sorted=True)[1])
        return cls(losses, target, probabilities, np.array(quantiles), np.array(shortfalls))

    @property
    def _probability_errors(self) -> Array:
        return np.asarray(np.sqrt(self.probabilities * (1 - self.probabilities) / self.losses.values.size))

    def band(self, today: Error) -> LossBand:
        plain, errors = self.quantiles[0], self._probability_errors
        departure = _departure(self.quantiles, quantile_errors(self.probabilities, plain, errors))
        (least, most), move = bias_multiples(_GROWTH, departure), self.quantiles[1] - plain
        return LossBand.extrapolated(
            self.probabilities,
            plain,
            errors,
            biases=(move / (_GROWTH - 1), least * move, most * move),
            shift_margin=margin(today, self.target.confidence),
            confidence=self.target.confidence,
            noise_at=self._noise_at,
        )

    def _noise_at(self, loss: float) -> float:
        """Among the scenarios whose side of this loss is in doubt."""
        variances = self.losses.variances
        in_doubt = variances[(self.losses.values - loss) ** 2 < _IN_DOUBT**2 * variances]
        return math.sqrt(np.median(in_doubt)) if in_doubt.size else 0.0

    def shortfall_interval(self, today: Error) -> tuple[float, float]:
        """For the true expected shortfall, which is the least over c of c + E[(loss - c)+] / (1 - level).

        The best c is the quantile. Where the losses have a gap, the true quantile may lie well below the
        sample's, so the lower bound also tries the lowest c that is plausible.
        """
        tail, score = 1 - self.target.level, normal_margin(self.target.confidence)
        shift_margin = margin(today, self.target.confidence)
        tail_error = math.sqrt(tail * (1 - tail) / self.losses.values.size)
        cuts = np.interp([tail, tail + score * tail_error], self.probabilities, self.quantiles[0])
        central, lowest = (MeanExcess.of(self.losses.values, cut, tail) for cut in cuts)
        move = self.shortfalls[1] - self.shortfalls[0]
        least, most = bias_multiples(_GROWTH, _departure(self.shortfalls, central.error))
        # The move is itself a mean over the tail's few scenarios.
        extrapolation_error = float(most * move) / math.sqrt(max(tail * self.losses.values.size, 1))
        low = min(
            one.shortfall - math.hypot(score * one.error, score * extrapolation_error, shift_margin)
            for one in (central, lowest)
        )
        high = self.shortfalls[0] + math.hypot(
            skewed_score(score, central.skew) * central.error, shift_margin
        )
        return float(low - most * move), float(high - least * move)


@dataclass(frozen=True)
class MeanExcess:
    """c + E[(loss - c)+] / (1 - level), with the standard error and the skewness of its estimate."""

    shortfall: float
    error: float
    skew: float

    @classmethod
    def of(cls, losses: Array, cut: float, tail: float) -> Self:
        excess = np.maximum(losses - cut, 0) / tail
        mean, deviation, root = float(excess.mean()), float(excess.std()), math.sqrt(losses.size)
        scores = (excess - mean) / (deviation or 1)
        return cls(cut + mean, deviation / root, float(np.mean(scores * scores * scores)) / root)
