"""The two-factor Gaussian short rate, G2++."""

from typing import Literal

import numpy as np

from nestedscr.errors import InputError
from nestedscr.market.curves.curve import Curve
from nestedscr.market.factors.gaussian import Factor, GaussianModel
from nestedscr.market.factors.hull_white import centred_factor
from nestedscr.market.factors.rates import PriceOfRisk, RateVolatility, Speed
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Correlation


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

    @property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(map(centred_factor, self.speeds, self.volatilities, self.prices_of_risk))

    @property
    def factor_correlations(self) -> Array:
        return np.array([[1, self.factor_correlation], [self.factor_correlation, 1]], dtype=np.float64)

    @property
    def fitted_curve(self) -> Curve:
        return self.curve

    def check_correlations(self, correlations: tuple[float, ...]) -> None:
        if np.linalg.eigvalsh(self.brownian_correlations(correlations))[0] >= -1e-12:
            return
        first, second = correlations
        centre = first * self.factor_correlation
        reach = np.sqrt((1 - first**2) * (1 - self.factor_correlation**2))
        raise InputError(
            f"these correlations are impossible together: with factor_correlation "
            f"{self.factor_correlation:g} and {first:g} between equity and the first factor, "
            "that with the second must lie from "
            f"{centre - reach:.4g} to {centre + reach:.4g}, not at {second:g}",
            key="correlation",
        )

    def summary(self) -> dict[str, str]:
        speeds = " and ".join(f"{speed:g}" for speed in self.speeds)
        volatilities = " and ".join(f"{volatility:.3%}" for volatility in self.volatilities)
        correlated = f"correlated at {self.factor_correlation:g}"
        return {"Rates": f"G2, speeds {speeds}, volatilities {volatilities}, {correlated}"}
