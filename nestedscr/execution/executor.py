"""The one map through which all simulation work runs."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from nestedscr.numerics.allocator import keep_freed_memory

Result_co = TypeVar("Result_co", covariant=True)
Result = TypeVar("Result")

_TASKS_AHEAD = 3
"""For each thread: enough that none waits, and so few that memory does not grow with the run."""


class Task(Protocol[Result_co]):
    """A frozen dataclass of numbers and arrays whose result depends only on its fields and the model.

    It takes a fraction of a second, and returns an array or a plain tuple of arrays: moments, never paths.
    """

    @property
    def paths(self) -> int:
        """The inner projections that it makes."""

    def run(self, model: Any) -> Result_co: ...


class Executor(Protocol):
    def map(self, model: Any, tasks: Iterable[Task[Result]]) -> Iterator[Result]:
        """Each task's result, in the tasks' order. The model is immutable and can be pickled."""


def perform(task: Task[Result], model: Any) -> Result:
    """Run a task, on whichever thread or worker."""
    keep_freed_memory()
    return in_standard_layout(task.run(model))


def in_standard_layout(result: Result) -> Result:
    """A task's result with every array laid out row by row, and writable.

    The layout decides the order in which NumPy adds, and so the last bits of a sum. Checkpoints and the
    network keep only this one, so a result is the same whether it is fresh, recalled or sent by a worker.
    """
    if type(result) is tuple:
        return cast(Result, tuple(in_standard_layout(part) for part in cast(tuple[Any, ...], result)))
    if isinstance(result, np.ndarray | np.generic | int | float):
        array = np.require(result, requirements=("C_CONTIGUOUS", "ALIGNED", "WRITEABLE", "ENSUREARRAY"))
        if array.dtype.kind in "biuf":
            return cast(Result, array)
    raise TypeError(f"a task returns arrays of numbers, or plain tuples of them, not {type(result).__name__}")


class Threads:
    """Runs tasks on this machine. The kernels release the GIL, so threads suffice."""

    def __init__(self, workers: int = 1) -> None:
        self.workers = workers

    def __str__(self) -> str:
        return "1 thread" if self.workers == 1 else f"{self.workers} threads"

    def map(self, model: Any, tasks: Iterable[Task[Result]]) -> Iterator[Result]:
        if self.workers == 1:
            yield from (perform(task, model) for task in tasks)
            return
        pool, pending = ThreadPoolExecutor(self.workers), deque[Future[Result]]()
        try:
            for task in tasks:
                pending.append(pool.submit(perform, task, model))
                if len(pending) >= _TASKS_AHEAD * self.workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
