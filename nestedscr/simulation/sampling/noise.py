"""The normals that drive one block of paths, handed out a year at a time."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nestedscr.numerics.arrays import Draws, Indices, Words
from nestedscr.numerics.kernels import kernel
from nestedscr.numerics.philox import Key, fill_normals, normals
from nestedscr.numerics.sobol import sobol_normals
from nestedscr.simulation.sampling.runs import Runs


@dataclass(frozen=True)
class Shape:
    """The draws that a path needs."""

    years: int
    draws: int
    lead_draws: int
    """The first so many of each year's draws carry nearly all of the variance."""


@dataclass(frozen=True)
class StoredShape(Shape):
    """Paths that are a vendor's scenarios. Each year's one draw is a scenario's number, and no normal."""

    scenarios: int

    def numbers(self, noise: "Noise") -> Iterator[Draws]:
        """Pairs are neighbours in the set, which is where a vendor puts mirror images."""
        paths = noise.counters()[1].astype(np.int64)
        numbers = np.append(2 * paths, 2 * paths + 1) if noise.antithetic else paths
        return itertools.repeat((numbers % self.scenarios).astype(np.float32)[None], self.years)


@dataclass(frozen=True)
class Noise:
    """The random numbers of some runs of paths. Iterating gives each year's draws, the same every time.

    With `antithetic`, the block holds all the drawn paths and then all their mirror images.
    """

    key: Key
    runs: Runs
    shape: Shape
    antithetic: bool = False
    directions: Draws | None = None
    """Orthonormal columns over all years' lead draws, along which the paths are Sobol' points."""

    @property
    def paths(self) -> int:
        return self.runs.size * (2 if self.antithetic else 1)

    def counters(self) -> tuple[Words, Words]:
        """The scenario and the number of each drawn path."""
        return _counters(self.runs.scenarios, self.runs.offsets + self.runs.skipped, self.runs.counts)

    def __iter__(self) -> Iterator[Draws]:
        if isinstance(self.shape, StoredShape):
            return self.shape.numbers(self)
        if self.directions is None:
            return self._pseudo_random(self.key, self.shape.draws)
        return self._sobol(self.directions)

    def _pseudo_random(self, key: Key, draws: int) -> Iterator[Draws]:
        scenarios, paths = self.counters()
        # One call of the generator gives four normals, so take as many years at once as waste none.
        together = 4 // math.gcd(draws, 4)
        buffer = np.empty((together * draws, self.paths), np.float32)
        for year in range(0, self.shape.years, together):
            years = min(together, self.shape.years - year)
            rows = buffer[: -(-years * draws // 4) * 4]
            fill_normals(rows, scenarios, paths, year * draws // 4, *key)
            if self.antithetic:
                _mirror(rows)
            for row in range(0, years * draws, draws):
                yield rows[row : row + draws]

    def _sobol(self, directions: Draws) -> Iterator[Draws]:
        runs, shape = self.runs, self.shape
        if shape.years == 0:
            return
        size, dimensions = directions.shape
        points = sobol_normals(self.key, runs.scenarios, runs.offsets, runs.skipped, runs.counts, dimensions)
        if dimensions == size:
            lead = directions @ points
        else:
            lead = normals(self.key, *self.counters(), size)
            lead += directions @ (points - directions.T @ lead)
        if self.antithetic:
            lead = np.hstack([lead, -lead])
        by_year = lead.reshape(shape.years, shape.lead_draws, -1)
        if shape.draws == shape.lead_draws:
            yield from by_year
            return
        other_key = (self.key[0], self.key[1] ^ 0xFFFFFFFF)
        for year in zip(by_year, self._pseudo_random(other_key, shape.draws - shape.lead_draws), strict=True):
            yield np.vstack(year)


@kernel
def _counters(scenarios: Words, first: Indices, counts: Indices) -> tuple[Words, Words]:
    scenario, path = np.empty(counts.sum(), np.uint32), np.empty(counts.sum(), np.uint32)
    start = 0
    for run in range(counts.size):
        these_scenarios, these_paths = (
            scenario[start : start + counts[run]],
            path[start : start + counts[run]],
        )
        number, offset = scenarios[run], first[run]
        for i in range(these_paths.size):
            these_scenarios[i] = number
            these_paths[i] = offset + i
        start += counts[run]
    return scenario, path


@kernel
def _mirror(rows: Draws) -> None:
    half = rows.shape[1] // 2
    for row in range(rows.shape[0]):
        drawn, mirrored = rows[row, :half], rows[row, half:]
        for i in range(half):
            mirrored[i] = -drawn[i]
