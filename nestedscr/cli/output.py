"""What every command that stores a run prints. Import it inside the command: it is slow to load."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import typer

from nestedscr.cautions.record import Notices, raised
from nestedscr.cli.exits import BREACHED
from nestedscr.report import terminal
from nestedscr.report.terminal.progress import Bar
from nestedscr.store.files import json_text
from nestedscr.store.stored import StoredRun
from nestedscr.workflows.progress import Progress, Tracking

_MOST_BREACHES = 20


class _ShownProgress(Tracking):
    def __init__(self) -> None:
        super().__init__()
        self.bar = Bar()

    def say(self, message: str) -> None:
        self.bar.close()
        terminal.message(message)

    def show(self) -> None:
        self.bar.show(self.label, self.share, self.paths)


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Progress]:
    """Meanwhile, whatever a user's class prints goes to standard error, and leaves the results clean."""
    shown = _ShownProgress()
    try:
        with redirect_stdout(sys.stderr):
            yield Progress() if quiet else shown
    finally:
        shown.bar.close()


def print_json(value: Any) -> None:
    sys.stdout.write(json_text(value))
    sys.stdout.flush()


def conclude(
    run: StoredRun,
    as_json: bool,
    quiet: bool,
    show: Callable[[StoredRun], None],
    figures: Callable[[StoredRun], dict[str, Any]],
) -> None:
    """Print a finished run with `show`, or its `figures` as JSON; then exit with 3 if it has breaches."""
    if as_json:
        print_json({"run": str(run.folder.absolute()), **figures(run), **run.notices})
    elif not quiet:
        show(run)
        terminal.line()
        terminal.line(f"Stored in {run.folder}")
        if run.has("report.html"):
            terminal.line(f"Report in {run.folder / 'report.html'}")
    print_notices(run, quiet)
    if run.breaches:
        raise typer.Exit(BREACHED)


def print_notices(run: StoredRun, quiet: bool) -> None:
    _print_notices(run.manifest, quiet)
    if run.breaches and quiet:
        terminal.message(f"Stored in {run.folder}")


def conclude_unstored(outcome: Any, quiet: bool) -> None:
    """Print the `Notices` in the outcome of a command that stores no run; exit with 3 if it has breaches."""
    _print_notices(outcome, quiet)
    if outcome["breaches"]:
        raise typer.Exit(BREACHED)


def _print_notices(notices: Notices, quiet: bool) -> None:
    breaches = notices["breaches"]
    for warning in [] if quiet else raised(notices):
        if warning.labelled not in breaches:
            terminal.warning(warning)
    for breach in breaches[:_MOST_BREACHES]:
        terminal.message(breach, "Breach", "bold red")
    if len(breaches) > _MOST_BREACHES:
        terminal.message(f"and {len(breaches) - _MOST_BREACHES:,} more; --json lists them all")
