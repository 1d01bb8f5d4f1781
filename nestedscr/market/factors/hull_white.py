"""The Hull-White short rate."""

from typing import Literal

from nestedscr.market.curves.curve import Curve
from nestedscr.market.factors.gaussian import OneFactorModel
from nestedscr.market.factors.mean_reversion import MeanReversion
from nestedscr.market.factors.rates import PriceOfRisk, Speed


class HullWhite(OneFactorModel):
    """r = x + a shift that fits the curve; dx = -speed x dt + volatility dW from 0, risk-neutral.

    The real-world drift is higher by price_of_risk x volatility.
    """

    model: Literal["hull_white"] = "hull_white"
    curve: Curve
    """Today's zero curve, which the model reproduces."""
    speed: Speed
    """The speed of mean reversion, per year."""
    price_of_risk: PriceOfRisk = 0
    """The market price of interest-rate risk."""

    @property
    def processes(self) -> tuple[MeanReversion, ...]:
        return (MeanReversion.centred(self.speed, self.volatility, self.price_of_risk),)

    @property
    def fitted_curve(self) -> Curve:
        return self.curve

    def summary(self, name: str) -> dict[str, str]:
        volatility = f"{self.volatility:.3%}{self._real_world_words()}"
        return {name: f"Hull-White, speed {self.speed:g}, volatility {volatility}"}
