"""The pilot of a multilevel run: roughly where the quantile lies, and the spread and the noise there."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from nestedscr.estimators.mlmc.sampler import Sampler
from nestedscr.estimators.mlmc.tally import LossGrid

_FIRST_UNITS = 4
_MOST_UNITS = 256
"""The pilot's units in a scenario start at the first number, and grow fourfold up to this one."""
_TAIL_SCENARIOS = 10
_MOST_SCENARIOS = 2**18
_SCORES = 1.5
"""The slope of the loss is measured over so many normal scores, from the quantile inward."""
_ROUNDING = 1e-10


def rarity(level: float) -> float:
    """The share of scenarios that say where the quantile is. Sizes go by its inverse."""
    return min(level, 1 - level, 0.05)


@dataclass(frozen=True)
class LevelPilot:
    grid: LossGrid
    noise: float
    """The variance of one unit's loss near the quantile."""
    spread: float
    """The true loss's rise per normal score, on the way to the quantile."""
    deviation: float
    """The standard deviation of the pilot's losses."""

    @property
    def noise_ratio(self) -> float:
        return self.noise / self.spread**2


def survey(sampler: Sampler, level: float, most_paths: int) -> LevelPilot:
    """Takes more units while their noise hides the spread of the loss."""
    stop = sampler.simulation.paths + most_paths
    wanted = min(math.ceil(_TAIL_SCENARIOS / rarity(level)), _MOST_SCENARIOS)
    count = min(wanted, most_paths // (_FIRST_UNITS * sampler.unit))
    outer, rows = sampler.outer(count, "mlmc/pilot"), np.arange(count)
    losses, units = sampler.losses(outer, rows, _FIRST_UNITS, "inner"), _FIRST_UNITS
    score = float(ndtri(level))
    while True:
        inward, quantile = np.quantile(losses.mean, [ndtr(score - math.copysign(_SCORES, score)), level])
        slope = float(abs(quantile - inward)) / _SCORES
        nearest = np.argsort(np.abs(losses.mean - quantile), kind="stable")[: max(count // 16, 8)]
        noise = float(losses.variance[nearest].mean())
        more = 3 * units
        is_affordable = sampler.simulation.paths + count * more * sampler.unit <= stop
        if noise <= slope**2 / 2 or units >= _MOST_UNITS or not is_affordable:
            break
        losses += sampler.losses(outer, rows, more, "inner", units)
        units += more
    deviation = float(losses.mean.std())
    scale = max(slope, deviation / 1000, _ROUNDING * abs(float(quantile)), 1e-30)
    spread = math.sqrt(max(scale**2 - noise, scale**2 / 4))
    return LevelPilot(LossGrid(float(quantile), scale), noise * units, spread, deviation)
