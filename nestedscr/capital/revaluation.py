"""Own funds before and after a stress, on common random numbers."""

import math
from dataclasses import replace

import numpy as np

from nestedscr.capital.section import MAX_PATHS, SCRAMBLINGS
from nestedscr.simulation.breakdown import Breakdown, PresentValue, breakdown
from nestedscr.simulation.executor import Executor
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tuning import best_plan

# Work is in the model's nominal nanoseconds, so that no size depends on a clock.
_FIRST_WORK, _FIRST_PATHS = 1e8, (2**8, 2**16)
_MOST_WORK, _MOST_PATHS = 3e9, (2**11, MAX_PATHS)
_LEAST_PILOT, _MOST_PILOT = 2**9, 2**14
_LEAK_ERRORS, _LEAK_SHARE = 6.0, 1e-4


class Revaluer:
    """Values a business and its stressed copies. Paths of one number and purpose are the same for all."""

    def __init__(self, base: Projection, seed: int, executor: Executor, max_paths: int | None = None) -> None:
        self.model, self._seed, self._executor = base, seed, executor
        self.most_paths = _whole_scramblings(max_paths or self._affordable(_MOST_WORK, _MOST_PATHS))
        self.first_paths = min(self._affordable(_FIRST_WORK, _FIRST_PATHS), self.most_paths)
        self._bases: dict[tuple[int, bool], Breakdown] = {}
        pilot = Simulation(base, seed, executor)
        tuned = best_plan(pilot, min(max(self.first_paths, _LEAST_PILOT), _MOST_PILOT), "capital/pilot")
        self._plan = replace(tuned.plan, scramblings=SCRAMBLINGS)
        self.paths = pilot.paths
        """Every projection so far."""
        self.leaks = self._values_differ()
        """Whether the business gains or loses money unaccountably, so that only the direct value is right."""
        if self.leaks:
            self._plan = replace(self._plan, weights=np.zeros(base.term))
            self._bases.clear()

    def base(self, paths: int, by_policy: bool = False) -> Breakdown:
        if (paths, by_policy) not in self._bases:
            self._bases[paths, by_policy] = self._value(self.model, paths, by_policy)
        return self._bases[paths, by_policy]

    @property
    def best_base(self) -> Breakdown:
        """The unstressed valuation with the most paths so far."""
        return self.base(max(paths for paths, by_policy in self._bases if not by_policy))

    def loss(self, stressed: Projection, paths: int) -> PresentValue:
        """The fall in own funds."""
        return self.base(paths).own_funds - self._value(stressed, paths, False).own_funds

    def rises(self, stressed: Projection, paths: int) -> PresentValue | None:
        """The rise in each policy's provision, on paths that no charge is measured on."""
        before = self.base(paths, True).policies
        after = None if before is None else self._value(stressed, paths, True).policies
        return None if before is None or after is None else after - before

    def more_paths(self, paths: int, excess: float) -> int:
        """Enough to divide an error by `excess`, if it falls with their root; at most 16 times as many."""
        return min(paths * 2 ** min(max(math.ceil(2 * math.log2(excess)), 1), 4), self.most_paths)

    def _value(self, model: Projection, paths: int, by_policy: bool) -> Breakdown:
        simulation = Simulation(model, self._seed, self._executor)
        stream = f"capital/{'policies' if by_policy else 'own_funds'}/{paths}"
        value = breakdown(simulation, paths, stream, self._plan, by_policy)
        self.paths += simulation.paths
        return value

    def _affordable(self, work: float, bounds: tuple[int, int]) -> int:
        return _whole_scramblings(min(max(work / (self.model.cost * self.model.term), bounds[0]), bounds[1]))

    def _values_differ(self) -> bool:
        base = self.base(self.first_paths)
        gap = PresentValue(self.model.assets - base.best_estimate.groups) - base.own_funds
        size = max(abs(self.model.assets), abs(float(base.best_estimate.mean)))
        return bool(abs(gap.mean) > _LEAK_ERRORS * gap.standard_error + _LEAK_SHARE * size)


def _whole_scramblings(paths: float) -> int:
    """Sobol' points are at their best in powers of 2."""
    return int(2 ** int(math.log2(paths)))
