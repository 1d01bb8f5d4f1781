"""An index with jumps."""

import math
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri, pdtrc

from nestedscr.errors import InputError
from nestedscr.market.factors.index import IndexModel
from nestedscr.numerics.arrays import Array, Draws, Indices
from nestedscr.numerics.kernels import kernel
from nestedscr.numerics.vector_maths import exp
from nestedscr.parameters import Number, Share

# The number of jumps is looked up by a normal, in this many cells that span this far on either side of 0.
_REACH = 8.0
_CELLS = 4096
_MAX_JUMP_VARIANCE = 4.0


class Merton(IndexModel):
    """A diffusion with Poisson jumps of normal log size and mean 0, compensated under both measures.

    One jump's variance is jump_share x volatility^2 / jump_intensity.
    """

    model: Literal["merton"] = "merton"
    jump_share: Share
    """The share of the variance that comes from jumps."""
    jump_intensity: Annotated[Number, Field(ge=0, le=10_000)]
    """The expected number of jumps a year."""

    @model_validator(mode="after")
    def _jumps_are_bounded(self) -> Self:
        highest = max(self.volatility_in(1, real_world=True), *self.volatilities.values())
        least = self.jump_share * highest**2 / _MAX_JUMP_VARIANCE
        if self.jump_intensity < least:
            raise InputError(
                f"jumps this rare would need a log size above 2 to carry their share of the variance; "
                f"give at least {least:.3g} a year, or a smaller jump_share",
                key="jump_intensity",
            )
        return self

    @property
    def own_draws(self) -> int:
        """One for the size of the year's jumps together, and one for their number."""
        return 2

    def _jump_variance(self, volatility: Any) -> Any:
        return self.jump_share * volatility**2 / (self.jump_intensity or 1)

    def convexity(self, volatility: Any) -> Any:
        diffusion = volatility * math.sqrt(1 - self.jump_share)
        return diffusion**2 / 2 + self.jump_intensity * np.expm1(self._jump_variance(volatility) / 2)

    def scaled_draws(self, multiple: Draws, score: Draws, *own_draws: Draws) -> tuple[Draws, ...]:
        jump, counting = own_draws
        return score * multiple, jump * multiple, counting

    def grow(self, log_expected: Array, volatility: float, score: Draws, *own_draws: Draws) -> Array:
        jump, counting = own_draws
        diffusion, convexity = volatility * math.sqrt(1 - self.jump_share), float(self.convexity(volatility))
        thresholds, guide = _count_table(self.jump_intensity)
        sizes = np.sqrt(self._jump_variance(volatility) * np.arange(thresholds.size))
        return _grow(log_expected, score, jump, counting, diffusion, convexity, thresholds, guide, sizes)

    def summary(self, name: str) -> dict[str, str]:
        jumps = f"{self.jump_intensity:g} jumps a year, with {self.jump_share:.1%} of the variance"
        return {name: f"Merton, {self.law()}; {jumps}"}


@lru_cache(maxsize=32)
def _count_table(intensity: float) -> tuple[Array, Indices]:
    """The normals above which there are more than 0, 1, ... jumps, and where to start looking among them."""
    counts = np.arange(int(intensity + 12 * math.sqrt(intensity)) + 30)
    thresholds = np.append(-ndtri(pdtrc(counts, intensity)), np.inf)
    return thresholds, np.searchsorted(thresholds, np.linspace(-_REACH, _REACH, _CELLS, endpoint=False))


@kernel
def _grow(
    log_expected: Array,
    brownian: Draws,
    jump: Draws,
    counting: Draws,
    diffusion: float,
    convexity: float,
    thresholds: Array,
    guide: Indices,
    sizes: Array,
) -> Array:
    growth = np.empty(brownian.size)
    for i in range(growth.size):
        count = guide[min(max(int((counting[i] + _REACH) * (_CELLS / 2 / _REACH)), 0), _CELLS - 1)]
        while counting[i] > thresholds[count]:
            count += 1
        growth[i] = sizes[count]
    for i in range(growth.size):
        growth[i] = exp(log_expected[i] - convexity + diffusion * brownian[i] + growth[i] * jump[i])
    return growth
