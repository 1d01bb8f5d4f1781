"""What the simulation needs of a market joined to a business, or of a toy with a known answer."""

from dataclasses import dataclass
from typing import Protocol

from nestedscr.numerics.arrays import Array, Draws
from nestedscr.simulation.sampling.noise import Noise, Shape


@dataclass(frozen=True)
class Description:
    """Outer scenarios at the end of the first year."""

    known: Array
    """The part of own funds that needs no inner paths: the assets, and that year's flow to shareholders."""
    drivers: dict[str, Array]
    """The market's risk drivers."""
    totals: dict[str, Array]
    """A few totals of the business's state."""

    @property
    def features(self) -> dict[str, Array]:
        """Drivers and totals together, as a proxy sees them."""
        return self.drivers | self.totals


class Model(Protocol):
    """Paths start today where `noise.runs.shocks` is None, and otherwise at the end of the first year.

    From today a path's value is own funds. From the end of the first year it is own funds then, less
    their known part: minus the liability.
    """

    term: int
    discount: float
    """P(0, 1)."""
    outer_draws: int
    market_controls: int
    """How many there are."""
    block: int
    """Paths to project at once."""
    cost: float
    """Roughly the nanoseconds that a path takes for each year. It only sizes tasks."""

    def shape(self, today: bool) -> Shape: ...

    def describe(self, shocks: Draws) -> Description: ...

    def values(self, noise: Noise, weights: Array) -> Array:
        """Each path's direct value, plus each projected year's surprise times its weight.

        Any further weights are those of the market controls.
        """

    def components(self, noise: Noise, market_controls: bool = False) -> Array:
        """Rows: the direct values, each projected year's surprises, and if asked, each market control."""
