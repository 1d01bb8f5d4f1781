"""How a workflow tells whoever waits what it is doing."""

from collections.abc import Iterable, Iterator
from typing import Any

from nestedscr.execution.executor import Executor, Result, Task


class Progress:
    """Shows nothing. The command line overrides it."""

    def say(self, message: str) -> None:
        """Something that takes a while has begun."""

    def begin(self, label: str, start: float = 0.0, end: float = 1.0, paths: int | None = None) -> None:
        """A step begins that covers this share of the whole, and takes about `paths` if that is known."""

    def advance(self, paths: int) -> None:
        """The current step has finished this many more paths."""

    def compiling(self) -> None:
        self.say("Compiling the simulation kernels for this machine. Later runs load them from a cache.")


class Reporting:
    """An executor that reports each finished task."""

    def __init__(self, executor: Executor, progress: Progress) -> None:
        self.executor, self.progress = executor, progress

    def map(self, model: Any, tasks: Iterable[Task[Result]]) -> Iterator[Result]:
        sizes: list[int] = []

        def noted() -> Iterator[Task[Result]]:
            for task in tasks:
                sizes.append(task.paths)
                yield task

        for index, result in enumerate(self.executor.map(model, noted())):
            self.progress.advance(sizes[index])
            yield result
