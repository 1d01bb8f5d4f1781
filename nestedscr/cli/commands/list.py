from typing import Annotated

import typer

from nestedscr.cautions import Caution
from nestedscr.cli import options


def command(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Only the runs of this name.")] = None,
    out: options.Out = options.RUNS,
    only_latest: Annotated[
        bool, typer.Option("--latest", help="Print only the folder of the latest complete run.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """List stored runs, with their SCR and solvency ratio."""
    from nestedscr.cli.output import print_json
    from nestedscr.report import terminal
    from nestedscr.report.terminal.runs import print_list
    from nestedscr.store.catalogue import latest, list_runs

    entries = list_runs(out, name)
    if only_latest:
        folder = latest(entries, name or str(out))
        entries = [entry for entry in entries if entry.folder == folder or entry.problem]
    for entry in entries:
        if entry.problem:
            terminal.warning(Caution("unreadable_run", entry.problem).about(str(entry.folder)))
    if as_json:
        print_json({"runs": [entry.as_json() for entry in entries if not (only_latest and entry.problem)]})
    elif only_latest:
        typer.echo(folder)
    elif entries:
        print_list(entries)
    else:
        terminal.message(f"There are no runs{f' named {name}' if name else ''} in {out}.")
