"""The Cox-Ingersoll-Ross short rate."""

import math
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.fft import idct
from scipy.special import exprel

from nestedscr.errors import InputError
from nestedscr.market.factors.cir_schemes import step_implicit, step_quadratic_exponential
from nestedscr.market.factors.rates import RateModel, RateStep, Speed
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.parameters import Integer, Number, Parameters, Share, percent_range

PositiveRate = Annotated[Number, percent_range(0, 0.4)]


class RealWorld(Parameters):
    """CIR's parameters in the first year. Any left out is the risk-neutral one."""

    speed: Speed | None = None
    """The real-world speed of mean reversion."""
    mean: PositiveRate | None = None
    """The real-world mean."""
    volatility: Share | None = None
    """The real-world volatility."""


class Cir(RateModel):
    """dr = speed (mean - r) dt + volatility sqrt(r) dW, risk-neutral; integrated by the trapezoid rule."""

    model: Literal["cir"] = "cir"
    initial: PositiveRate
    """Today's short rate."""
    speed: Speed
    """The risk-neutral speed of mean reversion, per year."""
    mean: PositiveRate
    """The risk-neutral mean, unlike Vasicek's."""
    volatility: Share
    """Multiplies the square root of the rate."""
    real_world: RealWorld = RealWorld()
    """The first year's parameters, where they differ."""
    steps_per_year: Annotated[Integer, Field(ge=1, le=366)] = 12
    """Time steps in a year."""
    scheme: Literal["quadratic_exponential", "implicit"] = "quadratic_exponential"
    """Andersen's scheme, or Alfonsi's, which is biased at coarse steps and needs the Feller condition."""

    @model_validator(mode="after")
    def _scheme_applies(self) -> Self:
        for real_world in (False, True):
            speed, mean, volatility = self.under(real_world)
            if self.scheme == "implicit" and volatility**2 > 2 * speed * mean * (1 + 1e-12):
                raise InputError(
                    f"the implicit scheme needs volatility^2 <= 2 x speed x mean, so a "
                    f"{'real-world ' * real_world}volatility of at most {math.sqrt(2 * speed * mean):.4g}; "
                    "quadratic_exponential has no such limit",
                    key="scheme",
                )
        return self

    def under(self, real_world: bool) -> tuple[float, float, float]:
        """Speed, mean and volatility under one measure."""
        given = self.real_world.model_dump(exclude_none=True) if real_world else {}
        return (
            given.get("speed", self.speed),
            given.get("mean", self.mean),
            given.get("volatility", self.volatility),
        )

    @property
    def initial_factors(self) -> tuple[float, ...]:
        return (self.initial,)

    @property
    def draws(self) -> int:
        return self.steps_per_year

    @property
    def lead_draws(self) -> int:
        return min(2, self.draws)

    def bond_terms(self, years: float) -> tuple[float, Array]:
        # The textbook form, rearranged to stay finite as the volatility or the speed goes to 0.
        gamma = math.sqrt(self.speed**2 + 2 * self.volatility**2)
        if gamma == 0:
            return 0.0, np.array([years], dtype=np.float64)
        exposure = years * float(exprel(-gamma * years))
        loss = self.volatility**2 * exposure / (gamma + self.speed)
        ratio = -math.log1p(-loss) / loss if loss > 0 else 1.0
        constant = 2 * self.speed * self.mean / (gamma + self.speed) * (exposure * ratio - years)
        return constant, np.array([exposure / (1 - loss)])

    def stepper(self, correlations: tuple[float, ...], real_world: bool) -> RateStep:
        # The steps' normals are a cosine transform of the draws, so that the first draw is their sum, which
        # equity is correlated with, and the second their trend. Sobol' points then need only these two.
        cosines = idct(np.eye(self.draws), norm="ortho", axis=0)
        (correlation,) = correlations
        with_equity = cosines[:, :1] * [correlation, math.sqrt(1 - correlation**2)]
        mixing = np.hstack([with_equity, cosines[:, 1:]]).astype(np.float32)
        return partial(self._step, mixing, self.under(real_world))

    def _step(
        self,
        mixing: Draws,
        parameters: tuple[float, float, float],
        factors: Array,
        interest: Array,
        equity: Draws,
        draws: Draws,
        shift: float,
    ) -> None:
        scheme = step_implicit if self.scheme == "implicit" else step_quadratic_exponential
        speed, mean, volatility = map(float, parameters)
        integral, log_discount = interest
        scheme(factors[0], integral, mixing @ np.vstack([equity, draws]), speed, mean, volatility, shift)
        log_discount -= integral

    def summary(self) -> dict[str, str]:
        lines = {"Rates": f"CIR from {self.initial:.3%}, {self.steps_per_year} {self.scheme} steps a year"}
        for label, real_world in (("Risk-neutral rates", False), ("Real-world rates", True)):
            speed, mean, volatility = self.under(real_world)
            lines[label] = f"speed {speed:g}, mean {mean:.3%}, volatility {volatility:.3%}"
        return lines
