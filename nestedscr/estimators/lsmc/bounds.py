"""The intervals of least-squares Monte Carlo, from its proxy and what validation found."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from nestedscr.estimators.base import Exceedance, Target
from nestedscr.estimators.intervals import Error, combined, margin, normal_margin, unseen_probability
from nestedscr.estimators.lsmc.fitted import FittedProxies
from nestedscr.estimators.lsmc.validation import Validation
from nestedscr.estimators.quantiles import quantile_and_shortfall
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import ROUNDING

_SURROUNDINGS = 0.3
"""In normal scores to either side of a threshold: the scenarios that stand for the proxy's error there."""
_LEAST_SURROUNDING_SCENARIOS = 30


@dataclass(frozen=True)
class ProxyBounds:
    fitted: FittedProxies
    validation: Validation
    losses: Array
    """The ranking proxy's, in the fresh scenarios."""
    today: Error
    target: Target

    def checked_scr(self, ordinary: tuple[float, float], outer_error: Error) -> tuple[float, float]:
        """The ordinary interval, widened wherever validation shows that the proxy's error is not smooth."""
        low, high = ordinary
        for scr, error in self.validation.other_scrs:
            half = margin(combined([self.today, outer_error, error]), self.target.confidence)
            low, high = min(low, scr - half), max(high, scr + half)
        return low, self._with_missed_losses(high)

    def _with_missed_losses(self, high: float) -> float:
        """The upper end of the SCR's interval, raised for the losses that the proxy misses.

        They take up part of the tail, which leaves the proxy's own scenarios less of it.
        """
        missed, level = self.validation.missed, self.target.level
        if not missed.count:
            return high
        if level + missed.probability >= 1:
            return max(high, missed.largest)
        usual, raised = (
            quantile_and_shortfall(self.losses, one)[0] for one in (level, level + missed.probability)
        )
        return max(high, min(high + raised - usual, missed.largest))

    def shortfall(self, outer_error: Error) -> tuple[float, float]:
        missed = self.validation.missed
        low, high = self.validation.shortfall.bounds([self.today, outer_error], self.target.confidence)
        if missed.count:
            added = missed.probability / (1 - self.target.level) * (missed.mean - self.validation.scr)
            high = min(high + added, high + missed.largest - self.validation.scr)
        return low, high

    def exceedance(self, threshold: float) -> Exceedance:
        """The fitting scenarios around the threshold give the proxy's mean error there, for no more paths."""
        confidence, fitted = self.target.confidence, self.fitted
        loss = threshold - ROUNDING * abs(fitted.loss.own_funds)
        lower, upper = self._surroundings(loss)
        count = int(np.count_nonzero((fitted.ranked_losses >= lower) & (fitted.ranked_losses <= upper)))
        count = min(max(count, _LEAST_SURROUNDING_SCENARIOS), fitted.ranked_losses.size)
        distances = np.abs(fitted.ranked_losses - np.clip(loss, lower, upper))
        residuals = (fitted.noisy_losses - fitted.ranked_losses)[
            np.argpartition(distances, count - 1)[:count]
        ]
        loss -= float(residuals.mean())
        mean_error = Error(float(residuals.std(ddof=1)) / math.sqrt(count), count - 1)
        # Scatter of variance v moves a quantile by about z v / (2 slope), and by its deviation at an atom.
        variance, slope = self.validation.most_squared_error, (upper - lower) / (2 * _SURROUNDINGS)
        scatter = min(2 * variance / slope, math.sqrt(variance)) if slope > 0 else math.sqrt(variance)
        reach = margin(combined([self.today, mean_error]), confidence) + scatter
        low, probability, high = (self._share_from(loss + step) for step in (reach, 0, -reach))
        score = normal_margin(confidence)
        low = probability - math.hypot(probability - low, score * self._share_error(low))
        high = probability + math.hypot(high - probability, score * self._share_error(high))
        if threshold <= self.validation.missed.largest:
            high += self.validation.missed.probability
        unseen = unseen_probability(len(fitted.scenarios), confidence)
        return Exceedance(threshold, probability, min(max(low, 0.0), 1 - unseen), max(min(high, 1.0), unseen))

    def _surroundings(self, loss: float) -> tuple[float, float]:
        """The proxy's losses a little below and above this one."""
        rarest = 1 / self.losses.size
        score = float(ndtri(1 - np.clip(self._share_from(loss), rarest, 1 - rarest)))
        levels = (float(ndtr(score + step)) for step in (-_SURROUNDINGS, _SURROUNDINGS))
        lower, upper = (quantile_and_shortfall(self.losses, level)[0] for level in levels)
        return lower, upper

    def _share_from(self, loss: float) -> float:
        return int(np.count_nonzero(self.losses >= loss)) / self.losses.size

    def _share_error(self, share: float) -> float:
        """As for independent scenarios, which Sobol' points can only improve on."""
        return math.sqrt(share * (1 - share) / self.losses.size)
