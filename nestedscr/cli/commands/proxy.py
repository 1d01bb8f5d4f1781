from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nestedscr.cli import options

if TYPE_CHECKING:
    from nestedscr.store.stored import StoredRun

Export = Annotated[
    Path | None,
    typer.Option("--export", metavar="DIR", help="Also copy the CSV files here. Nothing is overwritten."),
]


def command(
    config: options.Config,
    out: options.Out = options.RUNS,
    overrides: options.Set = None,
    export: Export = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Give the SCR of a model that runs in another system.

    It writes scenarios for that system, and fits a proxy to its results. `nestedscr init proxy` writes an
    example of the round trip.
    """
    from nestedscr.cli.output import conclude, showing_progress
    from nestedscr.workflows.proxy import proxy

    with showing_progress(quiet) as progress:
        stored = proxy(
            config, out, overrides=options.settings(overrides, no_report), export=export, progress=progress
        )
    conclude(stored, as_json, quiet, lambda run: show(run, export), figures)


def show(run: "StoredRun", export: Path | None = None) -> None:
    from nestedscr.report.terminal.proxy import print_proxy

    print_proxy(run, export)


def figures(run: "StoredRun") -> dict[str, Any]:
    return {"results": run.rows, "proxy": run.figures("proxy")}
