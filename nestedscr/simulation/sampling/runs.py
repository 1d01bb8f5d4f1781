"""Which paths to project, and how they are cut into tasks and blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nestedscr.numerics.arrays import Draws, Indices, Words


@dataclass(frozen=True)
class Runs:
    """Runs of consecutive draws of paths, each in one scenario. An antithetic pair is one draw."""

    scenarios: Words
    shocks: Draws | None
    """A column per run: its scenario's first-year shocks. None for paths that start today."""
    offsets: Indices
    """The number of the run's first draw in its scenario. It also names a Sobol' scrambling."""
    skipped: Indices
    """How many of the run's draws lie in earlier pieces."""
    counts: Indices

    @classmethod
    def from_today(cls, counts: Indices, first: int = 0) -> "Runs":
        """Consecutive runs that start today."""
        offsets = first + np.cumsum(counts) - counts
        return cls(np.zeros(counts.size, np.uint32), None, offsets, np.zeros_like(counts), counts)

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    def split(self, parts: Indices) -> "Runs":
        """Each run as so many runs of nearly equal length."""
        owner, number = members(parts)
        length, longer = np.divmod(self.counts[owner], parts[owner])
        offsets = self.offsets[owner] + number * length + np.minimum(number, longer)
        shocks = None if self.shocks is None else self.shocks[:, owner]
        return Runs(
            self.scenarios[owner], shocks, offsets, np.zeros_like(offsets), length + (number < longer)
        )

    def pieces(self, size: int) -> Iterator[tuple[int, "Runs"]]:
        """Full pieces of `size` draws and a remainder, each with the index of its first run."""
        ends = np.cumsum(self.counts)
        total = int(ends[-1]) if ends.size else 0
        for start in range(0, total, size):
            stop = min(start + size, total)
            first, last = ends.searchsorted((start + 1, stop)).tolist()
            rows = slice(first, last + 1)
            counts, skipped = self.counts[rows].copy(), self.skipped[rows].copy()
            before = start - (ends[first] - counts[0])
            counts[-1] -= ends[last] - stop
            counts[0] -= before
            skipped[0] += before
            shocks = None if self.shocks is None else self.shocks[:, rows].copy()
            yield first, Runs(self.scenarios[rows], shocks, self.offsets[rows], skipped, counts)


def members(counts: Indices) -> tuple[Indices, Indices]:
    """For runs of these lengths, each member's run and its number in that run."""
    owner = np.repeat(np.arange(counts.size), counts)
    return owner, np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]
