"""Where one factor's random numbers lie among a year's draws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nestedscr.numerics.arrays import Array, Draws


@dataclass(frozen=True)
class Wiring:
    """The factor's shocks are `loadings @ draws[rows]`, which gives them their correlations with all else."""

    rows: tuple[int, ...]
    loadings: Array
    """A row for each shock, and a column for each of `rows`."""
    own_rows: tuple[int, ...]
    """The draws that no other factor shares."""

    def shocks(self, draws: Draws) -> Draws:
        """A row for each shock. A kernel that needs the speed takes the draws and the loadings instead."""
        span, loadings = self._over_span
        return draws[span] if loadings is None else loadings @ draws[span]

    @cached_property
    def _over_span(self) -> tuple[slice, Draws | None]:
        """All rows from the first of `rows` to the last, and their loadings unless those change nothing."""
        first, stop = min(self.rows), max(self.rows) + 1
        loadings = np.zeros((len(self.loadings), stop - first), np.float32)
        loadings[:, np.array(self.rows) - first] = self.loadings
        return slice(first, stop), None if np.array_equal(loadings, np.eye(len(loadings))) else loadings
