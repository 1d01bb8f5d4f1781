"""The command line. Each module in `commands` is the command of its name, and imports its work lazily."""

import gc
import os
import pkgutil
from importlib import import_module
from typing import Annotated

import typer

from nestedscr import __version__
from nestedscr.cli import commands
from nestedscr.cli.exits import guarded
from nestedscr.cli.signals import catch_signals, leave_if_signalled
from nestedscr.cli.streams import protect_streams

_FIRST = ("init", "validate", "run", "resume", "list", "show", "compare")
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""Imports make half a million lasting objects. At Python's own threshold they are searched over and over."""


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"nestedscr {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """The Solvency II capital requirement (SCR) by nested simulation, with its error bar.

    Start with `nestedscr init`, then `nestedscr run base.yaml`.

    Exit codes: 0 done; 1 failed while running; 2 bad input; 3 done, but a limit, check or comparison failed;
    130 and 143 interrupted.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    names = {module.name for module in pkgutil.iter_modules(commands.__path__)}
    for name in [*(name for name in _FIRST if name in names), *sorted(names.difference(_FIRST))]:
        command = import_module(f"{commands.__name__}.{name}").command
        # Left to itself, Typer cuts the list's lines off instead of wrapping them.
        app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(guarded(command))
    return app


def main() -> None:
    protect_streams()
    catch_signals()
    # Results are worked out with BLAS on one thread, so starting its other threads would only cost time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        build_app()(prog_name="nestedscr")
    finally:
        # Otherwise the interpreter searches every loaded library for garbage as it exits.
        gc.freeze()
        leave_if_signalled()
