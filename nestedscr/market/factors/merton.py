"""Equity with jumps."""

import math
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri, pdtrc

from nestedscr.errors import InputError
from nestedscr.market.factors.index import EquityModel, EquityVolatility
from nestedscr.numerics.arrays import Array, Draws, Indices
from nestedscr.numerics.kernels import kernel
from nestedscr.numerics.vector_maths import exp
from nestedscr.parameters import Number, Share

_REACH = 8.0
_CELLS = 4096
_MAX_JUMP_VARIANCE = 4.0


class Merton(EquityModel):
    """A diffusion with Poisson jumps of normal log size and mean 0, compensated under both measures.

    One jump's variance is jump_share x volatility^2 / jump_intensity.
    """

    model: Literal["merton"] = "merton"
    volatility: EquityVolatility
    """The total yearly volatility, jumps included."""
    jump_share: Share
    """The share of the variance that comes from jumps."""
    jump_intensity: Annotated[Number, Field(ge=0, le=10_000)]
    """The expected number of jumps a year."""

    @model_validator(mode="after")
    def _jumps_are_bounded(self) -> Self:
        least = self.jump_share * self.volatility**2 / _MAX_JUMP_VARIANCE
        if self.jump_intensity < least:
            raise InputError(
                f"jumps this rare would need a log size above 2 to carry their share of the variance; "
                f"give at least {least:.3g} a year, or a smaller jump_share",
                key="jump_intensity",
            )
        return self

    @property
    def draws(self) -> int:
        return 3

    def grow(self, log_expected: Array, draws: Draws) -> Array:
        from_jumps = self.jump_share * self.volatility**2
        jump_variance = from_jumps / self.jump_intensity if from_jumps > 0 else 0.0
        diffusion = self.volatility * math.sqrt(1 - self.jump_share)
        compensation = diffusion**2 / 2 + self.jump_intensity * math.expm1(jump_variance / 2)
        thresholds, guide = _count_table(self.jump_intensity)
        sizes = np.sqrt(jump_variance * np.arange(thresholds.size))
        return _grow(log_expected, draws, diffusion, compensation, thresholds, guide, sizes)

    def summary(self) -> dict[str, str]:
        return {
            "Equity": f"Merton, volatility {self.volatility:.2%}, {self.expected_return}",
            "Jumps": f"{self.jump_intensity:g} a year, with {self.jump_share:.1%} of the variance",
        }


@lru_cache(maxsize=32)
def _count_table(intensity: float) -> tuple[Array, Indices]:
    """The normals above which there are more than 0, 1, ... jumps, and where to start looking among them."""
    counts = np.arange(int(intensity + 12 * math.sqrt(intensity)) + 30)
    thresholds = np.append(-ndtri(pdtrc(counts, intensity)), np.inf)
    return thresholds, np.searchsorted(thresholds, np.linspace(-_REACH, _REACH, _CELLS, endpoint=False))


@kernel
def _grow(
    log_expected: Array,
    draws: Draws,
    diffusion: float,
    compensation: float,
    thresholds: Array,
    guide: Indices,
    sizes: Array,
) -> Array:
    brownian, jump, counting = draws[0], draws[1], draws[2]
    growth = np.empty(brownian.size)
    for i in range(growth.size):
        count = guide[min(max(int((counting[i] + _REACH) * (_CELLS / 2 / _REACH)), 0), _CELLS - 1)]
        while counting[i] > thresholds[count]:
            count += 1
        growth[i] = sizes[count]
    for i in range(growth.size):
        growth[i] = exp(log_expected[i] - compensation + diffusion * brownian[i] + growth[i] * jump[i])
    return growth
