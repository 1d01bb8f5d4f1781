from typing import TYPE_CHECKING, Annotated, Any

import typer

from nestedscr.cli import options

if TYPE_CHECKING:
    from nestedscr.store.stored import StoredRun

Steps = Annotated[
    str | None,
    typer.Option(
        "--steps",
        metavar="LIST",
        help="Steps or config keys, in order. Default: rules,curve,market,assumptions,holdings,policies.",
    ),
]


def command(
    first: Annotated[str, options.run_argument("RUN")],
    second: Annotated[str, options.run_argument("LATER_RUN")],
    steps: Steps = None,
    out: options.Out = options.RUNS,
    overrides: options.Set = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Say why the position moved between two runs.

    --set applies to every recalculation, such as to make them quicker.
    """
    from nestedscr.cli.output import conclude, showing_progress
    from nestedscr.report import terminal
    from nestedscr.store.catalogue import find_run
    from nestedscr.workflows.explain import explain

    earlier, later = (find_run(reference, out, terminal.warning) for reference in (first, second))
    with showing_progress(quiet) as progress:
        stored = explain(
            earlier,
            later,
            out,
            steps=None if steps is None else [step.strip() for step in steps.split(",")],
            overrides=[each for each in overrides or () if each != "report=false"],
            report="report=false" not in options.settings(overrides, no_report),
            workers=workers,
            cluster=cluster,
            progress=progress,
        )
    conclude(stored, as_json, quiet, show, figures)


def show(run: "StoredRun") -> None:
    from nestedscr.report.terminal.sheets import print_sheets
    from nestedscr.report.words.explanation import explanation_sheets

    print_sheets(run, "why the position moved", explanation_sheets(run.figures("explanation")))


def figures(run: "StoredRun") -> dict[str, Any]:
    return dict(run.figures("explanation"))
