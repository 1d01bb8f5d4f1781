"""A foreign currency."""

from typing import ClassVar, Literal

import numpy as np

from nestedscr.market.factor import FactorYear
from nestedscr.market.factors.one_year import OneYearRisk
from nestedscr.numerics.arrays import Array


class Currency(OneYearRisk):
    """What holdings in this currency grow by besides, in the first year. Later years are taken as hedged."""

    model: Literal["currency"] = "currency"
    kind: ClassVar[str] = "currency"
    unit = "multiple"

    def growth(self, year: FactorYear, rating: str | None) -> Array:
        drawn = self.drawn(year) if year.year == 1 else None
        if drawn is not None:
            return drawn
        return np.full(year.interest.shape[1], 1 + year.move if year.year == 0 else 1.0)
