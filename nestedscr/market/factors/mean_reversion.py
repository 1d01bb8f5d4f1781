"""A Gaussian process that reverts to a mean: dx = (pull - speed x) dt + volatility dW.

Every moment of it is an integral of exp(-speed u) or of B(u) = (1 - exp(-speed u)) / speed. The closed forms
cancel badly as the speed goes to 0, so the integrals are taken by quadrature, which is exact to rounding for
such smooth functions.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from nestedscr.numerics.arrays import Array


@dataclass(frozen=True)
class MeanReversion:
    initial: float
    speed: float
    volatility: float
    pull: float = 0.0
    """The real-world drift at 0: speed x mean."""
    price_of_risk: float = 0.0

    @classmethod
    def centred(cls, speed: float, volatility: float, price_of_risk: float) -> "MeanReversion":
        """A process that starts at 0 and has a risk-neutral mean of 0."""
        return cls(0.0, speed, volatility, price_of_risk * volatility, price_of_risk)

    def drift(self, real_world: bool) -> float:
        return self.pull if real_world else self.pull - self.price_of_risk * self.volatility

    def decay(self, years: Array) -> Array:
        """How much of a move is left after `years`."""
        return np.exp(-self.speed * years)

    def exposure(self, years: Array) -> Array:
        """B: how much the process's integral over `years` changes with a move at their start."""
        return np.asarray(years * exprel(-self.speed * years))
