"""How many levels to use, and how to share paths among them and time zero."""

from dataclasses import dataclass

import numpy as np

from nestedscr.estimators.mlmc.reading import LevelSummary
from nestedscr.numerics.arrays import Array

BIAS_SHARE = 0.6
"""Levels are added until the bias is at most this share of the standard error."""


@dataclass(frozen=True)
class ErrorSources:
    """Sources of error: the levels, and last of all time zero, whose samples are single paths."""

    variances: Array
    """One sample's, in terms of the SCR."""
    costs: Array
    least: Array
    """The samples that are already drawn, or that a new level needs."""

    @classmethod
    def of(
        cls, reading: LevelSummary, levels: int, least: int, today_variance: float, today: int
    ) -> "ErrorSources":
        """A level beyond the reading's takes its variance and cost from the one before."""
        beyond = np.arange(1, levels - reading.levels + 1)
        variances = np.append(
            reading.variances, reading.variances[-1] * reading.ladder.variance_decay**beyond
        )
        growth = 2.5 if reading.ladder.variant == "adaptive" else 2.0
        return cls(
            np.append(variances * (reading.ladder.weights(levels) / reading.density) ** 2, today_variance),
            np.array([*reading.costs, *(reading.costs[-1] * growth**beyond), 1.0]),
            np.array([*reading.scenarios, *np.full(beyond.size, least), today]),
        )

    def samples(self, paths: float) -> Array:
        """In proportion to sqrt(variance / cost), among the sources that do not have too many already."""
        shares = np.sqrt(self.variances / self.costs)
        free = shares > 0
        while free.any():
            scale = (paths - (self.least * self.costs)[~free].sum()) / (shares * self.costs)[free].sum()
            is_over = free & (scale * shares < self.least)
            if not is_over.any():
                return np.where(free, scale * shares, self.least)
            free &= ~is_over
        return self.least

    def standard_error(self, paths: float) -> float:
        return float(np.sqrt((self.variances / self.samples(paths)).sum()))

    def paths_for(self, standard_error: float, most: float) -> float:
        """The fewest paths in all that give this error, or `most` if they are too few."""
        low, high = min(float(self.least @ self.costs), most), most
        for _ in range(12):
            middle = (low + high) / 2
            low, high = (low, middle) if self.standard_error(middle) <= standard_error else (middle, high)
        return high
