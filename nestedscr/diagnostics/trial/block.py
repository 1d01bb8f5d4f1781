"""Blocks of paths that the trial can copy, rearrange and step more than once."""

from dataclasses import dataclass

import numpy as np

from nestedscr.business.base import Flows, MarketYear, State
from nestedscr.errors import RunError
from nestedscr.market.paths import MarketPaths
from nestedscr.numerics.arrays import Array, Draws, Indices
from nestedscr.numerics.philox import normals, stream_key
from nestedscr.simulation.projection import Projection


def trial_draws(projection: Projection, stream: str, paths: int) -> Draws:
    """The same under every seed, so that a class which passes once always does."""
    numbers = np.arange(paths, dtype=np.uint32)
    return normals(stream_key(0, f"trial/{stream}"), numbers, 0 * numbers, projection.economy.draws)


@dataclass(frozen=True)
class Block:
    """Paths at the end of `year`."""

    projection: Projection
    year: int
    factors: Array
    state: State

    @classmethod
    def today(cls, projection: Projection, paths: int) -> "Block":
        one = cls(projection, 0, projection.economy.initial_factors[:, None], projection.initial)
        return one[np.zeros(paths, np.int64)]

    def __getitem__(self, columns: Indices) -> "Block":
        state = {name: values.take(columns, axis=-1) for name, values in self.state.items()}
        return Block(self.projection, self.year, self.factors.take(columns, axis=-1), state)

    def step(self, draws: Draws, real_world: bool = False, detail: bool = False) -> "Outcome":
        """The next year. This block stays as it is."""
        business = self.projection.business
        paths = MarketPaths(self.projection.economy, self.year, self.factors.copy())
        state = {name: values.copy() for name, values in self.state.items()}
        market = paths.advance(draws, real_world)
        flows = business.step_in_detail(state, market, False) if detail else business.step(state, market)
        return Outcome(
            Block(self.projection, paths.year, paths.factors, state), market, paths.discount(), flows
        )


@dataclass(frozen=True)
class Outcome:
    block: Block
    market: MarketYear
    discount: Array
    """Over this year alone."""
    flows: Flows

    @property
    def figures(self) -> dict[str, Array]:
        shape = self.discount.shape
        state = self.block.state
        # The assets follow from everything else, so another name is likelier to be where a fault began.
        return {
            **{f"the state's {name!r}": values for name, values in state.items() if name != "assets"},
            "the flow to policyholders": np.broadcast_to(self.flows.policyholders, shape),
            "the flow to shareholders": np.broadcast_to(self.flows.shareholders, shape),
            "the state's 'assets'": state["assets"],
        }

    @property
    def size(self) -> float:
        """The largest amount of money in sight."""
        amounts = self.block.state["assets"], self.flows.policyholders, self.flows.shareholders
        return max(abs(self.block.projection.assets), *(float(np.abs(amount).max()) for amount in amounts))

    def finite(self, owner: str) -> "Outcome":
        for name, values in self.figures.items():
            if not np.isfinite(values).all():
                place = tuple(np.argwhere(~np.isfinite(values))[0])
                raise RunError(
                    f"{owner}.step in year {self.block.year}: {name} is "
                    f"{'NaN' if np.isnan(values[place]) else 'infinite'} on a path where equity_growth is "
                    f"{self.market.equity_growth[place[-1]]:.4g}"
                )
        return self
