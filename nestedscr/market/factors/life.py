"""One-year risks to the assumptions of life insurance. `market/life.py` takes them together."""

import math
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from nestedscr.market.factors.one_year import OneYearRisk


class LifeAssumptionRisk(OneYearRisk):
    kind: ClassVar[str] = "life"
    figure: ClassVar[str]
    """The figure of `MarketYear.life` that it moves."""

    funds: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The funds of a company that it is confined to. By default it acts on all."""

    def reaches(self, funds: tuple[str, ...]) -> bool:
        """Whether it acts on a business that lies within these funds, from the outermost inwards."""
        return self.funds is None or any(name in self.funds for name in funds)

    def compound(self, first: Any, second: Any) -> Any:
        """The joint effect of two risks of this kind."""
        return first * second if self.unit == "multiple" else first + second

    def _scope(self) -> str:
        return "" if self.funds is None else f" in {', '.join(self.funds)}"


class MortalityLevel(LifeAssumptionRisk):
    """Multiplies the death rates of every year from the first. It is neutral at 1."""

    model: Literal["mortality_level"] = "mortality_level"
    unit, figure = "multiple", "mortality_factor"


class MortalityTrend(LifeAssumptionRisk):
    """With the value v, the death rates of year t are multiplied by exp(-v t). It is neutral at 0."""

    model: Literal["mortality_trend"] = "mortality_trend"
    unit, figure, bounds = "rate", "mortality_trend", (-math.inf, math.inf)


class Catastrophe(LifeAssumptionRisk):
    """Is added to the first year's death rates, which are then capped at 1. It is neutral at 0."""

    model: Literal["catastrophe"] = "catastrophe"
    unit, figure, bounds = "share", "extra_deaths", (0.0, 1.0)


class LapseLevel(LifeAssumptionRisk):
    """Multiplies the base lapse rates, before any dynamic part is added. It is neutral at 1."""

    model: Literal["lapse_level"] = "lapse_level"
    unit, figure = "multiple", "lapse_factor"


class MassLapseRisk(LifeAssumptionRisk):
    """The further share that lapses in the first year, of policies that can. It is neutral at 0."""

    model: Literal["mass_lapse"] = "mass_lapse"
    unit, figure, bounds = "share", "mass_lapse", (0.0, 1.0)

    def compound(self, first: Any, second: Any) -> Any:
        return first + (1 - first) * second


class ExpenseLevel(LifeAssumptionRisk):
    """Multiplies the expenses of every year from the first. It is neutral at 1."""

    model: Literal["expense_level"] = "expense_level"
    unit, figure = "multiple", "expense_factor"
