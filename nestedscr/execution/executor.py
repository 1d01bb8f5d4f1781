"""The one map through which all simulation work runs."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

Result_co = TypeVar("Result_co", covariant=True)
Result = TypeVar("Result")


class Task(Protocol[Result_co]):
    """A frozen dataclass of numbers and arrays whose result depends only on its fields and the model.

    It takes a fraction of a second, and returns an array or a tuple of arrays: moments, never paths.
    """

    @property
    def paths(self) -> int:
        """The inner projections that it makes."""

    def run(self, model: Any) -> Result_co: ...


class Executor(Protocol):
    def map(self, model: Any, tasks: Iterable[Task[Result]]) -> Iterator[Result]:
        """Each task's result, in the tasks' order. The model is immutable and can be pickled."""


class Threads:
    """Runs tasks on this machine. The kernels release the GIL, so threads suffice."""

    def __init__(self, workers: int = 1) -> None:
        self.workers = workers

    def __str__(self) -> str:
        return "1 thread" if self.workers == 1 else f"{self.workers} threads"

    def map(self, model: Any, tasks: Iterable[Task[Result]]) -> Iterator[Result]:
        if self.workers == 1:
            yield from (task.run(model) for task in tasks)
            return
        pool = ThreadPoolExecutor(self.workers)
        try:
            yield from in_order(lambda task: pool.submit(task.run, model), tasks, 3 * self.workers)
        finally:
            pool.shutdown(cancel_futures=True)


def in_order(
    submit: Callable[[Task[Result]], Future[Result]], tasks: Iterable[Task[Result]], ahead: int
) -> Iterator[Result]:
    """Results in order, with at most `ahead` tasks in flight so that memory does not grow with the run."""
    pending: deque[Future[Result]] = deque()
    for task in tasks:
        pending.append(submit(task))
        if len(pending) >= ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
