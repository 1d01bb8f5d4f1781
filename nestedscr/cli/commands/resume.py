from typing import Annotated

import typer

from nestedscr.cli import options
from nestedscr.cli.commands.show import command_module


def command(
    reference: Annotated[
        str, typer.Argument(metavar="RUN", help="A run folder, or a name for its last run.")
    ],
    out: options.Out = options.RUNS,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Finish an interrupted run, to the same result."""
    from nestedscr.cli.output import conclude, showing_progress
    from nestedscr.store.catalogue import find_last
    from nestedscr.workflows.resume import resume

    folder = find_last(reference, out)
    with showing_progress(quiet) as progress:
        stored = resume(folder, workers=workers, cluster=cluster, report=not no_report, progress=progress)
    maker = command_module(stored.kind)
    conclude(stored, as_json, quiet, maker.show, maker.figures)
