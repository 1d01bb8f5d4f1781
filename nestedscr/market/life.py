"""All the life risks of a year, taken together."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from nestedscr.market.factors.life import LifeAssumptionRisk
from nestedscr.market.step import MarketStep
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.vector_maths import exponential


class Life:
    """How the life risks change a business's assumptions in one year.

    Each figure is an array over paths, or a plain number where no risk has been drawn that moves it.
    """

    __slots__ = ("_funds", "_hand_out", "_risks", "_step")

    def __init__(self, step: MarketStep, funds: tuple[str, ...], hand_out: Callable[[Array], Array]) -> None:
        self._step, self._funds, self._hand_out = step, funds, hand_out
        remembered = step.economy.remembered
        if (Life, funds) not in remembered:
            by_figure: dict[str, dict[str, LifeAssumptionRisk]] = {}
            for name, risk in step.economy.factors.items():
                if isinstance(risk, LifeAssumptionRisk) and risk.reaches(funds):
                    by_figure.setdefault(risk.figure, {})[name] = risk
            remembered[Life, funds] = by_figure
        self._risks: dict[str, dict[str, LifeAssumptionRisk]] = remembered[Life, funds]

    @property
    def moved(self) -> frozenset[str]:
        """The names of the figures that some risk of the market can move, in any year."""
        return frozenset(self._risks) | ({"mortality_factor"} if "mortality_trend" in self._risks else set())

    @property
    def mortality_factor(self) -> Array | float:
        """Multiplies this year's death rates. It includes the trend so far."""
        level, trend = self._combined("mortality_factor", 1.0), self._combined("mortality_trend", 0.0)
        if not isinstance(trend, np.ndarray):
            return self._given(level * float(np.exp(-trend * self._step.year)))
        key = "mortality_factor", self._funds
        return self._given(self._step.once(key, lambda: level * exponential(-self._step.year * trend)))

    @property
    def mortality_trend(self) -> Array | float:
        """The yearly improvement: k years on, the mortality factor is this year's times exp(-trend k)."""
        return self._given(self._combined("mortality_trend", 0.0))

    @property
    def extra_deaths(self) -> Array | float:
        """Is added to the death rates after the factor, before they are capped at 1. It is 0 after year 1."""
        return self._given(self._combined("extra_deaths", 0.0)) if self._step.year == 1 else 0.0

    @property
    def lapse_factor(self) -> Array | float:
        """Multiplies the base lapse rates. Any dynamic part is added afterwards."""
        return self._given(self._combined("lapse_factor", 1.0))

    @property
    def mass_lapse(self) -> Array | float:
        """The lapse rate w becomes 1 - (1 - w)(1 - this), where policies can lapse. It is 0 after year 1."""
        return self.first_year_mass_lapse if self._step.year == 1 else 0.0

    @property
    def first_year_mass_lapse(self) -> Array | float:
        """What `mass_lapse` was in year 1, for a later year that looks back on it."""
        return self._given(self._combined("mass_lapse", 0.0))

    @property
    def expense_factor(self) -> Array | float:
        """Multiplies the expenses."""
        return self._given(self._combined("expense_factor", 1.0))

    def _given(self, values: Array | float) -> Array | float:
        return self._hand_out(values) if isinstance(values, np.ndarray) else values

    def _combined(self, figure: str, neutral: float) -> Array | float:
        """Several risks of one kind compound."""
        if (risks := self._risks.get(figure)) is None:
            return neutral
        economy, state = self._step.economy, self._step.state
        state.usage.risks.update(risks)
        compound = next(iter(risks.values())).compound
        if state.outcomes is None:
            return float(reduce(compound, (risk.moved(neutral) for risk in risks.values())))

        def by_scenario(scores: Draws) -> Array:
            values = (
                risk.moved(risk.value(scores[economy.real_world_year.rows_of(name)[0]].astype(np.float64)))
                for name, risk in risks.items()
            )
            return np.asarray(reduce(compound, values))

        return state.outcomes.on_paths((figure, self._funds), by_scenario)
