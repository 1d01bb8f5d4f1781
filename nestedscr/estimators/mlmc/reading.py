"""What the levels so far say: the quantile, the density there, each level's figures, and the bias."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtri

from nestedscr.estimators.intervals import Error, combined
from nestedscr.estimators.mlmc.ladder import Ladder
from nestedscr.estimators.mlmc.survey import LevelPilot
from nestedscr.estimators.mlmc.tally import Tally
from nestedscr.estimators.quantiles import normal_density, normal_excess, slope_reach
from nestedscr.numerics.arrays import Array

_FLOOR = 0.5
"""A measured variance or bias counts for at least this share of what the other levels suggest."""
_FITTED_LEVELS = 2
"""The bias is extrapolated from the finest two, where its leading term dominates."""


@dataclass(frozen=True)
class LevelSummary:
    """The arrays have a figure for each level, at the quantile and in terms of probability."""

    ladder: Ladder
    pilot: LevelPilot
    level: float
    quantile: float
    excess: float
    """The mean amount by which the loss exceeds the quantile."""
    slope: float
    """The quantile's rise per normal score."""
    window: float
    """The share of scenarios in the stretch from which `slope` is taken."""
    scenarios: Array
    costs: Array
    means: Array
    measured_variances: Array
    variances: Array
    """With the floors that stand in where a level has seen too few non-zero terms."""
    kurtoses: Array

    @property
    def levels(self) -> int:
        return self.means.size

    @property
    def density(self) -> float:
        return normal_density(ndtri(self.level)) / self.slope

    @property
    def weights(self) -> Array:
        return self.ladder.weights(self.levels)

    @property
    def equivalent_scenarios(self) -> float:
        """How many exactly valued scenarios would give the same sampling error."""
        return _equivalent_scenarios(self.level, self.weights, self.variances, self.scenarios)

    @property
    def grid_error(self) -> float:
        """Interpolation in a cell is all but exact, unless many scenarios have the very same loss."""
        cell = self.pilot.grid.width(self.quantile)
        return cell * min(16 * cell / self.slope, 1)

    def error(self, weights: Array) -> Error:
        """Of the quantile from these weights. Its degrees of freedom allow for the density's error too."""
        sizes = np.abs(weights) * np.sqrt(self.variances / self.scenarios) / self.density
        freedoms = np.nan_to_num(2 * self.scenarios / np.maximum(self.kurtoses - 1, 1))
        error = combined(map(Error, sizes.tolist(), np.maximum(freedoms, 4).tolist()))
        density_freedom = max(self.window * self.equivalent_scenarios / 2, 1)
        return Error(error.size * self._smoothing, 1 / (1 / error.freedom + 1 / density_freedom))

    @property
    def _smoothing(self) -> float:
        """The share of the error at one threshold that is left in the quantile.

        A correction's error changes quickly with the threshold, and the inversion averages some of it away.
        If errors h apart differ by a normal of variance g(h), the quantile's variance is lower by the
        integral over h > 0 of E|N(h, g(h))| - h.
        """
        per_scenario = self.weights**2 / (self.scenarios * self.density**2)
        variances = per_scenario * self.variances
        total = float(variances.sum())
        gaps, step = np.linspace(0, 6 * math.sqrt(total), 400, retstep=True)
        rises = np.outer(gaps[1:], per_scenario[1:] * self.density * self.ladder.roughness)
        limits = np.maximum(2 * variances[1:], 1e-12 * total)
        deviations = np.sqrt((limits * -np.expm1(-rises / limits)).sum(axis=1))
        scores = gaps[1:] / deviations
        excess = 2 * deviations * normal_excess(scores)
        return math.sqrt(max(1 - float(excess.sum() * step) / total, 0.25))

    def _shape(self, levels: int) -> Array:
        return self.ladder.bias_shape(levels, self.pilot.noise_ratio, float(ndtri(self.level)))

    def _fit(self, last: int) -> Array:
        """Weights on the last levels' means that give the factor of the bias's shape, by least squares."""
        steps = np.diff(self._shape(self.levels), prepend=0)
        steps[: max(self.levels - last, 1)] = 0
        trust = steps * self.scenarios / np.maximum(self.variances, 1e-30)
        return trust / float(trust @ steps)

    def _remainder(self, levels: int) -> float:
        return float(self.ladder.weights(levels) @ np.diff(self._shape(levels), prepend=0))

    def _remainder_error(self, levels: int) -> float:
        """What the shape may miss of the remainder, since it is exact only to first order."""
        shares = np.minimum(self.ladder.noise_shares(levels, self.pilot.noise_ratio), 1)
        if self.ladder.weighted:
            return float(np.prod(shares[1:]))
        return abs(self._remainder(levels)) * min(0.1 + 2 * float(shares[-1]), 1)

    @property
    def bias_weights(self) -> Array:
        """The weights on the levels' means that give the remaining excess of probability."""
        return self._remainder(self.levels) * self._fit(_FITTED_LEVELS)

    @property
    def bias(self) -> float:
        tail = 1 - self.level
        excess = float(np.clip(self.bias_weights @ self.means, -0.9 * self.level, 0.9 * tail))
        return self.slope * float(ndtri(self.level + excess) - ndtri(self.level))

    @property
    def _floored_factor(self) -> float:
        last, every = (abs(float(self._fit(count) @ self.means)) for count in (_FITTED_LEVELS, self.levels))
        return max(last, _FLOOR * every)

    @property
    def bias_error(self) -> float:
        return self._floored_factor * self._remainder_error(self.levels) / self.density

    def bias_bound(self, levels: int) -> float:
        """The size of the bias that so many levels would leave."""
        remainder = math.hypot(self._remainder(levels), self._remainder_error(levels))
        return self._floored_factor * remainder / self.density


def exceedance(tallies: Sequence[Tally], ladder: Ladder) -> Array:
    """The estimate of P(loss > x) at each edge of the grid."""
    weights = ladder.weights(len(tallies))
    return np.asarray(sum(weight * tally.curve() for weight, tally in zip(weights, tallies, strict=True)))


def read(tallies: Sequence[Tally], ladder: Ladder, pilot: LevelPilot, level: float) -> LevelSummary:
    grid, curve = pilot.grid, exceedance(tallies, ladder)
    quantile = grid.invert(curve, 1 - level)
    means, measured, kurtoses = np.array([tally.moments(quantile) for tally in tallies]).T
    scenarios = np.array([float(tally.scenarios) for tally in tallies])
    variances = _floored(measured, ladder, pilot, level)
    equivalent = _equivalent_scenarios(level, ladder.weights(len(tallies)), variances, scenarios)
    reach = slope_reach(equivalent * min(level, 1 - level))
    low, high = expit(logit(level) + np.array([-reach, reach])).tolist()
    rise = max(grid.invert(curve, 1 - high) - grid.invert(curve, 1 - low), grid.width(quantile))
    return LevelSummary(
        ladder,
        pilot,
        level,
        quantile,
        grid.area_beyond(curve, quantile),
        rise / float(ndtri(high) - ndtri(low)),
        high - low,
        scenarios,
        np.array([tally.cost for tally in tallies]),
        means,
        measured,
        variances,
        kurtoses,
    )


def _equivalent_scenarios(level: float, weights: Array, variances: Array, scenarios: Array) -> float:
    return level * (1 - level) / float((weights**2 * variances / scenarios).sum())


def _floored(measured: Array, ladder: Ladder, pilot: LevelPilot, level: float) -> Array:
    """At least half of what the level before suggests, or for the first two of what a normal loss does."""
    variances = measured.copy()
    variances[0] = max(variances[0], _FLOOR * level * (1 - level))
    # A quarter of the chance that two halves fall on either side of the threshold.
    share = min(pilot.noise_ratio / ladder.first, 1)
    expected = normal_density(ndtri(level)) * math.sqrt(share / (4 * math.pi))
    for number in range(1, variances.size):
        variances[number] = max(variances[number], _FLOOR * expected)
        expected = variances[number] * ladder.variance_decay
    return variances
