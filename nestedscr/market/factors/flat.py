"""A constant interest rate."""

from typing import Literal

import numpy as np

from nestedscr.market.factors.rates import RateModel, RateStep
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.parameters import Rate


class Flat(RateModel):
    """P(t, T) = exp(-rate (T - t)): no interest-rate risk."""

    model: Literal["flat"] = "flat"
    rate: Rate
    """The interest rate, continuously compounded."""

    @property
    def initial_factors(self) -> tuple[float, ...]:
        return ()

    @property
    def draws(self) -> int:
        return 0

    def bond_terms(self, years: float) -> tuple[float, Array]:
        return -self.rate * years, np.empty(0)

    def stepper(self, correlations: tuple[float, ...], real_world: bool) -> RateStep:
        return self._step

    def _step(self, factors: Array, interest: Array, equity: Draws, draws: Draws, shift: float) -> None:
        interest[0] = self.rate + shift
        interest[1] -= self.rate + shift

    def summary(self) -> dict[str, str]:
        return {"Rates": f"flat at {self.rate:.3%}, continuously compounded"}
