"""Draws the terms of a level. Losses here leave out own funds today, which only shift the quantile."""

from dataclasses import dataclass

import numpy as np

from nestedscr.estimators.mlmc.ladder import Ladder
from nestedscr.estimators.mlmc.tally import Terms
from nestedscr.estimators.sizes import scenarios_that_fit
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.moments import Moments
from nestedscr.simulation.loss import one_year_loss
from nestedscr.simulation.model import Description
from nestedscr.simulation.sampling.runs import members
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan

# C and r of Giles and Haji-Ali (2019).
_CAUTION = 3.0
_EXPONENT = 1.5
_POOLED_FREEDOM = 4
"""The pilot's variance counts for as much as this many of a scenario's own units."""
_MOST_SCENARIOS = 2**17
_MOST_SCRAMBLINGS = 2**21
"""These two limits keep a batch, and so the memory of a run, to a fixed size."""


@dataclass(frozen=True)
class OuterBatch:
    """Fresh outer scenarios, with the stream from which their inner paths' streams are named."""

    scenarios: Scenarios
    description: Description
    stream: str


@dataclass(frozen=True)
class Sampler:
    """Values scenarios on independent units of `unit` paths.

    With Sobol' points a unit is one scrambling of a fixed size, so that variance still falls as 1 / units.
    """

    simulation: Simulation
    plan: Plan
    unit: int

    def batch_size(self, units: int) -> int:
        """How many scenarios of so many units to hold at once."""
        most = scenarios_that_fit(_MOST_SCENARIOS, self.simulation.model)
        return most if self.plan.directions is None else min(max(_MOST_SCRAMBLINGS // units, 1), most)

    def outer(self, count: int, stream: str) -> OuterBatch:
        scenarios = self.simulation.scenarios(count, f"{stream}/outer")
        return OuterBatch(scenarios, self.simulation.describe(scenarios), stream)

    def losses(
        self, outer: OuterBatch, rows: Indices, units: Indices | int, stream: str, first: Indices | int = 0
    ) -> Moments:
        """The loss in each listed scenario, from its units `first` to `first + units`."""
        simulation, stream = self.simulation, f"{outer.stream}/{stream}"
        if self.plan.directions is None:
            rest = simulation.value(
                outer.scenarios[rows], units * self.unit, stream, self.plan, first * self.unit
            )
        else:
            counts = np.full(rows.size, units, np.int64)
            owner, number = members(counts)
            starts = (np.broadcast_to(first, rows.size)[owner] + number) * self.unit
            each = simulation.value(outer.scenarios[rows[owner]], self.unit, stream, self.plan, starts)
            rest = Moments.of_runs(each.mean, counts)
        discount = simulation.model.discount
        known = outer.description.known[rows]
        return Moments(
            rest.units, one_year_loss(0.0, discount, known + rest.mean), discount**2 * rest.squares
        )

    def terms(self, outer: OuterBatch, ladder: Ladder, level: int, threshold: float, noise: float) -> Terms:
        """Only adaptive levels use the `threshold`, and `noise`, the usual variance of a unit near it."""
        count = len(outer.scenarios)
        if level == 0:
            losses = self.losses(outer, np.arange(count), ladder.first, "inner").mean
            return Terms(losses, np.ones(count), np.zeros(count, np.int64), np.empty(0))
        coarse, fine = self._sizes(outer, ladder, level, threshold, noise)
        size = np.minimum(coarse, fine)
        groups = np.maximum(coarse, fine) // size
        owner, number = members(groups)
        parts = self.losses(outer, owner, size[owner], "inner", number * size[owner]).mean
        losses = np.bincount(owner, parts) / groups
        if ladder.variant == "geometric":
            parts, groups = parts[number == 0], np.ones(count, np.int64)
        return Terms(losses, np.where(fine >= coarse, 1.0, -1.0), groups, parts)

    def _sizes(
        self, outer: OuterBatch, ladder: Ladder, level: int, threshold: float, noise: float
    ) -> Indices:
        """Each scenario's units on the level below and on this one, a row each.

        The two levels share the paths that choose their sizes, which leaves the law of each as it is.
        """
        levels = np.array([[level - 1], [level]])
        starts, caps = ladder.first * 2**levels, ladder.first * ladder.growth**levels
        sizes = np.repeat(caps, len(outer.scenarios), axis=1)
        units = int(starts[0, 0])
        # A trial of half the cap would cost as much as it could save.
        while 2 * units < caps[1, 0]:
            undecided = (sizes == caps) & (starts <= units) & (2 * units < caps)
            rows = np.flatnonzero(undecided.any(axis=0))
            if rows.size:
                trial = self.losses(outer, rows, units, f"size {units}")
                variance = (trial.squares + _POOLED_FREEDOM * noise) / (trial.freedom + _POOLED_FREEDOM)
                gap = _least_gap(units, caps, variance)
                is_enough = undecided[:, rows] & (np.abs(trial.mean - threshold) >= gap)
                sizes[:, rows] = np.where(is_enough, units, sizes[:, rows])
            units *= 2
        return sizes


def _least_gap(units: int, caps: Indices, variance: Array) -> Array:
    """The distance d from the threshold at which units >= cap (sqrt(cap) d / (C s))^-r."""
    return np.asarray(_CAUTION * np.sqrt(variance / caps) * (caps / units) ** (1 / _EXPONENT))
