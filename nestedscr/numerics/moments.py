"""Means and variances of runs of values, merged in a fixed order."""

from dataclasses import dataclass

import numpy as np

from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.kernels import kernel


@dataclass(frozen=True)
class Moments:
    """For each of several samples of independent units: their number, mean and sum of squared deviations."""

    units: Array
    mean: Array
    squares: Array

    @classmethod
    def empty(cls, samples: int) -> "Moments":
        return cls(np.zeros(samples), np.zeros(samples), np.zeros(samples))

    @classmethod
    def of_runs(cls, values: Array, counts: Indices) -> "Moments":
        """One sample per run of consecutive values."""
        return cls(counts.astype(np.float64), *_run_moments(values, counts))

    @property
    def freedom(self) -> Array:
        """The degrees of freedom of `variance`."""
        return self.units - 1

    @property
    def variance(self) -> Array:
        """The variance of the mean, not of a unit; NaN where there is only one unit."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.units > 1, self.squares / (self.units * self.freedom), np.nan)

    def __getitem__(self, index: slice | Indices) -> "Moments":
        return Moments(self.units[index], self.mean[index], self.squares[index])

    def __add__(self, other: "Moments") -> "Moments":
        """The moments of each sample joined with its fellow in `other`."""
        total = Moments(self.units.copy(), self.mean.copy(), self.squares.copy())
        total.absorb(other)
        return total

    def absorb(self, other: "Moments", start: int = 0) -> None:
        """Join `other` into the samples from `start` on, in place."""
        self.absorb_at(np.arange(start, start + other.units.size), other)

    def absorb_at(self, places: Indices, other: "Moments") -> None:
        """Join each sample of `other` into the one at its place here."""
        _merge(self.units, self.mean, self.squares, places, other.units, other.mean, other.squares)


@kernel
def _run_moments(values: Array, counts: Indices) -> tuple[Array, Array]:
    mean, squares = np.zeros(counts.size), np.zeros(counts.size)
    start = 0
    for sample in range(counts.size):
        run = values[start : start + counts[sample]]
        start += run.size
        if run.size == 0:
            continue
        # Deviations from the first value keep the sums small, and a constant run's variance exactly 0.
        total = total_of_squares = 0.0
        for i in range(run.size):
            deviation = run[i] - run[0]
            total += deviation
            total_of_squares += deviation * deviation
        mean[sample] = run[0] + total / run.size
        squares[sample] = max(total_of_squares - total * total / run.size, 0.0)
    return mean, squares


@kernel
def _merge(
    units: Array,
    mean: Array,
    squares: Array,
    places: Indices,
    more: Array,
    more_mean: Array,
    more_squares: Array,
) -> None:
    for i, place in enumerate(places):
        if more[i] > 0:
            share = more[i] / (units[place] + more[i])
            gap = more_mean[i] - mean[place]
            mean[place] += share * gap
            squares[place] += more_squares[i] + units[place] * share * gap * gap
            units[place] += more[i]
