from typing import Annotated

import typer

from nestedscr.cli import options
from nestedscr.cli.exits import BREACHED
from nestedscr.errors import InputError


def command(
    first: Annotated[str, options.run_argument("FIRST")],
    second: Annotated[str, options.run_argument("SECOND")],
    tolerance: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="Allow this change, such as 1%, in place of Monte Carlo error."),
    ] = None,
    exact: Annotated[bool, typer.Option("--exact", help="Ask for equal bits, times aside.")] = False,
    out: options.Out = options.RUNS,
    as_json: options.Json = False,
) -> None:
    """Show what changed between two runs.

    Exits with 3 if a result moved by more than Monte Carlo error.
    """
    from dataclasses import asdict

    from nestedscr.cli.output import print_json
    from nestedscr.report import terminal
    from nestedscr.report.terminal.runs import print_comparison
    from nestedscr.store.catalogue import find_run
    from nestedscr.store.comparison import compare

    if exact and tolerance is not None:
        raise InputError("give either --exact or --tolerance")
    share = None if tolerance is None else _share(tolerance)
    runs = find_run(first, out, terminal.warning), find_run(second, out, terminal.warning)
    comparison = compare(*runs, share, exact)
    if as_json:
        folders = [str(run.folder.absolute()) for run in runs]
        print_json({"runs": folders, "differs": comparison.differs, **asdict(comparison)})
    else:
        print_comparison(*runs, comparison)
    if comparison.differs:
        raise typer.Exit(BREACHED)


def _share(text: str) -> float:
    from nestedscr.parameters import parse_number

    share = parse_number(text)
    if share is None or share < 0 or (share > 0.2 and "%" not in text):
        raise InputError(
            f"--tolerance: expected a share of the first run's figure, such as 1% or 0.01, not {text}"
            + (f"; write {text}% or {100 * share:g}%" if share and share > 0 else "")
        )
    return share
