"""Own funds before and after a stress, on common random numbers."""

import math
import threading
from dataclasses import replace
from functools import cached_property

import numpy as np

from nestedscr.capital.section import MAX_PATHS, SCRAMBLINGS
from nestedscr.errors import RunError
from nestedscr.estimators.sizes import power_of_two
from nestedscr.execution.executor import Executor
from nestedscr.simulation.breakdown import Breakdown, PresentValue, breakdown
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan
from nestedscr.simulation.tuning import best_plan

# Work is in the model's nominal nanoseconds, so that no size depends on a clock.
_FIRST_WORK, _FIRST_PATHS = 1e8, (2**8, 2**16)
_MOST_WORK, _MOST_PATHS = 3e9, (2**11, MAX_PATHS)
_POLICY_COST = 4.0
"""The work of one policy's own flow in one year of a path."""
_PROBE_PATHS = 2
"""Enough to count the rows of `Flows.by_policy`."""
_LEAST_PILOT, _MOST_PILOT = 2**9, 2**14
_LEAK_ERRORS, _LEAK_SHARE = 6.0, 1e-4
"""A gap is a leak beyond so many standard errors plus this share of the balance sheet."""


class Revaluer:
    """Values a business and its stressed copies. Paths of one number and purpose are the same for all."""

    def __init__(
        self,
        base: Projection,
        seed: int,
        executor: Executor,
        max_paths: int | None = None,
        cash_flows: bool = False,
    ) -> None:
        self.model, self._seed, self._executor = base, seed, executor
        self._max_paths, self._cash_flows = max_paths, cash_flows
        self.first_paths, self.most_paths = path_limits(base, max_paths)
        self._bases: dict[tuple[int, bool], Breakdown] = {}
        pilot = Simulation(base.grouped() or base, seed, executor)
        # A vendor's set is valued as it is, and directly, since only then do its faults show as a leak.
        plan = Plan(np.zeros(base.term))
        if base.economy.stored_scenarios is None:
            pilot_paths = min(max(self.first_paths, _LEAST_PILOT), _MOST_PILOT)
            plan = best_plan(pilot, pilot_paths, "capital/pilot").plan
        self._plan = replace(plan, scramblings=SCRAMBLINGS)
        self.paths = pilot.paths
        """Every projection so far."""
        self._counting = threading.Lock()
        self.leaks = self._has_leak()
        """Whether the business gains or loses money unaccountably, so that only the direct value is right."""
        if self.leaks:
            self._plan = replace(self._plan, weights=np.zeros(base.term))
            self._bases.clear()

    def fewer(self, paths: int, divisor: int) -> int:
        """A share of so many paths, but enough to give an error. A vendor's set is only valued whole."""
        is_stored = self.model.economy.stored_scenarios is not None
        return paths if is_stored else max(paths // divisor, min(paths, _FIRST_PATHS[0]))

    def base(self, paths: int, by_policy: bool = False) -> Breakdown:
        if (paths, by_policy) not in self._bases:
            self._bases[paths, by_policy] = self._value(self.model, paths, by_policy)
        return self._bases[paths, by_policy]

    @property
    def best_base(self) -> Breakdown:
        """The unstressed valuation with the most paths so far."""
        return self.base(max(paths for paths, by_policy in self._bases if not by_policy))

    def revalued(self, stressed: Projection, paths: int) -> Breakdown:
        """On the random numbers of `base(paths)`."""
        return self._value(stressed, paths, False)

    def loss(self, stressed: Projection, paths: int) -> PresentValue:
        """The fall in own funds."""
        return self.base(paths).own_funds - self.revalued(stressed, paths).own_funds

    def trial_loss(self, stressed: Projection, paths: int) -> PresentValue:
        """The same, on paths that no charge is measured on."""
        return self.base(paths, True).own_funds - self._value(stressed, paths, True).own_funds

    def provisions(self, paths: int, stressed: Projection | None = None) -> PresentValue:
        """Of each policy, on paths that no charge is measured on."""
        found = (self.base(paths, True) if stressed is None else self._value(stressed, paths, True)).policies
        if found is None or found.mean.size != self.policies:
            raise RunError(f"`Flows.by_policy` must have the same {self.policies} rows under every stress")
        return found

    @cached_property
    def policies(self) -> int:
        """How many the business gives flows for, which is 0 if it gives none by policy."""
        found = self.base(_PROBE_PATHS, by_policy=True).policies
        return 0 if found is None else found.mean.size

    @property
    def sizes_by_policy(self) -> tuple[int, int]:
        """The first and the most paths. A book may pool its policies' state, but not their flows."""
        return path_limits(self.model, self._max_paths, self.policies)

    def _value(self, model: Projection, paths: int, by_policy: bool) -> Breakdown:
        simulation = Simulation(model, self._seed, self._executor)
        stream = f"capital/{'policies' if by_policy else 'own_funds'}/{paths}"
        value = breakdown(
            simulation, paths, stream, self._plan, by_policy, self._cash_flows and not by_policy
        )
        with self._counting:
            self.paths += simulation.paths
        return value

    def _has_leak(self) -> bool:
        base = self.base(self.first_paths)
        assets = PresentValue(np.full(SCRAMBLINGS, self.model.assets))
        return is_leak(assets - base.best_estimate - base.own_funds, assets, base.best_estimate)


def path_limits(model: Projection, max_paths: int | None = None, policies: int = 0) -> tuple[int, int]:
    """The first and the most paths of a valuation that gives flows for so many policies."""
    if (stored := model.economy.stored_scenarios) is not None:
        return stored, stored
    cost = model.cost + _POLICY_COST * policies if policies else (model.grouped() or model).cost
    first, most = (
        float(np.clip(work / (cost * model.term), *bounds))
        for work, bounds in ((_FIRST_WORK, _FIRST_PATHS), (_MOST_WORK, _MOST_PATHS))
    )
    most = max_paths or most
    return power_of_two(min(first, most)), power_of_two(most)


def is_leak(gap: PresentValue, *balance_sheet: PresentValue) -> bool:
    """Whether a gap between two ways to value the same is more than chance explains, and enough to matter."""
    size = max(abs(float(figure.mean)) for figure in balance_sheet)
    return bool(abs(gap.mean) > _LEAK_ERRORS * gap.standard_error + _LEAK_SHARE * size)


def more_paths(paths: int, excess: float, most: int) -> int:
    """Enough to divide an error by `excess` if it falls with their root; at most 16 times as many."""
    return int(min(paths * 2 ** min(max(math.ceil(2 * math.log2(excess)), 1), 4), most))
