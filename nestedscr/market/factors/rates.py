"""What every short-rate model offers the market."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from nestedscr.market.curves.curve import Curve
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.parameters import Number, Parameters, percent_range

Speed = Annotated[Number, Field(ge=0, le=50)]
RateVolatility = Annotated[Number, percent_range(0, 0.15)]
PriceOfRisk = Annotated[Number, Field(ge=-10, le=10)]

RateStep = Callable[[Array, Array, Draws, Draws, float], None]
"""One year in place, from (factors, interest, the equity's draw, own draws, shift). It moves the factors, a
row each. It writes the year's integral of the short rate, `shift` included, to the first row of `interest`,
and takes it off the log discount factor in the second: doing both at once saves a pass over the paths."""


class RateModel(Parameters):
    """A short rate that is a sum of factors, with bond prices log P = constant - sensitivities . factors."""

    @property
    @abstractmethod
    def initial_factors(self) -> tuple[float, ...]: ...

    @property
    @abstractmethod
    def draws(self) -> int:
        """Normals a year, besides the equity's."""

    @property
    def lead_draws(self) -> int:
        """How many of the first draws carry nearly all of the variance."""
        return self.draws

    @property
    def fitted_curve(self) -> Curve | None:
        """The curve that a deterministic shift makes the model reproduce."""
        return None

    @abstractmethod
    def bond_terms(self, years: float) -> tuple[float, Array]:
        """The constant and the sensitivities of a zero bond, before any shift."""

    @abstractmethod
    def stepper(self, correlations: tuple[float, ...], real_world: bool) -> RateStep:
        """`correlations` are those of each factor with equity."""

    @abstractmethod
    def summary(self) -> dict[str, str]: ...

    def check_correlations(self, correlations: tuple[float, ...]) -> None:
        """Raise InputError when no Brownian motions can have these correlations with equity."""
