"""Lognormal equity."""

from typing import Literal

import numpy as np

from nestedscr.market.factors.index import EquityModel, EquityVolatility
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.kernels import kernel
from nestedscr.numerics.vector_maths import exp


class BlackScholes(EquityModel):
    """dS / S = r dt + volatility dW, risk-neutral."""

    model: Literal["black_scholes"] = "black_scholes"
    volatility: EquityVolatility
    """The yearly volatility."""

    @property
    def draws(self) -> int:
        return 1

    def grow(self, log_expected: Array, draws: Draws) -> Array:
        return _grow(log_expected, draws[0], float(self.volatility))

    def summary(self) -> dict[str, str]:
        return {"Equity": f"Black-Scholes, volatility {self.volatility:.2%}, {self.expected_return}"}


@kernel
def _grow(log_expected: Array, normal: Draws, volatility: float) -> Array:
    growth = np.empty(normal.size)
    convexity = volatility**2 / 2
    for i in range(growth.size):
        growth[i] = exp(log_expected[i] - convexity + volatility * normal[i])
    return growth
