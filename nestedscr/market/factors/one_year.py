"""Risks that are drawn once, in the real-world year, and keep their value from then on."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator
from scipy.special import ndtri

from nestedscr.errors import InputError
from nestedscr.market.factor import Driver, Factor, FactorYear
from nestedscr.market.factors.quantiles import Quantiles, value_at
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Number, percent_range

_DISTRIBUTIONS = ("lognormal", "normal", "quantiles")
_ONE_IN_200 = np.array(ndtri([0.005, 0.995]))


class OneYearRisk(Factor):
    """Its value is a rising function of its score z, held within its range. Today it is neutral."""

    is_process: ClassVar[bool] = False
    unit: ClassVar[Literal["rate", "multiple", "share", "number"]]
    """A multiple is neutral at 1, and the others at 0."""
    bounds: ClassVar[tuple[float, float]] = (0.0, math.inf)

    lognormal: Annotated[Number, percent_range(0, 2)] | None = None
    """The value is exp(s z - s^2 / 2), for this s. Give this, `normal` or `quantiles`."""
    normal: Annotated[Number, Field(ge=0)] | None = None
    """The value is the neutral one plus s z, for this s."""
    quantiles: Quantiles | None = None
    """Values by probability, such as {90%: 0, 99.5%: 0.15%}: linear in z between them, and straight on."""

    _move: float = PrivateAttr(0.0)

    @property
    def neutral_value(self) -> float:
        return 1.0 if self.unit == "multiple" else 0.0

    @model_validator(mode="after")
    def _one_fitting_distribution(self) -> Self:
        given = [key for key in _DISTRIBUTIONS if getattr(self, key) is not None]
        if len(given) != 1:
            raise InputError("give exactly one of lognormal, normal and quantiles", tuple(given[1:2]))
        if self.lognormal is not None and self.unit in ("rate", "share"):
            raise InputError(
                f"a lognormal value lies around 1, but a {self.model} is 0 when nothing happens; give "
                "`normal` or `quantiles`",
                "lognormal",
            )
        largest = max(map(abs, self.quantiles.values())) if self.quantiles else self.normal or 0
        if largest > 1 and (self.unit in ("rate", "share") or (self.unit == "multiple" and self.normal)):
            raise InputError(f"{largest:g} is {largest:.0%}; if you mean {largest:g}%, write that", given[0])
        if self.unit == "multiple" and self.quantiles and min(self.quantiles.values()) < 0:
            raise InputError(
                f"a {self.model} multiplies, and is 1 when nothing happens: write 0.8 for a fall of 20%",
                "quantiles",
            )
        return self

    def value(self, scores: Array) -> Array:
        if self.quantiles is not None:
            values = value_at(self.quantiles, scores)
        elif self.lognormal is not None:
            values = np.exp(self.lognormal * scores - self.lognormal**2 / 2)
        else:
            values = self.neutral_value + (self.normal or 0.0) * scores
        return np.clip(values, *self.bounds)

    def moved(self, value: Any) -> Any:
        """The value on top of today's instant shocks."""
        if not (move := self._move):
            return value
        return np.clip(value * (1 + move) if self.unit == "multiple" else value + move, *self.bounds)

    def after_move(self, move: float) -> Self:
        low, high = (bound - self.neutral_value for bound in self.bounds)
        if not low <= move <= high:
            raise InputError(f"a {self.model} cannot {'fall' if move < low else 'rise'} by {abs(move):.4g}")
        risk = self.model_copy()
        risk._move += move * (1 + self._move) if self.unit == "multiple" else move
        return risk

    def drawn(self, year: FactorYear) -> Array | None:
        """Its value on each path without any instant shock, or None while it is not yet drawn."""
        return year.from_score("value", self.value)

    def level(self, year: FactorYear) -> Array | float:
        drawn = self.drawn(year)
        level: Array | float = self.moved(self.neutral_value if drawn is None else drawn)
        return level

    def drivers(self, year: FactorYear) -> dict[Driver, Array]:
        return {Driver(year.name, year.name, self.unit): np.zeros(year.interest.shape[1]) + self.level(year)}

    def summary(self, name: str) -> dict[str, str]:
        low, high = (
            f"{value:.3%}" if self.unit in ("rate", "share") else f"{value:,.5g}"
            for value in self.value(_ONE_IN_200)
        )
        return {name: f"{self.model}{self._scope()}: {low} at 0.5%, and {high} at 99.5%"}

    def _scope(self) -> str:
        return "" if self.acts_on is None else f" of {self.acts_on}"
