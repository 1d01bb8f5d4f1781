"""What an estimator can ask: make and describe outer scenarios, and value them on inner paths."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nestedscr.execution.executor import Executor, Result, Task, Threads
from nestedscr.numerics.arrays import Array, Draws, Indices, Words
from nestedscr.numerics.moments import Moments
from nestedscr.numerics.philox import Key, stream_key
from nestedscr.numerics.sobol import MAX_DIMENSIONS, MAX_POINTS, sobol_normals
from nestedscr.simulation.model import Description, Model
from nestedscr.simulation.sampling.runs import Runs
from nestedscr.simulation.tasks import Describe, OuterStream, Plan, StoredOuterStream, Value

_TASK_NANOSECONDS = 1.5e8
"""A usual task: long beside the cost of handing it out, and short for whoever interrupts the run."""
_LONGEST_TASK_NANOSECONDS = 2e9
_LEAST_TASKS = 8
_ENOUGH_TASKS = 8192
"""Several for each core of a large cluster. Past this, tasks grow, and more is merged on the workers."""
_MOST_DESCRIBED = 2**17
TODAYS_SCRAMBLINGS = 16


@dataclass(frozen=True)
class Scenarios:
    """Outer scenarios. Each is just its first-year shocks, and a number that picks its inner paths.

    These shocks are independent standard normals, which the market turns into its risks' moves. They have
    nothing to do with a `Shock`, which is an instant change of today's market.
    """

    numbers: Words
    source: Draws | OuterStream
    """The shocks, a column for each scenario; or the stream from which each task draws its own."""

    @classmethod
    def from_shocks(cls, shocks: Array | Draws, first: int = 0) -> "Scenarios":
        numbers = np.arange(first, first + shocks.shape[1], dtype=np.uint32)
        return cls(numbers, np.ascontiguousarray(shocks, dtype=np.float32))

    def __len__(self) -> int:
        return self.numbers.size

    def __getitem__(self, index: slice | Indices | NDArray[np.bool_]) -> "Scenarios":
        source = self.for_tasks
        return Scenarios(self.numbers[index], source if isinstance(source, OuterStream) else source[:, index])

    @cached_property
    def shocks(self) -> Draws:
        return self.source.shocks(self.numbers) if isinstance(self.source, OuterStream) else self.source

    @property
    def for_tasks(self) -> Draws | OuterStream:
        """Shocks that have been drawn here take the stream's place, as the caller may have changed them."""
        return self.shocks if "shocks" in vars(self) else self.source


class Simulation:
    """A model, a seed and somewhere to run. Results depend on the first two alone.

    Every call names a stream. Different streams are independent; the same stream gives the same numbers
    again, so each stage, round and level of an estimator needs its own.
    """

    def __init__(self, model: Model, seed: int, executor: Executor | None = None) -> None:
        self.model = model
        self.seed = seed
        self.executor = executor or Threads()
        self.paths = 0
        """Every inner projection so far."""

    def key(self, stream: str) -> Key:
        return stream_key(self.seed, stream)

    def map(self, tasks: Iterable[Task[Result]]) -> Iterator[Result]:
        """Run tasks and count their paths."""

        def counted() -> Iterator[Task[Result]]:
            for task in tasks:
                self.paths += task.paths
                yield task

        return self.executor.map(self.model, counted())

    def task_size(self, paths: int, years: int) -> int:
        """Paths per task, in whole blocks. It depends on the job alone, as it fixes the order of sums."""
        path_cost = self.model.cost * max(years, 1)
        usual, longest = _TASK_NANOSECONDS / path_cost, _LONGEST_TASK_NANOSECONDS / path_cost
        most = min(max(paths / _ENOUGH_TASKS, usual), longest)
        return max(int(min(most, paths / _LEAST_TASKS)) // self.model.block, 1) * self.model.block

    def scenarios(self, count: int, stream: str, first: int = 0) -> Scenarios:
        """Real-world scenarios, numbered from `first`. Drawing in pieces equals drawing at once."""
        numbers = np.arange(first, first + count, dtype=np.uint32)
        # A market with a file of outer scenarios has so many rows, which take the place of random ones.
        if rows := getattr(self.model, "stored_outer", 0):
            return Scenarios(numbers, StoredOuterStream(self.key(stream), self.model.outer_draws, rows))
        return Scenarios(numbers, OuterStream(self.key(stream), self.model.outer_draws))

    def sobol_scenarios(self, count: int, stream: str, scramblings: int = 1) -> Scenarios:
        """Independent scramblings of `count` Sobol' points each, one after another.

        `count` is at most `MAX_POINTS`, and best a power of 2. Draws past the last Sobol' dimension are
        pseudo-random.
        """
        draws = self.model.outer_draws
        numbers, zeros = np.arange(scramblings), np.zeros(scramblings, np.int64)
        dimensions = min(draws, MAX_DIMENSIONS)
        shocks = sobol_normals(
            self.key(stream), zeros.astype(np.uint32), numbers, zeros, zeros + count, dimensions
        )
        if draws > dimensions:
            shocks = np.vstack([shocks, self.scenarios(count * scramblings, stream).shocks[dimensions:]])
        return Scenarios.from_shocks(shocks)

    def describe(self, scenarios: Scenarios) -> Description:
        """Each scenario's risk drivers, state totals and known part of own funds. It costs no inner path."""
        names = self.model.describe(scenarios[:1].shocks)
        size = min(self.task_size(len(scenarios), 1), _MOST_DESCRIBED)
        starts = range(0, len(scenarios), size)
        pieces = (scenarios[start : start + size] for start in starts)
        tasks = (Describe(piece.numbers, piece.source) for piece in pieces)
        table = np.empty((1 + len(names.features), len(scenarios)))
        for start, part in zip(starts, self.map(tasks), strict=True):
            table[:, start : start + size] = part
        rows = iter(table)
        return Description(
            next(rows),
            {name: next(rows) for name in names.drivers},
            {name: next(rows) for name in names.totals},
        )

    def value(
        self, scenarios: Scenarios, paths: int | Indices, stream: str, plan: Plan, first: int | Indices = 0
    ) -> Moments:
        """The rest of each scenario's own funds, from its inner paths `first` to `first + paths`.

        The rest is what `describe` does not know already: minus the value of the liabilities.

        The units are paths, antithetic pairs or scramblings. A scenario may be listed several times with
        different paths. With antithetic pairs both numbers are even.
        """
        counts, offsets = (_draws(number, plan, len(scenarios)) for number in (paths, first))
        source = scenarios.for_tasks
        outer = source if isinstance(source, OuterStream) else None
        shocks = np.empty((0, len(scenarios)), np.float32) if outer else scenarios.shocks
        runs = Runs(scenarios.numbers, shocks, offsets, np.zeros_like(counts), counts)
        return self._value(runs, stream, plan, plan.scramblings, outer)

    def value_today(self, paths: int, stream: str, plan: Plan) -> Moments:
        """Own funds today, as a sample of one."""
        runs = Runs.from_today(_draws(paths, plan, 1))
        return self._value(runs, stream, plan, max(plan.scramblings, TODAYS_SCRAMBLINGS), None)

    def value_today_in_parts(self, parts: int, paths: int, stream: str, plan: Plan) -> Array:
        """So many independent estimates of own funds today, each on `paths`. With Sobol' points,
        scramblings."""
        runs = Runs.from_today(_draws(paths, plan, parts))
        return self._moments(runs, stream, plan, None).mean

    def _value(
        self, runs: Runs, stream: str, plan: Plan, scramblings: int, outer: OuterStream | None
    ) -> Moments:
        if plan.directions is None:
            return self._moments(runs, stream, plan, outer)
        units = np.minimum(np.maximum(scramblings, -(-runs.counts // MAX_POINTS)), runs.counts)
        return Moments.of_runs(self._moments(runs.split(units), stream, plan, outer).mean, units)

    def _moments(self, runs: Runs, stream: str, plan: Plan, outer: OuterStream | None) -> Moments:
        key = self.key(stream)
        size = self.task_size(runs.size * plan.pair, min(plan.weights.size, self.model.term)) // plan.pair
        firsts: list[int] = []

        def tasks() -> Iterator[Value]:
            for first, piece in runs.pieces(size):
                firsts.append(first)
                yield Value(key, piece, plan, outer)

        moments = Moments.empty(runs.counts.size)
        for number, result in enumerate(self.map(tasks())):
            moments.absorb(Moments(*result), firsts[number])
        return moments


def _draws(paths: int | Indices, plan: Plan, size: int) -> Indices:
    counts = np.broadcast_to(paths, size).astype(np.int64)
    if plan.antithetic and (counts & 1).any():
        raise ValueError("antithetic pairs need even numbers of paths")
    return counts >> 1 if plan.antithetic else counts
