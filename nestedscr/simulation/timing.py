"""What a path and an outer scenario of a model cost on this machine, measured on one block of each."""

import time
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from nestedscr.execution.executor import Task, Threads
from nestedscr.simulation.model import Model
from nestedscr.simulation.sampling.directions import brownian_directions
from nestedscr.simulation.sampling.runs import Runs
from nestedscr.simulation.tasks import Describe, OuterStream, Plan, Value

clock = time.perf_counter

_MOST_THREADS = 4
"""So many show whether threads help at all, which they do not for a class that holds the GIL."""
_LONG_SECONDS = 0.5
"""A block that takes longer is a large book's, whose time is in kernels. It is timed once, on one thread."""


@dataclass(frozen=True)
class UnitCosts:
    path_seconds: float
    """The wall-clock time that one more path adds, with all threads at work."""
    scenario_seconds: float
    """The same for describing one more outer scenario."""
    thread_bytes: int
    """What each thread holds while it projects a block."""
    features: int
    """The drivers and totals that describe a scenario."""


def measure(model: Model, sobol: bool, threads: int) -> UnitCosts:
    """The paths come from a stream that no result uses."""
    outer, shape = OuterStream((0, 0), model.outer_draws), model.shape(today=False)
    plan = Plan(np.zeros(shape.years), directions=brownian_directions(shape) if sobol else None)

    def valuing(scenarios: int, paths: int) -> Value:
        numbers, counts = np.arange(scenarios, dtype=np.uint32), np.full(scenarios, paths)
        runs = Runs(numbers, outer.shocks(numbers), 0 * counts, 0 * counts, counts)
        return Value((0, 0), runs, plan)

    valuing(1, 2).run(model)  # This loads the kernels.
    block, describing = (
        valuing(model.block // 32, 32),
        Describe(np.arange(model.block, dtype=np.uint32), outer),
    )
    with _peak_bytes() as peak:
        block_seconds = _seconds(model, block, 1)
    start = clock()
    features = len(describing.run(model)) - 1
    describing_seconds = clock() - start
    speed_up = float(threads)
    if block_seconds < _LONG_SECONDS:
        tried = min(threads, _MOST_THREADS)
        block_seconds = _seconds(model, block, 1)
        if tried > 1:
            gain = min(max(tried * block_seconds / _seconds(model, block, tried), 1), tried)
            speed_up = 1 + (threads - 1) * (gain - 1) / (tried - 1)
    return UnitCosts(
        block_seconds / block.paths / speed_up, describing_seconds / model.block / speed_up, peak[0], features
    )


def _seconds(model: Model, task: Task[object], threads: int) -> float:
    """For as many copies of the task as there are threads."""
    start = clock()
    list(Threads(threads).map(model, threads * [task]))
    return clock() - start


@contextmanager
def _peak_bytes() -> Iterator[list[int]]:
    """Afterwards the list holds the most memory that was taken meanwhile."""
    was_tracing, peak = tracemalloc.is_tracing(), list[int]()
    tracemalloc.start()
    before = tracemalloc.get_traced_memory()[0]
    try:
        yield peak
        peak.append(tracemalloc.get_traced_memory()[1] - before)
    finally:
        if not was_tracing:
            tracemalloc.stop()
