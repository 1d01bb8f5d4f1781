"""The two-factor Gaussian short rate, G2++."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from nestedscr.market.curves.curve import Curve
from nestedscr.market.factors.gaussian import GaussianModel
from nestedscr.market.factors.mean_reversion import MeanReversion
from nestedscr.market.factors.rates import PriceOfRisk, RateVolatility, Speed
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Correlation, Parameters


class RealWorldG2(Parameters):
    """What differs in the real-world year, since history and option prices disagree."""

    volatilities: tuple[RateVolatility, RateVolatility]
    """Each factor's volatility in that year. The key may be spelled `volatility`, as for other rates."""

    @model_validator(mode="before")
    @classmethod
    def _either_spelling(cls, given: Any) -> Any:
        is_singular = isinstance(given, dict) and list(given) == ["volatility"]
        return {"volatilities": given["volatility"]} if is_singular else given


class G2(GaussianModel):
    """r = x + y + a shift that fits the curve, where x and y are correlated Hull-White factors."""

    model: Literal["g2"] = "g2"
    curve: Curve
    """Today's zero curve, which the model reproduces."""
    speeds: tuple[Speed, Speed]
    """Each factor's speed of mean reversion, per year."""
    volatilities: tuple[RateVolatility, RateVolatility]
    """Each factor's volatility."""
    factor_correlation: Correlation
    """The correlation of the two factors' Brownian motions."""
    prices_of_risk: tuple[PriceOfRisk, PriceOfRisk] = (0, 0)
    """Each factor's market price of risk."""
    real_world: RealWorldG2 | None = None
    """The real-world year's volatilities, where they differ."""

    @property
    def processes(self) -> tuple[MeanReversion, ...]:
        return tuple(map(MeanReversion.centred, self.speeds, self.volatilities, self.prices_of_risk))

    @property
    def motion_correlations(self) -> Array:
        return np.array([[1, self.factor_correlation], [self.factor_correlation, 1]], dtype=np.float64)

    @property
    def fitted_curve(self) -> Curve:
        return self.curve

    @property
    def real_world_volatilities(self) -> Sequence[float] | None:
        return None if self.real_world is None else self.real_world.volatilities

    def with_volatility(self, multiple: float) -> Self:
        return self.model_copy(update={"volatilities": tuple(multiple * each for each in self.volatilities)})

    def summary(self, name: str) -> dict[str, str]:
        speeds = " and ".join(f"{speed:g}" for speed in self.speeds)
        volatilities = " and ".join(f"{volatility:.3%}" for volatility in self.volatilities)
        volatilities += self._real_world_words()
        correlated = f"correlated at {self.factor_correlation:g}"
        return {name: f"G2, speeds {speeds}, volatilities {volatilities}, {correlated}"}
