"""A one-year risk whose meaning lies with a user's class."""

import math
from typing import ClassVar, Literal

from nestedscr.market.factors.one_year import OneYearRisk
from nestedscr.parameters import Number


class Custom(OneYearRisk):
    """It has no effect of its own. Your class reads it with `market.level(name)`."""

    model: Literal["custom"] = "custom"
    kind: ClassVar[str] = "custom"
    unit, bounds = "number", (-math.inf, math.inf)
    neutral: Number | None = None
    """Its value in today's valuation. The default is 1 for a lognormal risk, and otherwise 0."""

    @property
    def neutral_value(self) -> float:
        return float(self.lognormal is not None) if self.neutral is None else self.neutral
