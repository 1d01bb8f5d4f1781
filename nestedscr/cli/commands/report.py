from pathlib import Path
from typing import Annotated

import typer

from nestedscr.cli import options
from nestedscr.cli.exits import FAILED

To = Annotated[
    Path | None,
    typer.Option("--to", metavar="FILE", help="Write this new file, and leave the run's folder as it is."),
]


def command(
    reference: options.Run,
    to: To = None,
    out: options.Out = options.RUNS,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Make the report.html of a stored run again.

    Nothing is simulated, and no code of the run's is run. Exits with 1 if a part of the page is missing.
    """
    from nestedscr.cli.output import print_json
    from nestedscr.report import terminal
    from nestedscr.store.catalogue import find_run
    from nestedscr.workflows.report import remake_report

    run = find_run(reference, out, terminal.warning)
    path, faults = remake_report(run, to and to.expanduser())
    if as_json:
        print_json({"run": str(run.folder.absolute()), "report": str(path.absolute()), "faults": faults})
    elif not quiet:
        terminal.line(f"Report in {path}")
    for fault in faults:
        terminal.message(f"the report is incomplete: {fault}", "Error", "bold red")
    if faults:
        raise typer.Exit(FAILED)
