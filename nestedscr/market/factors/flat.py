"""A constant interest rate."""

from typing import Literal

import numpy as np

from nestedscr.market.factor import FactorYear
from nestedscr.market.factors.rates import RateModel
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Rate


class Flat(RateModel):
    """P(t, T) = exp(-rate (T - t)): no interest-rate risk."""

    model: Literal["flat"] = "flat"
    rate: Rate
    """The interest rate, continuously compounded."""

    @property
    def motion_correlations(self) -> Array:
        return np.eye(0)

    def integral_exposures(self, times: Array) -> Array:
        return np.empty((0, times.size))

    def bond_terms(self, years: float) -> tuple[float, Array]:
        return -self.rate * years, np.empty(0)

    def step(self, year: FactorYear) -> None:
        integral = self.rate + self.shift_over(year)
        year.interest[0] = integral
        year.interest[1] -= integral

    def summary(self, name: str) -> dict[str, str]:
        return {name: f"flat at {self.rate:.3%}, continuously compounded"}
