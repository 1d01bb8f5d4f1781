"""Blocks of paths that the trial can copy, rearrange and step more than once."""

from dataclasses import dataclass

import numpy as np

from nestedscr.business.base import Flows, State
from nestedscr.errors import RunError
from nestedscr.market.step import MarketStep
from nestedscr.numerics.arrays import Array, Draws, Indices
from nestedscr.numerics.philox import normals, stream_key
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.stepping import PathBlock


def trial_draws(projection: Projection, stream: str, paths: int, real_world: bool = False) -> Draws:
    """The same under every seed, so that a class which passes once always does."""
    numbers = np.arange(paths, dtype=np.uint32)
    draws = projection.outer_draws if real_world else projection.economy.draws
    return normals(stream_key(0, f"trial/{stream}"), numbers, 0 * numbers, draws)


@dataclass(frozen=True)
class TrialPaths:
    """Paths at the end of a year, which stay as they are when they are stepped."""

    projection: Projection
    paths: PathBlock

    @classmethod
    def today(cls, projection: Projection, paths: int) -> "TrialPaths":
        return cls(projection, projection.today(paths))

    @property
    def year(self) -> int:
        return self.paths.market.year

    @property
    def state(self) -> State:
        return self.paths.state

    def __getitem__(self, columns: Indices) -> "TrialPaths":
        return TrialPaths(self.projection, self.paths.picked(lambda values: values.take(columns, axis=-1)))

    def step(self, draws: Draws, real_world: bool = False, detail: bool = False) -> "TrialYear":
        paths = self.paths.picked(np.copy)
        year = paths.step(draws, real_world, detail)
        return TrialYear(TrialPaths(self.projection, paths), year.step, paths.market.discount(), year.flows)


@dataclass(frozen=True)
class TrialYear:
    block: TrialPaths
    market: MarketStep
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

    def finite(self, owner: str) -> "TrialYear":
        for name, values in self.figures.items():
            if not np.isfinite(values).all():
                place = tuple(np.argwhere(~np.isfinite(values))[0])
                drivers = self.market.drivers().items()
                where = ", ".join(f"{driver.name} is {each[place[-1]]:.4g}" for driver, each in drivers)
                raise RunError(
                    f"{owner}.step in year {self.block.year}: {name} is "
                    f"{'NaN' if np.isnan(values[place]) else 'infinite'} on a path where {where}"
                )
        return self
