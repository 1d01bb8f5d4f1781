"""A lasting change in the volatility of an index or of Gaussian rates."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal, NamedTuple, cast

import numpy as np

from nestedscr.errors import InputError
from nestedscr.market.factor import Factor, FactorYear
from nestedscr.market.factors.one_year import OneYearRisk
from nestedscr.numerics.arrays import Array, Draws


class VolatilityLevel(OneYearRisk):
    """Multiplies a volatility from the second year on. The curve at the end of the first stays as it is."""

    model: Literal["volatility_level"] = "volatility_level"
    kind: ClassVar[str] = "volatility_level"
    unit = "multiple"
    of: str
    """The name of an index, or `rates` if they are Gaussian."""

    @property
    def acts_on(self) -> str:
        return self.of

    def check_among(self, factors: Mapping[str, Factor]) -> None:
        if not factors[self.of].takes_volatility_level:
            raise InputError(
                f"a volatility level acts on an index or on Gaussian rates, and {self.of} is neither", "of"
            )


class VolatilityMultiple(NamedTuple):
    """On each path, in the forms that the factors' steps need."""

    value: Array
    single: Draws
    """As float32, to multiply draws."""
    excess_variance: Array
    """The square of the value, less 1."""


def volatility_multiple(year: FactorYear) -> VolatilityMultiple | None:
    """What the volatility levels make of this factor's volatility from year 2, or None if none are drawn."""
    return year.keep_for_block("volatility", lambda: _compounded(year.attached("volatility_level")))


def _compounded(levels: Sequence[FactorYear]) -> VolatilityMultiple | None:
    if not levels:
        return None
    drawn = [cast(Array, cast(VolatilityLevel, level.factor).drawn(level)) for level in levels]
    value = np.prod(drawn, axis=0)
    return VolatilityMultiple(value, value.astype(np.float32), value * value - 1)
