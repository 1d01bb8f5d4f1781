from importlib import import_module
from importlib.util import find_spec
from typing import Any

import typer

from nestedscr.cli import options
from nestedscr.cli.exits import BREACHED


def command(reference: options.Run, out: options.Out = options.RUNS, as_json: options.Json = False) -> None:
    """Show a stored run, and check its files.

    Exits with 3 if a file fails its hash.
    """
    from nestedscr.cli.output import print_json, print_notices
    from nestedscr.report import terminal
    from nestedscr.report.terminal.results import is_side_by_side, print_notes
    from nestedscr.report.terminal.runs import print_record
    from nestedscr.store.catalogue import find_run
    from nestedscr.store.manifest import RESUMABLE
    from nestedscr.store.writer import resume_hint

    run = find_run(reference, out, terminal.warning)
    faults = run.verify()
    # Figures from a file that has changed are not this run's, so they are not shown.
    is_readable = run.status == "complete" and not any(map(_spoils_figures, faults))
    maker = command_module(run.kind) if is_readable else None
    if as_json:
        figures = maker.figures(run) if maker and hasattr(maker, "figures") else {}
        record = {"run": str(run.folder.absolute()), "status": run.status, "damage": faults}
        print_json({"results": []} | figures | record | {**run.notices, "manifest": run.manifest})
    else:
        if maker and hasattr(maker, "show"):
            maker.show(run)
        if maker and run.kind == "run" and is_side_by_side(run):
            print_notes(run)
        print_record(run, faults)
    print_notices(run, quiet=False)
    if run.kind in RESUMABLE and run.status in ("interrupted", "failed"):
        terminal.message(resume_hint(run.folder))
    for fault in faults:
        terminal.message(fault, "Damaged", "bold red")
    if faults:
        raise typer.Exit(BREACHED)


def _spoils_figures(fault: str) -> bool:
    """Whether the file that a fault begins with is one that some command's figures are read from."""
    return ".json " in fault or fault.startswith(
        ("results.parquet", "checks.parquet", "dates.parquet", "market.yaml")
    )


def command_module(kind: str) -> Any:
    """A command that stores runs offers `show(run)` for the terminal and `figures(run)` for JSON."""
    name = f"{__package__}.{kind}"
    return import_module(name) if kind.isidentifier() and find_spec(name) else None
