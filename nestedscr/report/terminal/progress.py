"""A progress bar with the time left, on standard error."""

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from nestedscr.report import terminal
from nestedscr.report.words.text import safe


class Bar:
    """Draws only on a terminal, and leaves nothing behind."""

    def __init__(self) -> None:
        console = terminal.console(errors=True, width=None)
        self._progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[paths]:,} paths"),
            TimeRemainingColumn(),
            TextColumn("{task.fields[left]}"),
            console=console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            disable=not console.is_terminal or console.is_dumb_terminal,
        )
        self._task = self._progress.add_task("", total=None, paths=0, left="")

    def show(self, label: str, share: float | None, paths: int) -> None:
        """`share` is how much of the whole is done, or None when that is not known."""
        if self._progress.disable:
            return
        self._progress.update(
            self._task,
            description=safe(label)[:40],
            total=None if share is None else 1.0,
            completed=share or 0.0,
            paths=paths,
            left="" if share is None else "left",
        )
        self._progress.start()

    def close(self) -> None:
        if not self._progress.disable:
            self._progress.stop()
