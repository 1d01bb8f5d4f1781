"""How a workflow tells whoever waits what it is doing."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from nestedscr.execution.executor import Executor, Result, Task
from nestedscr.execution.lanes import current_lane

FIRST_LINE_SECONDS = 5.0

_LONGEST_GAP_SECONDS = 600.0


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


class Tracking(Progress):
    """Keeps count of how far the work has come, and calls `show` whenever that changes."""

    def __init__(self) -> None:
        self.label, self.paths = "", 0
        self._start, self._end = 0.0, 1.0
        self._planned: int | None = None
        self._step_paths = 0

    def begin(self, label: str, start: float = 0.0, end: float = 1.0, paths: int | None = None) -> None:
        self.label, self._start, self._end, self._planned, self._step_paths = label, start, end, paths, 0
        self.show()

    def advance(self, paths: int) -> None:
        self._step_paths += paths
        self.paths += paths
        self.show()

    @property
    def share(self) -> float | None:
        """How much of the whole is done, or None when that is not known."""
        if not self._planned:
            return None if self._end - self._start == 1 else self._start
        return self._start + min(self._step_paths / self._planned, 1.0) * (self._end - self._start)

    def show(self) -> None:
        raise NotImplementedError


class Logged(Tracking):
    """Passes progress on, and writes it to a run's log now and then, for whoever has no terminal to watch."""

    def __init__(self, progress: Progress, log: Callable[[str], None]) -> None:
        super().__init__()
        self.progress, self.log = progress, log
        self._began, self._due = time.monotonic(), FIRST_LINE_SECONDS
        self._lock = threading.Lock()

    def say(self, message: str) -> None:
        self.progress.say(message)

    def begin(self, label: str, start: float = 0.0, end: float = 1.0, paths: int | None = None) -> None:
        # Steps that run side by side count as one, which whoever started them has begun.
        if not current_lane().is_beside_others:
            super().begin(label, start, end, paths)
            self.progress.begin(label, start, end, paths)

    def advance(self, paths: int) -> None:
        with self._lock:  # Lanes advance from threads of their own.
            super().advance(paths)
            self.progress.advance(paths)

    def show(self) -> None:
        seconds, share = time.monotonic() - self._began, self.share
        if seconds >= self._due and self.paths:
            # The gaps grow with the run, so that a run of days writes hundreds of lines and not thousands.
            self._due = seconds + min(max(seconds / 4, FIRST_LINE_SECONDS), _LONGEST_GAP_SECONDS)
            line = f"progress: {self.label}: {self.paths:,} paths in {duration(seconds)}"
            if share and share < 1:
                line += f"; {share:.0%} done, about {duration(seconds * (1 - share) / share)} left"
            self.log(line)


def duration(seconds: float) -> str:
    """In the largest unit of which it holds at least two."""
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.{int(seconds < 9.95 * size)}f} {unit}"
    return f"{seconds:.{int(seconds < 9.95)}f} s"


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
