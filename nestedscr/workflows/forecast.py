"""How long a run will take and how much memory it needs, from a short trial. No result depends on this.

A block of paths is timed on the run's own model, and each part of the run says how many paths it expects.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

from nestedscr.capital.revaluation import path_limits
from nestedscr.capital.stresses import needed_stresses
from nestedscr.config.run_config import RunConfig
from nestedscr.errors import InputError, NestedScrError
from nestedscr.estimators.base import Estimate, Estimator
from nestedscr.estimators.workload import Workload
from nestedscr.execution import memory
from nestedscr.execution.cpus import usable_cpus
from nestedscr.execution.executor import Threads
from nestedscr.simulation import timing
from nestedscr.simulation.breakdown import cost_in_full_paths, split_paths
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from nestedscr.what_if.situation import Situation
from nestedscr.workflows.progress import duration

_TRIAL_SECONDS = 4.0
"""The longest trial with which an estimator may find out what its tolerance needs."""
_START_SECONDS = 1.5
"""Loading the program and writing the report."""
_ROW_SECONDS = 0.05
"""Planning one row of results, and storing it."""
_SCENARIO_SECONDS = 5e-7
"""Sorting an outer scenario among the others, reading the tail from it and storing it."""
_HELD_NUMBERS, _RANKED_NUMBERS = 16, 6
"""What an estimator keeps for each outer scenario beside its features: values, variances, orders, copies."""
_SPARE_BYTES = 40e6
"""For the libraries that are loaded later, and for the report."""
_DETAIL_COST = 2.0
"""The standard formula's paths keep each kind of flow apart, and so cost about this many plain ones."""
_LIKE_COST = 2.0
"""Sweep points whose nominal costs lie within this factor share one measurement."""


@dataclass(frozen=True)
class Forecast:
    seconds: float
    bytes: float
    is_guess: bool
    """Whether no trial has shown what a tolerance needs."""

    @property
    def time_in_words(self) -> str:
        return f"{'perhaps' if self.is_guess else 'about'} {duration(self.seconds)}"

    @property
    def memory_in_words(self) -> str:
        return f"about {size(self.bytes)}"

    def __str__(self) -> str:
        return f"{self.time_in_words}, and {self.memory_in_words} of memory"


def size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 995e6 else f"{round(count / 1e6, -1):.0f} MB"


class Forecaster:
    """Adds up a run's sweep points as they are tried out.

    With `may_try`, an estimator that runs to a tolerance makes a short run to find what it needs.
    """

    def __init__(self, workers: int | None, is_cluster: bool = False, may_try: bool = False) -> None:
        self._is_cluster = is_cluster
        self._workers = 1 if is_cluster else max(workers or usable_cpus(), 1)
        self._threads = min(self._workers, usable_cpus())
        self._trial_seconds = _TRIAL_SECONDS if may_try else 0.0
        self._measured: list[tuple[float, timing.UnitCosts]] = []
        self._workloads: dict[str, Workload] = {}
        self._shared_seconds, self._own_seconds = 0.0, _START_SECONDS
        """Of the work that threads or a cluster share, and of this process's own."""
        self._held_bytes = self._row_bytes = self._thread_bytes = 0.0
        self._is_guess = False
        self._has_monitor = False
        """Whether the proxies for `monitor` are counted. A sweep fits them only once."""

    def add(self, config: RunConfig, model: Projection) -> None:
        """Raises InputError if the point cannot fit in memory."""
        try:
            costs, scale = self._costs(config, model)
        except NestedScrError:
            self._is_guess = True  # The run will meet the same fault, and say where it lies.
            return
        self._held_bytes = max(self._held_bytes, memory.held_bytes())
        self._thread_bytes = max(self._thread_bytes, costs.thread_bytes)
        path_seconds = scale * costs.path_seconds
        workloads = {one.name: self._workload(one, config, model, path_seconds) for one in config.estimators}
        for workload in workloads.values():
            self._add_rows(config.repeats, workload, config, costs, scale)
        leading, capital_paths = workloads[config.leading_estimator.name], _capital_paths(config, model)
        further_paths = cost_in_full_paths(model, split_paths(model)) + capital_paths
        if allocation := config.wanted_allocation:
            further_paths += allocation.paths_beside(leading.paths)
        if config.monitor and not self._has_monitor:
            self._has_monitor = True
            ranges = config.monitor.ranges_for(Situation(config.market, config.business))
            positions = 1 + len(config.monitor.moves(ranges, config.seed))
            self._add_rows(positions, leading, config, costs, scale)
            further_paths += positions * capital_paths
        self._shared_seconds += path_seconds * further_paths
        self._refuse_what_cannot_fit()

    def _add_rows(
        self, count: int, workload: Workload, config: RunConfig, costs: timing.UnitCosts, scale: float
    ) -> None:
        """So many runs of one estimator, on a model that is `scale` times as dear as the measured one."""
        scenarios = workload.held + workload.ranked + workload.streamed
        # A scenario's first year is projected when it is described, and again when it is valued.
        seconds = workload.paths * costs.path_seconds + (scenarios + workload.held) * costs.scenario_seconds
        seconds *= 1.0 if config.thresholds else workload.relative_cost
        self._shared_seconds += count * scale * seconds
        self._own_seconds += count * (_ROW_SECONDS + scenarios * _SCENARIO_SECONDS)
        numbers = workload.held * (costs.features + _HELD_NUMBERS) + workload.ranked * _RANKED_NUMBERS
        self._row_bytes = max(self._row_bytes, 8 * numbers)
        self._is_guess |= workload.is_guess

    def forecast(self, cluster_threads: int = 1, lanes: int = 1) -> Forecast:
        """For this machine's threads; or, of a run on a cluster, for so many threads there."""
        shared_seconds = self._shared_seconds / (max(cluster_threads, 1) if self._is_cluster else 1)
        needed = (
            self._held_bytes + _SPARE_BYTES + self._workers * self._thread_bytes + lanes * self._row_bytes
        )
        return Forecast(self._own_seconds + shared_seconds, needed, self._is_guess)

    def lanes_that_fit(self, wanted: int) -> int:
        """How many rows may be worked out at once, leaving half of the free memory for a wrong estimate."""
        return max(min(wanted, int(memory.free_bytes() / 2 / max(self._row_bytes, 1))), 1)

    def _costs(self, config: RunConfig, model: Projection) -> tuple[timing.UnitCosts, float]:
        """Those of a like model, and how much dearer this one is."""
        nominal = model.cost * model.term
        for like, costs in self._measured:
            if 1 / _LIKE_COST <= nominal / like <= _LIKE_COST:
                return costs, nominal / like
        sobol = any(estimator.sampling == "sobol" for estimator in config.estimators)
        self._measured.append((nominal, timing.measure(model, sobol, self._threads)))
        return self._measured[-1][1], 1.0

    def _workload(self, estimator: Estimator, config: RunConfig, model: Projection, pace: float) -> Workload:
        def trial(smaller: Estimator) -> Estimate | None:
            if (smaller.planned_paths or math.inf) * pace <= self._trial_seconds:
                with suppress(NestedScrError):
                    smaller.check(config.target, model.term)
                    simulation = Simulation(model, config.seed, Threads(self._threads))
                    return smaller.estimate(simulation, config.target)
            return None

        # One trial serves every sweep point that has the same estimator.
        if (key := repr(estimator)) not in self._workloads:
            self._workloads[key] = estimator.workload(model, trial)
        return self._workloads[key]

    def _refuse_what_cannot_fit(self) -> None:
        needed, usable = self.forecast().bytes, memory.usable_bytes()
        if needed > usable:
            are_threads = self._workers > 1 and self._workers * self._thread_bytes > self._row_bytes
            raise InputError(
                f"this run needs about {size(needed)} of memory, and may use only {size(usable)} here; use "
                f"{'fewer --workers' if are_threads else 'fewer outer scenarios'} or a larger machine. "
                f"To try it all the same, set {memory.LIMIT_VARIABLE}={math.ceil(2 * needed / 1e9)}GB"
            )


def _capital_paths(config: RunConfig, model: Projection) -> float:
    if config.capital is None:
        return 0.0
    stresses = {stress for named in needed_stresses(config.capital).values() for stress in named.values()}
    # A stress gets paths until it meets its tolerance, usually about midway between the limits.
    each = math.sqrt(math.prod(path_limits(model, config.capital.max_paths)))
    return _DETAIL_COST * len(stresses) * cost_in_full_paths(model, each)
