"""The Vasicek short rate."""

from typing import Literal

from nestedscr.market.factors.gaussian import OneFactorModel
from nestedscr.market.factors.mean_reversion import MeanReversion
from nestedscr.market.factors.rates import PriceOfRisk, Speed
from nestedscr.parameters import Rate


class Vasicek(OneFactorModel):
    """dr = speed (mean - r) dt + volatility dW in the real world.

    The risk-neutral drift is lower by price_of_risk x volatility.
    """

    model: Literal["vasicek"] = "vasicek"
    initial: Rate
    """Today's short rate."""
    speed: Speed
    """The speed of mean reversion, per year."""
    mean: Rate
    """The real-world mean. The risk-neutral one is mean - price_of_risk x volatility / speed."""
    price_of_risk: PriceOfRisk = 0
    """The market price of interest-rate risk."""

    @property
    def processes(self) -> tuple[MeanReversion, ...]:
        return (
            MeanReversion(
                self.initial, self.speed, self.volatility, self.speed * self.mean, self.price_of_risk
            ),
        )

    def summary(self, name: str) -> dict[str, str]:
        dynamics = f"speed {self.speed:g}, volatility {self.volatility:.3%}{self._real_world_words()}"
        lines = {name: f"Vasicek from {self.initial:.3%}, {dynamics}"}
        if self.speed > 0:
            neutral = self.processes[0].drift(real_world=False) / self.speed
            lines["Mean rate"] = f"{self.mean:.3%} real-world, {neutral:.3%} risk-neutral"
        return lines
