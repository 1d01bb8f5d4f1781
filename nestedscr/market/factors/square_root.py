"""The square-root process of Cox, Ingersoll and Ross, for a short rate or a credit spread."""

import math
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import exprel

from nestedscr.errors import InputError
from nestedscr.market.factor import Factor, FactorYear
from nestedscr.market.factors.cir_schemes import step_implicit, step_quadratic_exponential
from nestedscr.market.factors.rates import Speed
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.parameters import Integer, Number, Parameters, Share, percent_range

PositiveRate = Annotated[Number, percent_range(0, 0.4)]


class RealWorldCir(Parameters):
    """CIR's parameters in the first year. Any left out is the risk-neutral one."""

    speed: Speed | None = None
    """The real-world speed of mean reversion."""
    mean: PositiveRate | None = None
    """The real-world mean."""
    volatility: Share | None = None
    """The real-world volatility."""


class SquareRootProcess(Factor):
    """dx = speed (mean - x) dt + volatility sqrt(x) dW, risk-neutral; integrated by the trapezoid rule."""

    initial: PositiveRate
    """Today's short rate, or short spread."""
    speed: Speed
    """The risk-neutral speed of mean reversion, per year."""
    mean: PositiveRate
    """The risk-neutral mean, unlike Vasicek's."""
    volatility: Share
    """Multiplies the square root of the rate."""
    real_world: RealWorldCir = RealWorldCir()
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
            float(given.get("speed", self.speed)),
            float(given.get("mean", self.mean)),
            float(given.get("volatility", self.volatility)),
        )

    @property
    def own_draws(self) -> int:
        return self.steps_per_year - 1

    def with_volatility(self, multiple: float) -> Self:
        return self.model_copy(update={"volatility": multiple * self.volatility})

    def move_and_integrate(self, year: FactorYear, values: Array, integral: Array, shift: float) -> None:
        """Step `values` through the year, and write their integral plus `shift` to `integral`."""
        mixing, rows, parameters = year.remember(("step", year.real_world), partial(self._step_terms, year))
        scheme = step_implicit if self.scheme == "implicit" else step_quadratic_exponential
        scheme(values, integral, mixing @ year.draws[rows], *parameters, shift)

    def _step_terms(self, year: FactorYear) -> tuple[Draws, list[int], tuple[float, float, float]]:
        """The steps' normals are a cosine transform of the score and of the process's own draws.

        So the score is their scaled sum and the next draw their trend, and Sobol' points need no others.
        """
        steps, wiring = self.steps_per_year, year.wiring
        cosines = np.cos(np.outer(np.arange(steps) + 0.5, np.arange(steps)) * np.pi / steps)
        cosines /= np.linalg.norm(cosines, axis=0)
        mixing = np.hstack([cosines[:, :1] * wiring.loadings, cosines[:, 1:]]).astype(np.float32)
        return mixing, [*wiring.rows, *wiring.own_rows], self.under(year.real_world)

    def discount_terms(self, years: float, scale: float = 1.0) -> tuple[float, float]:
        """E exp(-scale x the integral over `years`) is exp(this constant - this sensitivity x the process).

        It is the textbook bond price, rearranged to stay finite as the volatility or the speed goes to 0.
        """
        variance = scale * self.volatility**2
        gamma = math.sqrt(self.speed**2 + 2 * variance)
        if gamma == 0:
            return 0.0, scale * years
        exposure = years * float(exprel(-gamma * years))
        loss = variance * exposure / (gamma + self.speed)
        ratio = -math.log1p(-loss) / loss if loss > 0 else 1.0
        constant = 2 * self.speed * self.mean / (gamma + self.speed) * (exposure * ratio - years)
        return scale * constant, scale * exposure / (1 - loss)

    def dynamics(self, real_world: bool) -> str:
        speed, mean, volatility = self.under(real_world)
        return f"speed {speed:g}, mean {mean:.3%}, volatility {volatility:.3%}"
