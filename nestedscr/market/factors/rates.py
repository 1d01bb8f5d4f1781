"""What every short-rate model offers the market."""

from abc import abstractmethod
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from nestedscr.market.curves.curve import Curve
from nestedscr.market.factor import BondTerms, Claim, Driver, Factor, FactorYear, Maturities
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.vector_maths import exponential
from nestedscr.parameters import Number, percent_range

Speed = Annotated[Number, Field(ge=0, le=50)]
RateVolatility = Annotated[Number, percent_range(0, 0.15)]
PriceOfRisk = Annotated[Number, Field(ge=-10, le=10)]


class RateModel(Factor):
    """A short rate that is the sum of its rows of state and of a shift, which fits it to today's curve.

    Its `step` moves the state, writes the year's integral of the short rate to the first row of
    `year.interest`, and takes it off the second. Doing all that at once saves a pass over the paths.
    """

    kind: ClassVar[str] = "rates"

    @property
    def fitted_curve(self) -> Curve | None:
        """The curve that the shift makes the model reproduce."""
        return None

    @abstractmethod
    def bond_terms(self, years: float) -> tuple[float, Array]:
        """Before any shift, a zero bond's log price is this constant less these sensitivities x the state."""

    def integral_exposures(self, times: Array) -> Array | None:
        """How the rate's integral moves with each motion at each earlier time; None if not linearly."""
        return None

    def shift_over(self, year: FactorYear) -> float:
        """What the fit to the curve adds to this year's integral. Today has that of the year to come."""
        end = max(year.year, 1)
        return year.shift(end) - year.shift(end - 1)

    def growth(self, year: FactorYear, rating: str | None) -> Array:
        """A risk-free bond is owed the same amount in every year."""
        return np.ones(year.state.shape[1])

    def bond_terms_at(self, year: FactorYear, maturities: Maturities, rating: str | None) -> BondTerms:
        def shifted() -> tuple[Array, Array]:
            terms = [year.remember(years, partial(self.bond_terms, years)) for years in maturities]
            constants = [
                constant - year.shift(year.year + years) + year.shift(year.year)
                for years, (constant, _) in zip(maturities, terms, strict=True)
            ]
            sensitivities = np.array([each for _, each in terms], dtype=np.float64)
            return np.array(constants), sensitivities.reshape(len(terms), len(year.state))

        return BondTerms(*year.remember((year.year, maturities), shifted), year.state)

    def claims(self, name: str) -> list[Claim]:
        return [Claim("bond", "risk-free bonds", name, is_bond=True)]

    def drivers(self, year: FactorYear) -> dict[Driver, Array]:
        """The short rate with the year's mean shift, any further factor, and the growth of cash."""
        if not len(year.state):
            return {}
        drivers = {Driver("rate", "Short rate", "rate"): year.state.sum(axis=0) + self.shift_over(year)}
        for number, row in enumerate(year.state[1:], 2):
            drivers[Driver(f"rate_factor_{number}", f"Rate factor {number}", "rate")] = row.copy()
        return drivers | {Driver("cash_growth", "Cash", "growth"): exponential(year.interest[0])}
