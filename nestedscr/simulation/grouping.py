"""A large book and the grouped book that stands in for it, on the same random numbers."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from nestedscr.simulation.model import Model
from nestedscr.simulation.simulation import Simulation


@runtime_checkable
class Groupable(Protocol):
    """A `Model` that may have a book of policies."""

    def grouped(self) -> Model | None:
        """A cheaper model whose paths take the same draws and have nearly the same values, if one pays."""

    @property
    def model_points(self) -> int: ...


@dataclass(frozen=True)
class TwoBooks:
    """Any call with the same arguments takes the same paths in both, so their difference has little noise."""

    full: Simulation
    grouped: Simulation
    """It counts its own paths, which its user moves to those of `full`."""
    model_points: int
    groups: int

    @classmethod
    def of(cls, simulation: Simulation) -> "TwoBooks | None":
        model = simulation.model
        if not isinstance(model, Groupable) or (grouped := model.grouped()) is None:
            return None
        assert isinstance(grouped, Groupable)
        beside = Simulation(grouped, simulation.seed, simulation.executor)
        return cls(simulation, beside, model.model_points, grouped.model_points)

    @property
    def relative_cost(self) -> float:
        """Of a path on the grouped book."""
        return self.grouped.model.cost / self.full.model.cost
