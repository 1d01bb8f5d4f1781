"""The levels' sizes, their weights, and what theory says of their bias and variance."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nestedscr.numerics.arrays import Array

Variant = Literal["geometric", "antithetic", "adaptive"]


@dataclass(frozen=True)
class Ladder:
    """Sizes here count independent units: paths, antithetic pairs or scramblings."""

    variant: Variant
    first: int
    """Units in each scenario of level 0."""
    weighted: bool = False

    @property
    def growth(self) -> int:
        return 4 if self.variant == "adaptive" else 2

    @property
    def variance_decay(self) -> float:
        """From one correction to the next."""
        return 1 / math.sqrt(self.growth)

    @property
    def roughness(self) -> float:
        """The sum of the squared jumps of a correction's term, as the threshold passes its losses."""
        return {"geometric": 2.0, "antithetic": 1.5, "adaptive": 1.25}[self.variant]

    def finest(self, level: int) -> int:
        """The units that value a scenario close to the SCR."""
        return int(self.first * self.growth**level)

    def dearest(self, level: int) -> int:
        """The most that a scenario can cost, with the units that choose its size."""
        units = self.finest(level)
        return units + units // 2 if self.variant == "adaptive" and level > 1 else units

    def weights(self, levels: int) -> Array:
        """Of each level's mean. Richardson-Romberg weights cancel the bias terms 1/K to 1/K^(levels - 1)."""
        if not self.weighted:
            return np.ones(levels)
        steps = [1 / self.finest(level) for level in range(levels)]
        at_zero = [math.prod(other / (other - step) for other in steps if other != step) for step in steps]
        return np.cumsum(at_zero[::-1])[::-1]

    def noise_shares(self, levels: int, noise_ratio: float) -> Array:
        """Each level's inner variance over the squared spread of the loss. `noise_ratio` is one unit's."""
        return np.array([noise_ratio / self.finest(level) for level in range(levels)])

    def bias_shape(self, levels: int, noise_ratio: float, score: float) -> Array:
        """Each level's excess probability, up to a factor: 1/K, with a normal loss's term in 1/K^2."""
        shares = np.minimum(self.noise_shares(levels, noise_ratio), 1)
        return np.asarray(self.noise_shares(levels, self.first) * (1 + shares) ** ((score**2 - 3) / 4))
