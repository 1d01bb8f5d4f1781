"""The pure tasks that a simulation hands to its executor."""

from dataclasses import dataclass, replace

import numpy as np

from nestedscr.numerics.arrays import Array, Draws, Words
from nestedscr.numerics.moments import Moments
from nestedscr.numerics.philox import Key, normals
from nestedscr.simulation.model import Model
from nestedscr.simulation.sampling.noise import Noise
from nestedscr.simulation.sampling.runs import Runs


@dataclass(frozen=True)
class Plan:
    """How paths are drawn and valued. `projection.py` says what a surprise is."""

    weights: Array
    """Of each projected year's surprise: all 0 for the direct valuation, all 1 for the indirect.

    Where market controls are used, their coefficients follow.
    """
    antithetic: bool = False
    directions: Draws | None = None
    """For Sobol' points, as in `Noise`; None for pseudo-random numbers."""
    scramblings: int = 2
    """Independent scramblings that share a scenario's Sobol' points, unless it needs more."""

    @property
    def pair(self) -> int:
        """Paths per draw."""
        return 2 if self.antithetic else 1

    def noise(self, model: Model, key: Key, runs: Runs) -> Noise:
        return Noise(key, runs, model.shape(today=runs.shocks is None), self.antithetic, self.directions)

    def components(self, model: Model, noise: Noise) -> Array:
        """For each draw: a row of direct values, and a row for each of the weights."""
        return self.per_draw(model.components(noise, self.weights.size > noise.shape.years))

    def per_draw(self, values: Array) -> Array:
        """Each antithetic pair's mean in place of its two values."""
        if not self.antithetic:
            return values
        half = values.shape[-1] // 2
        return 0.5 * (values[..., :half] + values[..., half:])


@dataclass(frozen=True)
class OuterStream:
    """Pseudo-random outer scenarios. A task draws its own by their numbers, so none is held or sent."""

    key: Key
    draws: int

    def shocks(self, numbers: Words) -> Draws:
        numbers = np.ascontiguousarray(numbers)
        return normals(self.key, numbers, np.zeros_like(numbers), self.draws)


@dataclass(frozen=True)
class StoredOuterStream(OuterStream):
    """The rows of a file of outer scenarios, in order. The last draw is the row, in place of a normal."""

    rows: int

    def shocks(self, numbers: Words) -> Draws:
        shocks = super().shocks(numbers)
        shocks[-1] = numbers % self.rows
        return shocks


@dataclass(frozen=True)
class PathTask:
    """Base of the tasks that project runs of paths."""

    key: Key
    runs: Runs
    plan: Plan

    @property
    def paths(self) -> int:
        return self.runs.size * self.plan.pair


@dataclass(frozen=True)
class Value(PathTask):
    """The moments of each run's values."""

    outer: OuterStream | None = None
    """Where the runs come without their shocks."""

    def run(self, model: Model) -> tuple[Array, Array, Array]:
        plan, moments = self.plan, Moments.empty(self.runs.counts.size)
        for first, block in self.runs.pieces(model.block // plan.pair):
            if self.outer:
                block = replace(block, shocks=self.outer.shocks(block.scenarios))
            values = model.values(plan.noise(model, self.key, block), plan.weights)
            moments.absorb(Moments.of_runs(plan.per_draw(values), block.counts), first)
        return moments.units, moments.mean, moments.squares


@dataclass(frozen=True)
class RunMeans(PathTask):
    """The mean of each component over each run: a row for each component, and a column for each run."""

    def run(self, model: Model) -> Array:
        sums = np.zeros((self.plan.weights.size + 1, self.runs.counts.size))
        for first, block in self.runs.pieces(model.block // self.plan.pair):
            components = self.plan.components(model, self.plan.noise(model, self.key, block))
            starts = np.cumsum(block.counts) - block.counts
            sums[:, first : first + starts.size] += np.add.reduceat(components, starts, axis=1)
        return sums / self.runs.counts


@dataclass(frozen=True)
class Describe:
    """The known part of own funds, the drivers and the totals, a row each."""

    numbers: Words
    source: Draws | OuterStream
    paths: int = 0

    def run(self, model: Model) -> Array:
        source, blocks = self.source, []
        for start in range(0, self.numbers.size, model.block):
            block = slice(start, start + model.block)
            shocks = (
                source.shocks(self.numbers[block]) if isinstance(source, OuterStream) else source[:, block]
            )
            description = model.describe(shocks)
            blocks.append(np.array([description.known, *description.features.values()]))
        return np.hstack(blocks)
