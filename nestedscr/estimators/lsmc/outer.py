"""The fresh outer set of least-squares Monte Carlo, on which a proxy stands in for inner paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nestedscr.estimators.intervals import Error
from nestedscr.estimators.quantiles import Tail
from nestedscr.estimators.regression.tail_error import quantile_error
from nestedscr.estimators.revalued_shortfall import outer_error
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.sobol import MAX_POINTS
from nestedscr.simulation.model import Description
from nestedscr.simulation.simulation import Scenarios, Simulation

_PIECE = 2**18
_LEAST_SCRAMBLINGS = 16
"""Their spread gives the error of the quantile."""
_KEPT = 2**17
"""Scenarios that are kept for the stored table and the shortcuts."""


@dataclass(frozen=True)
class PiecewiseScenarios:
    """Outer scenarios that are made a piece at a time, and never held all at once."""

    simulation: Simulation
    count: int
    stream: str
    sobol: bool
    """Each piece is then a scrambling of its own."""

    @property
    def piece_size(self) -> int:
        if not self.sobol:
            return _PIECE
        return min(2 ** max(self.count // _LEAST_SCRAMBLINGS, 1).bit_length() // 2, MAX_POINTS)

    @property
    def starts(self) -> range:
        return range(0, self.count, self.piece_size)

    def piece(self, start: int) -> Scenarios:
        size = min(self.piece_size, self.count - start)
        if not self.sobol:
            return self.simulation.scenarios(size, self.stream, start)
        points = self.simulation.sobol_scenarios(size, f"{self.stream}/{start}")
        return Scenarios.from_shocks(points.shocks, start)

    def pick(self, numbers: Indices) -> Scenarios:
        shocks = np.empty((self.simulation.model.outer_draws, numbers.size), np.float32)
        starts = numbers - numbers % self.piece_size
        for start in np.unique(starts).tolist():
            shocks[:, starts == start] = self.piece(start).shocks[:, numbers[starts == start] - start]
        return Scenarios(numbers.astype(np.uint32), shocks)

    def whole(self) -> Scenarios:
        return Scenarios.from_shocks(np.hstack([self.piece(start).shocks for start in self.starts]))

    def evaluate(self, functions: Sequence[Callable[[Description], Array]]) -> tuple[Array, Description]:
        """A row of values for each function, and the description of the first scenarios."""
        values, kept = np.empty((len(functions), self.count)), []
        for start in self.starts:
            description = self.simulation.describe(self.piece(start))
            for row, function in zip(values, functions, strict=True):
                row[start : start + self.piece_size] = function(description)
            if start < _KEPT:
                kept.append(description)
        return values, _joined(kept, _KEPT)

    def quantile_error(self, losses: Array, tail: Tail) -> Error:
        return quantile_error(losses, tail, self.piece_size if self.sobol else None)

    def shortfall_error(self, losses: Array, tail: Tail) -> Error:
        return outer_error(losses, tail, self.piece_size if self.sobol else None)


def _joined(parts: list[Description], count: int) -> Description:
    def join(columns: list[dict[str, Array]]) -> dict[str, Array]:
        return {name: np.concatenate([part[name][:count] for part in columns])[:count] for name in columns[0]}

    known = np.concatenate([part.known[:count] for part in parts])[:count]
    return Description(known, join([part.drivers for part in parts]), join([part.totals for part in parts]))
