"""What every equity model offers the market."""

from abc import abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from nestedscr.errors import InputError
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.parameters import Number, Parameters, percent_range

ExpectedReturn = Annotated[Number, percent_range(-0.5, 0.5)]
EquityVolatility = Annotated[Number, percent_range(0, 1)]


class EquityModel(Parameters):
    """A total-return index. Its first draw is the Brownian shock, which rates are correlated with."""

    drift: ExpectedReturn | None = None
    """Real-world expected growth is exp(drift). Give this or `risk_premium`."""
    risk_premium: ExpectedReturn | None = None
    """Real-world expected growth is cash growth x exp(risk_premium)."""

    @model_validator(mode="after")
    def _one_real_world_return(self) -> Self:
        if self.drift is None and self.risk_premium is None:
            raise InputError("give the real-world expected return, as drift or as risk_premium")
        if self.drift is not None and self.risk_premium is not None:
            raise InputError("give drift or risk_premium, not both", key="risk_premium")
        return self

    @property
    @abstractmethod
    def draws(self) -> int:
        """Normals a year."""

    @abstractmethod
    def grow(self, log_expected: Array, draws: Draws) -> Array:
        """One year's growth, with expectation exp(log_expected)."""

    @abstractmethod
    def summary(self) -> dict[str, str]: ...

    def growth(self, integral: Array, draws: Draws, real_world: bool) -> Array:
        """`integral` is the year's integral of the short rate."""
        if not real_world:
            return self.grow(integral, draws)
        if self.risk_premium is not None:
            return self.grow(integral + self.risk_premium, draws)
        return self.grow(np.full_like(integral, self.drift), draws)

    @property
    def expected_return(self) -> str:
        if self.risk_premium is not None:
            return f"risk premium {self.risk_premium:.2%}"
        return f"drift {self.drift:.2%}"
