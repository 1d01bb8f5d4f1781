"""A rate model, an equity model and their correlation."""

import math
from typing import Annotated, Any, Self

from pydantic import Discriminator, Tag, model_validator

from nestedscr.errors import InputError
from nestedscr.market.registry import EquityChoice, RateChoice
from nestedscr.parameters import Correlation, Parameters


def _shape(value: Any) -> str:
    return "pair" if isinstance(value, list | tuple) else "number"


Correlations = Annotated[
    Annotated[Correlation, Tag("number")] | Annotated[tuple[Correlation, Correlation], Tag("pair")],
    Discriminator(_shape),
]


class Market(Parameters):
    """Real-world in the first year of an outer scenario, and risk-neutral in every valuation."""

    rates: RateChoice
    """The short-rate model."""
    equity: EquityChoice
    """The model of the risky asset."""
    correlation: Correlations = 0
    """Between the Brownian motions of equity and rates. For `g2`, a pair, or one number for both factors."""

    @model_validator(mode="after")
    def _correlations_are_possible(self) -> Self:
        if isinstance(self.correlation, tuple) and len(self.rates.initial_factors) != 2:
            raise InputError("this rate model takes one correlation, not a pair", key="correlation")
        self.rates.check_correlations(self.correlations)
        return self

    @property
    def correlations(self) -> tuple[float, ...]:
        """Of equity with each rate factor."""
        if isinstance(self.correlation, tuple):
            return self.correlation
        return (self.correlation,) * len(self.rates.initial_factors)

    def check_horizon(self, years: float) -> None:
        """Raise InputError unless the market can price bonds that mature `years` from today."""
        curve = self.rates.fitted_curve
        if curve is not None and years > curve.last_maturity:
            raise InputError(
                f"the curve ends at {curve.last_maturity:g} years, but rates are needed to "
                f"{math.ceil(years)}; add maturities, or choose an extrapolation: flat_forward, "
                "smith_wilson or eiopa_2027",
                key=("market", "rates", "curve"),
            )

    def summary(self) -> dict[str, str]:
        curve = self.rates.fitted_curve
        lines = self.rates.summary() | ({} if curve is None else curve.summary()) | self.equity.summary()
        if self.correlations:
            lines["Correlation"] = " and ".join(f"{value:g}" for value in self.correlations)
        return lines
