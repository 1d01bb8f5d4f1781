"""The run itself: rounds that each add scenarios, and perhaps a level, in the light of those before."""

import math
from dataclasses import dataclass

import numpy as np

from nestedscr.estimators.intervals import Error, combined
from nestedscr.estimators.mlmc.ladder import Ladder
from nestedscr.estimators.mlmc.reading import LevelSummary, exceedance, read
from nestedscr.estimators.mlmc.sampler import OuterBatch, Sampler
from nestedscr.estimators.mlmc.sharing import BIAS_SHARE, ErrorSources
from nestedscr.estimators.mlmc.survey import LevelPilot
from nestedscr.estimators.mlmc.tally import Tally
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import MAX_PATHS_PER_SCENARIO
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan

FIRST_LEVELS = 3
LEAST_TODAY = 64
_GROWTH = 3.0
"""Each round may treble the paths spent: few rounds, yet each is planned on a third of its own size."""
_LEAST_GROWTH = 1.1
"""A run that has nearly met its tolerance still takes steps worth the planning."""
_SHOWN_LEVEL = 1
_SHOWN_SCENARIOS = 50_000
"""So many scenarios of this level are stored for the report. Those of level 0 are too noisy to show."""


class TimeZero:
    """Own funds today, from independent batches that count by their paths."""

    def __init__(self, simulation: Simulation, plan: Plan) -> None:
        self._simulation, self._plan = simulation, plan
        self._batches: list[tuple[int, float, Error]] = []
        self.paths = 0

    def add(self, paths: int) -> None:
        """Too few paths for an error bar of their own are left for the levels."""
        paths -= paths % self._plan.pair
        while paths >= LEAST_TODAY:
            size = min(paths, MAX_PATHS_PER_SCENARIO)
            moments = self._simulation.value_today(size, f"mlmc/time zero/{len(self._batches)}", self._plan)
            self._batches.append((size, float(moments.mean[0]), Error.of_mean(moments)))
            self.paths += size
            paths -= size

    @property
    def own_funds(self) -> float:
        return math.fsum(paths * mean for paths, mean, _ in self._batches) / self.paths

    @property
    def error(self) -> Error:
        return combined(
            Error(error.size * paths / self.paths, error.freedom) for paths, _, error in self._batches
        )


@dataclass(frozen=True)
class StoredSample:
    """A bounded sample of scenarios with their losses, which leave out own funds today."""

    outer: OuterBatch
    losses: Array


class MultilevelRun:
    """Never takes `simulation.paths` past `stop`. Each level has at least `least` scenarios."""

    def __init__(
        self,
        sampler: Sampler,
        today: TimeZero,
        ladder: Ladder,
        pilot: LevelPilot,
        level: float,
        least: int,
        stop: int,
    ) -> None:
        self.sampler, self.today, self.ladder, self.pilot = sampler, today, ladder, pilot
        self.level, self.least, self.stop = level, least, stop
        self.tallies: list[Tally] = []
        self.shown: list[StoredSample] = []
        self.count = 1
        threshold = pilot.grid.centre
        for number in range(FIRST_LEVELS):
            self.tallies.append(Tally(pilot.grid))
            self.draw(number, least, threshold)
            threshold = pilot.grid.invert(exceedance(self.tallies, ladder), 1 - level)
        self.reading: LevelSummary = read(self.tallies, ladder, pilot, level)

    @property
    def spare(self) -> int:
        return self.stop - self.sampler.simulation.paths

    @property
    def spent(self) -> int:
        return self.today.paths + sum(tally.paths for tally in self.tallies)

    @property
    def scr(self) -> float:
        return self.today.own_funds + self.reading.quantile

    @property
    def standard_error(self) -> float:
        reading = self.reading
        return math.hypot(reading.error(reading.weights).size, self.today.error.size, reading.grid_error)

    @property
    def finest_noise(self) -> float:
        """The deviation of a loss's inner noise on the finest level."""
        return math.sqrt(self.pilot.noise / self.ladder.finest(len(self.tallies) - 1))

    def advance(self, wanted_error: float = 0.0) -> bool:
        """Run a round toward the wanted error, or toward the limit. False once the paths have run out."""
        everything = self.spent + self.spare
        most = everything if everything < 1.5 * _GROWTH * self.spent else _GROWTH * self.spent
        if wanted_error == 0 and most < everything:
            # Equal steps up to the budget leave the last round most of it, to spend on the best knowledge.
            most = everything / _GROWTH ** math.floor(math.log(everything / most, _GROWTH) + 1)
            most = most if most > 1.5 * self.spent else _GROWTH * most
        levels = self._levels(most, wanted_error)
        sources = self._sources(levels)
        paths = sources.paths_for(0.98 * wanted_error, most) if wanted_error else most
        paths = min(max(paths, _LEAST_GROWTH * self.spent), everything)
        *scenarios, today = sources.samples(paths).astype(np.int64).tolist()
        self.tallies += [Tally(self.pilot.grid) for _ in range(levels - len(self.tallies))]
        # Adaptive costs are random, so the finest levels go first and level 0 makes up the difference.
        for number in range(levels - 1, 0, -1):
            self.draw(number, scenarios[number], self.reading.quantile)
        self.today.add(min(today - self.today.paths, self.spare))
        self.draw(0, self.stop if paths >= everything else scenarios[0], self.reading.quantile)
        self.reading = read(self.tallies, self.ladder, self.pilot, self.level)
        self.count += 1
        return paths < everything

    def _sources(self, levels: int) -> ErrorSources:
        today = self.today
        return ErrorSources.of(
            self.reading, levels, self.least, today.error.size**2 * today.paths, today.paths
        )

    def _levels(self, paths: float, wanted_error: float) -> int:
        """One more than now, if the bias would not fit these paths' error and they can pay for it."""
        levels = len(self.tallies)
        error = max(self._sources(levels).standard_error(paths), wanted_error)
        dearest = self.ladder.dearest(levels) * self.sampler.unit
        is_affordable = self.least * dearest <= paths - self.spent and dearest <= MAX_PATHS_PER_SCENARIO
        return levels + (is_affordable and self.reading.bias_bound(levels) > BIAS_SHARE * error)

    def draw(self, number: int, scenarios: int, threshold: float) -> None:
        """Bring a level up to so many scenarios, in batches that fit the limit even at their dearest."""
        tally, sampler = self.tallies[number], self.sampler
        dearest = self.ladder.dearest(number)
        size = sampler.batch_size(dearest)
        while (count := min(scenarios - tally.scenarios, size, self.spare // (dearest * sampler.unit))) > 0:
            spare = self.spare
            outer = sampler.outer(count, f"mlmc/level {number}/{tally.scenarios}")
            terms = sampler.terms(outer, self.ladder, number, threshold, self.pilot.noise)
            if number == _SHOWN_LEVEL and tally.scenarios < _SHOWN_SCENARIOS:
                self.shown.append(StoredSample(outer, terms.losses[: _SHOWN_SCENARIOS - tally.scenarios]))
            tally.add(terms, spare - self.spare)
