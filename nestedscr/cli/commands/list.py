from typing import Annotated

import typer

from nestedscr.cautions import Caution
from nestedscr.cli import options


def command(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Only the runs of this name.")] = None,
    out: options.Out = options.RUNS,
    only_latest: Annotated[
        bool,
        typer.Option("--latest", help="Print only the latest complete run's folder. Fail if it is damaged."),
    ] = False,
    as_json: options.Json = False,
) -> None:
    """List stored runs, with their SCR and solvency ratio."""
    from nestedscr.cli.output import print_json
    from nestedscr.report import terminal
    from nestedscr.report.terminal.runs import print_list
    from nestedscr.store.catalogue import last_completed, list_runs
    from nestedscr.store.stored import load_run

    entries = list_runs(out, name)
    for entry in entries:
        if entry.problem:
            terminal.warning(Caution("unreadable_run", entry.problem).about(str(entry.folder)))
    if only_latest:
        entries = [last_completed(entries, name or str(out), terminal.warning)]
        # A script goes on to read any file of this folder, so all of them must be whole.
        load_run(entries[0].folder).refuse_damage()
    if as_json:
        print_json({"runs": [entry.as_json() for entry in entries]})
    elif only_latest:
        typer.echo(entries[0].folder)
    elif entries:
        print_list(entries)
    else:
        terminal.message(f"There are no runs{f' named {name}' if name else ''} in {out}.")
