"""The Cox-Ingersoll-Ross short rate."""

from typing import Literal

import numpy as np

from nestedscr.market.factor import FactorYear
from nestedscr.market.factors.rates import RateModel
from nestedscr.market.factors.square_root import SquareRootProcess
from nestedscr.numerics.arrays import Array


class Cir(SquareRootProcess, RateModel):
    """dr = speed (mean - r) dt + volatility sqrt(r) dW, risk-neutral; integrated by the trapezoid rule."""

    model: Literal["cir"] = "cir"

    @property
    def minor_draws(self) -> int:
        """All but the steps' sum and their trend."""
        return max(self.steps_per_year - 2, 0)

    def initial_state(self, move: float) -> tuple[float, ...]:
        return (self.initial,)

    def bond_terms(self, years: float) -> tuple[float, Array]:
        constant, sensitivity = self.discount_terms(years)
        return constant, np.array([sensitivity], dtype=np.float64)

    def step(self, year: FactorYear) -> None:
        integral, log_discount = year.interest
        self.move_and_integrate(year, year.state[0], integral, self.shift_over(year))
        log_discount -= integral

    def advice(self, name: str) -> str:
        return "raise market.rates.steps_per_year"

    def summary(self, name: str) -> dict[str, str]:
        return {
            name: f"CIR from {self.initial:.3%}, {self.steps_per_year} {self.scheme} steps a year",
            "Risk-neutral rates": self.dynamics(real_world=False),
            "Real-world rates": self.dynamics(real_world=True),
        }
