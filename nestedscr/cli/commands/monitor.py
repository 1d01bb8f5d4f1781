from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nestedscr.cli import options

if TYPE_CHECKING:
    from nestedscr.store.stored import StoredRun

_IDLE = "Accepted for scripts that give it to every command. Nothing is simulated."
Levels = Annotated[
    bool,
    typer.Option(
        "--levels", help="The table holds index levels and rates, with a row for the valuation date."
    ),
]


def command(
    reference: options.Run,
    table: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table of dates, with a column for each risk.")
    ],
    levels: Levels = False,
    out: options.Out = options.RUNS,
    overrides: options.Set = None,
    workers: Annotated[int | None, typer.Option("--workers", hidden=True, help=_IDLE)] = None,
    cluster: Annotated[str | None, typer.Option("--cluster", hidden=True, help=_IDLE)] = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Read the position off a run's proxies, for each date of a table.

    RUN needs `monitor` in its config. Exits with 3 if a limit is breached on any date.
    """
    from nestedscr.cli.output import conclude
    from nestedscr.report import terminal
    from nestedscr.store.catalogue import find_run
    from nestedscr.workflows.monitor import monitor

    settings = options.settings(overrides, no_report) + ["table.levels=true"] * levels
    stored = monitor(find_run(reference, out, terminal.warning), table, out, overrides=settings)
    conclude(stored, as_json, quiet, show, figures)


def show(run: "StoredRun") -> None:
    from nestedscr.report.terminal.sheets import print_sheets
    from nestedscr.report.words.monitoring import monitor_sheets

    rows = run.table("dates").to_pylist()
    print_sheets(run, "the position by date, from proxies", monitor_sheets(run.figures("monitor"), rows))


def figures(run: "StoredRun") -> dict[str, Any]:
    return {"dates": run.table("dates").to_pylist(), "errors": run.figures("monitor")["errors"]}
