"""Figures of antithetic pairs of paths, reduced to the moments that a test of their mean needs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from nestedscr.execution.executor import Executor
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.philox import Key
from nestedscr.simulation.sampling.noise import Noise, Shape
from nestedscr.simulation.sampling.runs import Runs

# A market alone has few rows of state, so its blocks can be small enough for the processor's cache.
_MARKET_BLOCK = 8192


class Sample(NamedTuple):
    """For each of several figures, over antithetic pairs: their mean, and sums of powers of deviations."""

    pairs: Array
    mean: Array
    squares: Array
    cubes: Array

    @classmethod
    def of(cls, figures: Iterator[Array]) -> "Sample":
        """Each figure holds the drawn paths and then their mirror images."""
        rows = []
        for values in figures:
            pairs = (values[: values.size // 2] + values[values.size // 2 :]) / 2
            deviations = pairs - pairs.mean()
            squares = deviations * deviations
            rows.append((pairs.size, pairs.mean(), squares.sum(), (squares * deviations).sum()))
        return cls(*np.array(rows).T.copy())

    def joined(self, other: "Sample") -> "Sample":
        a, b = self.pairs, other.pairs
        step = (other.mean - self.mean) / (a + b)
        squares = self.squares + other.squares + a * b * (a + b) * step**2
        shift = a * b * (a + b) * (a - b) * step**3 + 3 * step * (a * other.squares - b * self.squares)
        return Sample(a + b, self.mean + b * step, squares, self.cubes + other.cubes + shift)

    @property
    def standard_error(self) -> Array:
        return np.sqrt(self.squares / (self.pairs * (self.pairs - 1)))

    @property
    def skewness(self) -> Array:
        """Of the mean, not of a pair."""
        size = self.squares**1.5
        return np.asarray(np.divide(self.cubes, size, out=np.zeros_like(size), where=size > 0))


@dataclass(frozen=True)
class PairsTask(ABC):
    """The `Sample` of some figures. A subclass says what draws a path takes, and what its figures are."""

    key: Key
    runs: Runs

    @property
    def paths(self) -> int:
        return 2 * self.runs.size

    @abstractmethod
    def shape(self, model: Any) -> Shape: ...

    @abstractmethod
    def figures(self, model: Any, noise: Noise) -> Iterator[Array]: ...

    def block(self, model: Any) -> int:
        """The paths to project at once."""
        return _MARKET_BLOCK

    def run(self, model: Any) -> tuple[Array, ...]:
        pieces = self.runs.pieces(self.block(model) // 2)
        blocks = (Noise(self.key, runs, self.shape(model), antithetic=True) for _, runs in pieces)
        with np.errstate(all="ignore"):
            return tuple(reduce(Sample.joined, (Sample.of(self.figures(model, noise)) for noise in blocks)))


def sample_pairs(
    executor: Executor,
    model: Any,
    task: Callable[[Runs], PairsTask],
    paths: int,
    size: int = 2 * _MARKET_BLOCK,
) -> Sample:
    """So many paths as antithetic pairs, in tasks of `size` paths."""
    pieces = Runs.from_today(np.array([paths // 2])).pieces(size // 2)
    results = executor.map(model, (task(runs) for _, runs in pieces))
    return reduce(Sample.joined, (Sample(*result) for result in results))
