"""A level's terms as functions of the threshold x, summed on a grid so that memory does not grow.

A scenario's term is sign x (1{loss > x} - the mean over its groups of 1{group's loss > x}). That is a step
function of x, and so are its powers, whose steps can be added up cell by cell.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.kernels import kernel

_PER_SCALE = 1024
_HALF = 4608
_EDGES = np.sinh(np.sinh(np.arange(-_HALF, _HALF + 1) / _PER_SCALE))
_POWERS = 4
_CUTS = np.array([-1.5, -1.0, -0.6, -0.3, 0.0, 0.3, 0.6, 1.0, 2.0, 4.0])
"""In scales from the pilot's quantile: where the shortfall's variance is kept, for want of the true one."""


@dataclass(frozen=True)
class LossGrid:
    """Cells of a thousandth of `scale` at `centre`, which widen to reach 1e19 scales on either side."""

    centre: float
    scale: float

    @cached_property
    def offsets(self) -> Array:
        """The cells' edges, from the centre."""
        return self.scale * _EDGES

    def cells(self, losses: Array) -> Indices:
        places = np.arcsinh(np.arcsinh((losses - self.centre) / self.scale)) * _PER_SCALE + _HALF
        return np.asarray(np.clip(places, 0, 2 * _HALF - 1), np.int64)

    def width(self, loss: float) -> float:
        cell = self.cells(np.array([loss]))[0]
        return float(self.offsets[cell + 1] - self.offsets[cell])

    def at(self, curve: Array, loss: float) -> float:
        return float(np.interp(loss - self.centre, self.offsets, curve))

    def invert(self, curve: Array, probability: float) -> float:
        """Where `curve`, given at the edges, falls to `probability` once it is rearranged to be monotone.

        Each stretch on the wrong side moves the answer by its length, so no single crossing decides it.
        """
        low, high = np.minimum(curve[:-1], curve[1:]), np.maximum(curve[:-1], curve[1:])
        above = (low > probability).astype(np.float64)
        crossing = (low <= probability) & (high > probability)
        above[crossing] = (high[crossing] - probability) / (high[crossing] - low[crossing])
        above[:_HALF] -= 1
        return self.centre + float((above * np.diff(self.offsets)).sum())

    def quantiles(self, curve: Array, probabilities: Array) -> Array:
        """`invert` for many probabilities at once, to within a cell."""
        heights, widths = (curve[:-1] + curve[1:]) / 2, np.diff(self.offsets)
        order = np.argsort(heights, kind="stable")
        # Cells count from the centre, since the outermost are so wide that they would swamp a sum.
        is_upper = order >= _HALF
        upper_above = np.append(np.cumsum((widths[order] * is_upper)[::-1])[::-1], 0)
        lower_below = np.append(0, np.cumsum(widths[order] * ~is_upper))
        places = np.searchsorted(heights[order], probabilities, "right")
        return np.asarray(self.centre + upper_above[places] - lower_below[places])

    def area_beyond(self, curve: Array, loss: float) -> float:
        start = loss - self.centre
        beyond = self.offsets > start
        heights = np.append(self.at(curve, loss), curve[beyond])
        return float(np.trapezoid(heights, np.append(start, self.offsets[beyond])))


@dataclass(frozen=True)
class Terms:
    """Some scenarios' terms. `group_losses` holds `groups[i]` consecutive values for scenario i."""

    losses: Array
    signs: Array
    groups: Indices
    group_losses: Array

    def excess_squares(self, cuts: Array) -> Array:
        """For each of the rising cuts, the sum of the squared areas under the terms beyond it."""
        owners = np.repeat(np.arange(self.groups.size), self.groups)
        reaches = self.losses > cuts[0]
        reaches[owners[self.group_losses > cuts[0]]] = True
        losses, groups = self.losses[reaches], self.groups[reaches]
        group_losses, owners = self.group_losses[reaches[owners]], np.repeat(np.arange(groups.size), groups)
        sums = np.empty(cuts.size)
        for number, cut in enumerate(cuts):
            coarse = np.bincount(owners, np.maximum(group_losses - cut, 0), groups.size) / np.maximum(
                groups, 1
            )
            sums[number] = np.sum((np.maximum(losses - cut, 0) - coarse) ** 2)
        return sums


class Tally:
    """The sums of the first four powers of one level's terms."""

    def __init__(self, grid: LossGrid) -> None:
        self.grid = grid
        self.scenarios = 0
        self.paths = 0
        self._steps = np.zeros((_EDGES.size, _POWERS))
        self._excess_squares = np.zeros(_CUTS.size)

    def add(self, terms: Terms, paths: int) -> None:
        cells = self.grid.cells
        _add_steps(self._steps, cells(terms.losses), terms.signs, terms.groups, cells(terms.group_losses))
        self._excess_squares += terms.excess_squares(self.grid.centre + self.grid.scale * _CUTS)
        self.scenarios += terms.losses.size
        self.paths += paths

    @property
    def cost(self) -> float:
        """Paths per scenario."""
        return self.paths / self.scenarios

    def curve(self, power: int = 1) -> Array:
        """The mean of the terms' power, at each edge of the grid."""
        return np.cumsum(self._steps[::-1, power - 1])[::-1] / self.scenarios

    def excess_variance(self, loss: float) -> float:
        """The variance of the terms' areas beyond this loss, which make up the expected shortfall."""
        roots = np.sqrt(self._excess_squares / self.scenarios)
        root = float(np.interp((loss - self.grid.centre) / self.grid.scale, _CUTS, roots))
        return max(root**2 - self.grid.area_beyond(self.curve(), loss) ** 2, 0.0)

    def moments(self, loss: float) -> tuple[float, float, float]:
        """The terms' mean, variance and kurtosis at a threshold. Equal terms have a kurtosis of NaN."""
        mean, second, third, fourth = (self.grid.at(self.curve(power), loss) for power in range(1, 5))
        variance = max(second - mean**2, 0.0)
        central = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        return mean, variance, central / variance**2 if variance > 1e-100 else np.nan


@kernel
def _add_steps(steps: Array, cells: Indices, signs: Array, groups: Indices, group_cells: Indices) -> None:
    places, jumps = np.empty(groups.max() + 1, np.int64), np.empty(groups.max() + 1)
    start = 0
    for scenario in range(cells.size):
        count = groups[scenario]
        places[0], jumps[0] = cells[scenario], signs[scenario]
        for group in range(count):
            cell, slot = group_cells[start + group], group + 1
            while slot > 0 and places[slot - 1] < cell:
                places[slot], jumps[slot] = places[slot - 1], jumps[slot - 1]
                slot -= 1
            places[slot], jumps[slot] = cell, -signs[scenario] / count
        start += count
        before = 0.0
        for slot in range(count + 1):
            after = before + jumps[slot]
            old = new = 1.0
            for power in range(_POWERS):
                old, new = old * before, new * after
                steps[places[slot], power] += new - old
            before = after
