"""The one place where a market and a business are stepped together. Valuations and traces observe it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nestedscr.business.base import Business, Flows, State
from nestedscr.market.economy import Economy
from nestedscr.market.state import MarketState, Pick, Usage
from nestedscr.market.step import MarketStep
from nestedscr.market.year import MarketYear
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.simulation.sampling.noise import Shape, StoredShape


def valuation_shape(economy: Economy, years: int) -> Shape:
    """What so many risk-neutral years take: normals, or the scenarios of a vendor's set."""
    if economy.stored_scenarios is None:
        return Shape(years, economy.draws, economy.lead_draws)
    return StoredShape(years, economy.draws, economy.lead_draws, economy.stored_scenarios)


class ProjectedYear(NamedTuple):
    """A block of paths at the end of a year. Its arrays hold only until the block is stepped again."""

    step: MarketStep
    state: State
    flows: Flows

    @property
    def market(self) -> MarketYear:
        return MarketYear(self.step)

    @property
    def paths(self) -> MarketState:
        return self.step.state

    def plain_losses(self) -> dict[str, Array]:
        """By the name of its risk, each amount that comes off own funds in the real-world year."""
        market = self.market
        return {name: market.level(name) for name, risk in market.risks.items() if risk.kind == "loss"}

    def known_own_funds(self) -> Array:
        """After the real-world year, the part of own funds that needs no inner paths."""
        known: Array = self.state["assets"] + self.flows.shareholders
        return known - sum(self.plain_losses().values())


@dataclass(frozen=True)
class PathBlock:
    """Paths of a market and of a business, which move on together, in place."""

    business: Business
    market: MarketState
    state: State

    @classmethod
    def today(
        cls, business: Business, economy: Economy, initial: State, paths: int, usage: Usage | None = None
    ) -> "PathBlock":
        """`initial` is the business's state on one path."""
        state = {name: np.repeat(values, paths, axis=-1) for name, values in initial.items()}
        return cls(business, MarketState.today(economy, paths, usage), state)

    def picked(self, pick: Pick) -> "PathBlock":
        """New paths that go on from some of these, and are discounted from here."""
        state = {name: pick(values) for name, values in self.state.items()}
        return PathBlock(self.business, self.market.picked(pick), state)

    def step(
        self, draws: Draws, real_world: bool = False, detail: bool = False, by_policy: bool = False
    ) -> ProjectedYear:
        step = MarketStep.advance(self.market, draws, real_world)
        if detail:
            flows = self.business.step_in_detail(self.state, MarketYear(step), by_policy)
        else:
            flows = self.business.step(self.state, MarketYear(step))
        return ProjectedYear(step, self.state, flows)

    def walk(
        self, years: Iterable[Draws], detail: bool = False, by_policy: bool = False
    ) -> Iterator[ProjectedYear]:
        """A risk-neutral year for each set of draws."""
        return (self.step(draws, detail=detail, by_policy=by_policy) for draws in years)
