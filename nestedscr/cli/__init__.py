"""The command line. Each module in `commands` is the command of its name, and imports its work lazily."""

import gc
import os
import pkgutil
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from nestedscr import __version__
from nestedscr.cli import commands
from nestedscr.cli.exits import guarded
from nestedscr.cli.signals import catch_signals, leave_if_signalled
from nestedscr.cli.streams import protect_streams

_GROUPS = {
    "Start": ("init", "validate", "schema"),
    "The position": ("value", "run", "resume", "proxy"),
    "Questions after the number": ("stress", "explain", "monitor"),
    "The market and the model": ("calibrate", "check", "scenarios", "trace"),
    "Stored runs": ("list", "show", "compare", "report"),
}
"""How `--help` lists the commands. A module of `commands` that no group names is listed last."""
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""Imports make half a million lasting objects. At Python's own threshold they are searched over and over."""


class _GroupedCommands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        grouped = {name for names in _GROUPS.values() for name in names}
        others = [name for name in self.commands if name not in grouped]
        width = max(map(len, self.commands))
        for title, names in {**_GROUPS, "Other commands": others}.items():
            if names:
                with formatter.section(title):
                    formatter.write_dl(
                        [(name.ljust(width), self.commands[name].short_help) for name in names]
                    )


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

    Start with `nestedscr init`, then `nestedscr run base.yaml`; or for a company, `nestedscr init insurer`.

    Exit codes: 0 done; 1 failed while running; 2 bad input; 3 done, but a limit, check or comparison failed;
    130 and 143 interrupted.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_GroupedCommands,
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for name in (module.name for module in pkgutil.iter_modules(commands.__path__)):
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
