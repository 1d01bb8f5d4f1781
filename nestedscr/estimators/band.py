"""Bounds on the true loss at every probability, for losses that may jump, bend or pile up on one amount.

Inner noise of deviation s moves a quantile in proportion to s^2 where the loss has a smooth density, but in
proportion to s at an atom or a cap. One run cannot always tell which it has met. So a method measures how far
the quantiles move when it adds noise, and the band spans both ways of extrapolating that to no noise at all.
Its sampling error comes from neighbouring quantiles rather than a density, and so reaches across a gap.

The band gives the probability of each threshold. It also checks the ordinary interval for the SCR.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from nestedscr.estimators.base import Exceedance, Target
from nestedscr.estimators.intervals import normal_margin, unseen_probability
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import ROUNDING

_STEPS_PER_ROOT = 8
"""Times the root of the scenarios. Neighbouring probabilities are then 0.4 standard errors apart."""
_ATOM_PER_BUMP = 1.3
"""Noise carries half of an atom across a threshold beside it, and a bump shows about 0.4 of that atom."""


def probability_grid(scenarios: float) -> Array:
    """Rising probabilities of a greater loss, from the worst of so many scenarios to the best."""
    angles = np.linspace(0, math.pi / 2, round(_STEPS_PER_ROOT * math.sqrt(scenarios)) + 2)
    ranks = np.unique(np.round(1 + (scenarios - 1) * np.sin(angles) ** 2))
    return np.asarray((ranks - 0.5) / ranks[-1])


def bias_multiples(growth: float, departure: Array | float = math.inf) -> tuple[Array, Array]:
    """The least and the most bias, as multiples of a figure's move when the noise variance grows so much.

    Growing it once more would move the figure `growth` times as far if the loss is smooth, and the root of
    that at an atom. `departure` bounds how far that ratio is from `growth`, where it has been measured.
    """
    largest_ratio = np.minimum(growth + departure, 2 * growth - 1)
    least_ratio = np.maximum(growth - departure, math.sqrt(growth))
    return np.asarray(1 / (largest_ratio - 1)), np.asarray(1 / (least_ratio - 1))


@dataclass(frozen=True)
class LossBand:
    """The arrays hold, for each of the rising `probabilities`, the loss that is exceeded so often."""

    probabilities: Array
    probability_errors: Array
    measured: Array
    """With inner noise, and so with its bias."""
    best: Array
    low: Array
    high: Array
    """Where the scenarios are too few to bound a side, it stops at the most extreme of them."""
    noise_at: Callable[[float], float]
    """The deviation of the inner noise in scenarios around a given loss."""

    @classmethod
    def extrapolated(
        cls,
        probabilities: Array,
        quantiles: Array,
        probability_errors: Array,
        *,
        biases: tuple[Array, Array, Array],
        shift_margin: float,
        confidence: float,
        noise_at: Callable[[float], float],
    ) -> Self:
        """`biases` are the quantiles' if the loss is smooth, and then the two extremes.

        `shift_margin` is half the interval of whatever shifts all losses alike, such as own funds today.
        """
        likeliest, *extremes = (_corrected(probabilities, quantiles, bias) for bias in biases)
        reach = normal_margin(confidence) * probability_errors
        lows, highs = [], []
        for corrected in extremes:
            below, above = (
                np.interp(probabilities + step, probabilities, corrected) for step in (reach, -reach)
            )
            lows.append(corrected - np.hypot(corrected - below, shift_margin))
            highs.append(corrected + np.hypot(above - corrected, shift_margin))
        return cls(
            probabilities,
            probability_errors,
            quantiles,
            likeliest,
            _falling(np.minimum(*lows)),
            _falling(np.maximum(*highs)),
            noise_at,
        )

    def at(self, level: float) -> tuple[float, float]:
        """Bounds on the true quantile at this level."""
        low, high = (float(np.interp(1 - level, self.probabilities, side)) for side in (self.low, self.high))
        return low, high

    def exceedance(self, target: Target, own_funds: float, blur: float = 0.0) -> tuple[Exceedance, ...]:
        """`blur` widens each threshold to either side, by this share of the inner noise there."""
        return tuple(self._exceedance(one, own_funds, target.confidence, blur) for one in target.thresholds)

    def _exceedance(self, threshold: float, own_funds: float, confidence: float, blur: float) -> Exceedance:
        """The probabilities whose bounds hold the threshold."""
        # A loss is a difference of own funds, and reaches the threshold if only rounding parts them.
        loss = threshold - ROUNDING * abs(own_funds)
        probability = self._probability(self.best, loss)
        atom, reach = _ATOM_PER_BUMP * self._bump(loss), blur * self.noise_at(loss)
        unseen = unseen_probability(0.5 / float(self.probabilities[0]), confidence)
        low = min(self._probability(self.low, loss + reach) - atom, 1 - unseen, probability)
        high = max(self._probability(self.high, loss - reach) + atom, unseen, probability)
        return Exceedance(threshold, probability, max(low, 0.0), min(high, 1.0))

    def _probability(self, quantiles: Array, loss: float) -> float:
        return float(np.interp(loss, quantiles[::-1], self.probabilities[::-1], left=1.0, right=0.0))

    def _bump(self, loss: float) -> float:
        """How much more probability lies within the noise around a loss than the two sides of it suggest.

        That is how an atom shows. A tiny error in the loss then decides whether all of it counts.
        """
        edges = loss + self.noise_at(loss) * np.array([3, 1, -1, -3])
        above, within, below = np.diff([self._probability(self.measured, edge) for edge in edges])
        by_chance = float(np.interp(within, self.probabilities, self.probability_errors))
        return max(float(within) - math.sqrt(above * below) - by_chance, 0.0)


def quantile_errors(probabilities: Array, quantiles: Array, probability_errors: Array) -> Array:
    """A quarter of the distance between the quantiles two standard errors to either side."""
    below, above = (
        np.interp(probabilities + steps * probability_errors, probabilities, quantiles) for steps in (2, -2)
    )
    return np.asarray((above - below) / 4)


def _corrected(probabilities: Array, quantiles: Array, biases: Array) -> Array:
    """Where noise swamps the losses, a correction can overshoot. It must not land in the opposite tail."""
    upper_quartile, lower_quartile = np.interp([0.25, 0.75], probabilities, quantiles)
    corrected = quantiles - biases
    is_upper_half = probabilities < 0.5
    return _falling(
        np.where(is_upper_half, np.maximum(corrected, lower_quartile), np.minimum(corrected, upper_quartile))
    )


def _falling(quantiles: Array) -> Array:
    """Noisy corrections can put quantiles out of order. Sorting never takes them further from the truth."""
    return np.sort(quantiles)[::-1]
