"""How many cores of a large cluster one run keeps busy: estimated from measured costs, and checked.

The check runs on real Dask workers with 1,000 threads in all, whose tasks only wait.
"""

import heapq
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from unittest import mock

import numpy as np

import nestedscr
from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.execution.cluster import connect, waves
from nestedscr.execution.executor import perform
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Value
from nestedscr.workflows import simulating
from tests.cases import BASE
from tests.loopback import scheduler_with
from tests.running import ROOT
from tests.verify.figures import measured, near, within

CORES, PROCESSES = 1000, 4
INSURER = ROOT / "configs/insurer.yaml"
RECORDED_BUDGET = 2_000_000
"""With this budget `auto` has all its outer scenarios and the allocation all its paths."""
CHECKED_SECONDS = 60
"""How long the waiting workers would take if none were ever idle."""
ROUNDS = 8
"""A larger budget's further paths are taken to come in so many rounds, each of which waits for the last."""


@dataclass
class _Recorded:
    """An executor that notes each map's tasks by their seconds, and the time that passes outside them."""

    run_task: object = perform
    maps: list = field(default_factory=list)
    paths: int = 0
    path_seconds: float = 0.0

    def map(self, model, tasks):
        self.maps.append(lengths := [])
        for task in tasks:
            start = time.process_time()
            result = self.run_task(task, model)
            lengths.append(time.process_time() - start)
            self.paths += task.paths
            self.path_seconds += lengths[-1] * (task.paths > 0)
            yield result


@dataclass(frozen=True)
class _Waiting:
    """Travels with a real task, waits as long as that would work, and returns noise of its result's size."""

    task: Value
    seconds: float

    @property
    def paths(self):
        return self.task.paths

    def run(self, _):
        time.sleep(self.seconds)
        units = self.task.runs.counts.astype(float)
        return units, np.random.default_rng(int(self.task.runs.scenarios[0])).normal(size=units.size), units


@dataclass
class _OnlyWaiting:
    cluster: object
    pace: float
    maps: list = field(default_factory=list)

    def map(self, model, tasks):
        self.maps.append(lengths := [])

        def waiting(task):
            if not isinstance(task, Value):
                return task
            lengths.append(task.paths * self.pace)
            return _Waiting(task, lengths[-1])

        return self.cluster.map(model, map(waiting, tasks))


def _run_on(executor, overrides):
    """The whole run of the insurer, with its checkpoints and stored tables, and the CPU time that it took."""
    with tempfile.TemporaryDirectory() as out:
        with mock.patch.object(simulating, "computing", contextmanager(lambda *_: iter([executor]))):
            start = time.process_time()
            nestedscr.run(INSURER, out, overrides={"report": False, "capital": None} | overrides)
        return time.process_time() - start


def _map_seconds(lengths, message, task):
    """How long tasks of these lengths take, when a batch and a task each cost the sender so much."""
    free, sent = [0.0] * CORES, 0.0
    for wave in waves(lengths, lambda length: length, lambda: CORES):
        sent += sum(message + task * len(batch) for batch in wave)
        for batch in wave:
            heapq.heappush(free, max(heapq.heappop(free), sent) + sum(batch))
    return max(free) + 10 * message


def _busy_cores(maps, own_seconds, message, task):
    return sum(map(sum, maps)) / (own_seconds + sum(_map_seconds(lengths, message, task) for lengths in maps))


def _traffic_costs(cluster, model):
    """The CPU seconds of a batch on the client or the scheduler, and of each further task in a batch."""

    def clocks():
        return np.array([time.process_time(), cluster.client.run_on_scheduler(time.process_time)])

    simulation, costs = Simulation(model, 1, executor := _OnlyWaiting(cluster, 0.0)), []
    plan = load(RunConfig, INSURER).config.estimators[0].model_copy(update={"valuation": "direct"})
    plan = plan.plans(simulation).inner
    for seconds in (None, 1e-3):  # A task of unknown length travels alone, and short ones travel together.
        with mock.patch("nestedscr.execution.cluster._Shipment.seconds", lambda *_, known=seconds: known):
            before = clocks()
            simulation.value(simulation.scenarios(200_000, "outer"), 256, "inner", plan)
            costs.append((clocks() - before) / len(executor.maps[-1]))
    return float(max(costs[0] - costs[1])), float(costs[1][0])


def bench_busy_cores():
    recorded = _Recorded()
    own_seconds = _run_on(recorded, {"estimators": [{"method": "auto", "budget": RECORDED_BUDGET}]})
    own_seconds -= sum(map(sum, recorded.maps))
    pace, config = recorded.path_seconds / recorded.paths, load(RunConfig, INSURER).config
    simulation = Simulation(model := Projection(config.market, config.business), 1)
    yield measured("the insurer: microseconds a path", 1e6 * pace)
    yield measured("seconds of the client's own arithmetic, allocation included", own_seconds)
    yield measured("maps, each of which waits for the last", len(recorded.maps))

    with scheduler_with(PROCESSES, CORES // PROCESSES) as (address, _), connect(address, 1) as cluster:
        message, task = _traffic_costs(cluster, model)
        yield measured("a batch: milliseconds on the client or the scheduler", 1000 * message)
        yield measured("a task in it: milliseconds on the client", 1000 * task)
        for budget in (10**9, 10**10):
            size = simulation.task_size(budget // ROUNDS, model.term)
            maps = [*recorded.maps, *ROUNDS * [budget // ROUNDS // size * [size * pace]]]
            label = f"estimate for auto, {budget:.0e} paths, {budget * pace / 3600:.0f} CPU-hours: cores"
            yield within(label, _busy_cores(maps, own_seconds, message, task), low=500 * (budget == 10**10))

        waiting, outer = _OnlyWaiting(cluster, pace), 100_000
        inner = round(CORES * CHECKED_SECONDS / pace / outer)
        nested = {"method": "nested", "outer": outer, "inner": inner, "time_zero": 10**6}
        start = time.perf_counter()
        _run_on(waiting, {"estimators": [nested], "allocation": False})
        found = sum(map(sum, waiting.maps)) / (time.perf_counter() - start)
    alone = _run_on(
        _Recorded(), {"estimators": [nested | {"inner": 1, "time_zero": 100}], "allocation": False}
    )
    yield within(
        f"nested on {outer * inner:.0e} paths, on workers that only wait: busy cores", found, low=500
    )
    yield near("the estimate for that run", _busy_cores(waiting.maps, alone, message, task), found, 0.25)


def bench_against_threads():
    estimators = [{"method": "nested", "outer": 1_000_000, "inner": 1000, "time_zero": 2_000_000}]
    config = {"market": BASE.market, "business": BASE.business, "estimators": estimators, "report": False}
    with tempfile.TemporaryDirectory() as name:
        rows = [nestedscr.run(config, name, workers=2, cluster=where).rows[0] for where in (None, "local")]
    yield measured("a billion paths on 2 threads: seconds", rows[0]["seconds"])
    yield within("on 2 Dask workers: times as long", rows[1]["seconds"] / rows[0]["seconds"], high=1.25)
    yield within("difference in the SCR", rows[1]["scr"] - rows[0]["scr"], 0, 0)
