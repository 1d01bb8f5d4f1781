"""A lognormal index."""

from typing import Any, Literal

import numpy as np

from nestedscr.market.factors.index import IndexModel
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.kernels import interleaved_kernel
from nestedscr.numerics.vector_maths import exp


class BlackScholes(IndexModel):
    """dS / S = r dt + volatility dW, risk-neutral."""

    model: Literal["black_scholes"] = "black_scholes"

    def convexity(self, volatility: Any) -> Any:
        return volatility**2 / 2

    def grow(self, log_expected: Array, volatility: float, score: Draws, *own_draws: Draws) -> Array:
        return _grow(log_expected, score, volatility)

    def summary(self, name: str) -> dict[str, str]:
        return {name: f"Black-Scholes, {self.law()}"}


@interleaved_kernel
def _grow(log_expected: Array, normal: Draws, volatility: float) -> Array:
    growth = np.empty(normal.size)
    convexity = volatility**2 / 2
    for i in range(growth.size):
        growth[i] = exp(log_expected[i] - convexity + volatility * normal[i])
    return growth
