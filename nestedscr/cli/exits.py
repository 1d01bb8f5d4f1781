"""Turns failures into a message and an exit code."""

import functools
import os
import signal
from collections.abc import Callable
from typing import ParamSpec

import typer

from nestedscr.cli import signals
from nestedscr.errors import InputError, NestedScrError

FAILED = 1
BAD_INPUT = 2
BREACHED = 3

Arguments = ParamSpec("Arguments")


def guarded(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """A fault of the program itself keeps its traceback, for the report of the bug."""

    @functools.wraps(command)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        try:
            command(*arguments, **options)
        except typer.Exit:
            raise
        except BaseException as error:
            if signals.received() or isinstance(error, KeyboardInterrupt):
                signals.announce(error)
                raise typer.Exit(128 + (signals.received() or signal.SIGINT)) from None
            if not isinstance(error, NestedScrError | OSError | MemoryError):
                raise
            from nestedscr.report.terminal import message

            message("\n".join([_describe(error), *getattr(error, "__notes__", ())]), "Error", "bold red")
            raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None

    return run


def _describe(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; use fewer outer scenarios or fewer workers"
    if isinstance(error, OSError) and error.errno:
        return ": ".join(filter(None, [str(error.filename or ""), os.strerror(error.errno)]))
    return str(error)
