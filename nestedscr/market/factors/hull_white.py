"""The Hull-White short rate."""

from typing import Literal

from nestedscr.market.curves.curve import Curve
from nestedscr.market.factors.gaussian import Factor, GaussianModel
from nestedscr.market.factors.rates import PriceOfRisk, RateVolatility, Speed


class HullWhite(GaussianModel):
    """r = x + a shift that fits the curve; dx = -speed x dt + volatility dW from 0, risk-neutral.

    The real-world drift is higher by price_of_risk x volatility.
    """

    model: Literal["hull_white"] = "hull_white"
    curve: Curve
    """Today's zero curve, which the model reproduces."""
    speed: Speed
    """The speed of mean reversion, per year."""
    volatility: RateVolatility
    """The short rate's volatility."""
    price_of_risk: PriceOfRisk = 0
    """The market price of interest-rate risk."""

    @property
    def factors(self) -> tuple[Factor, ...]:
        return (centred_factor(self.speed, self.volatility, self.price_of_risk),)

    @property
    def fitted_curve(self) -> Curve:
        return self.curve

    def summary(self) -> dict[str, str]:
        return {"Rates": f"Hull-White, speed {self.speed:g}, volatility {self.volatility:.3%}"}


def centred_factor(speed: float, volatility: float, price_of_risk: float) -> Factor:
    """A factor that starts at 0 and has a risk-neutral mean of 0."""
    return Factor(0.0, speed, volatility, price_of_risk * volatility, price_of_risk)
