from typing import TYPE_CHECKING, Annotated, Any

import typer

from nestedscr.cli import options

if TYPE_CHECKING:
    from nestedscr.store.stored import StoredRun

Sensitivities = Annotated[
    bool, typer.Option("--sensitivities", help="Add those of own funds to indices, volatilities and rates.")
]
Reverse = Annotated[
    str | None,
    typer.Option(
        "--reverse",
        metavar="RATIO",
        help="Find the most likely scenario that gives this ratio, such as 100%.",
    ),
]


def command(
    config: options.Config,
    sensitivities: Sensitivities = False,
    reverse: Reverse = None,
    out: options.Out = options.RUNS,
    overrides: options.Set = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Recalculate the position after instant shocks.

    CONFIG is a run's config. Without `stresses`, it gets the standard ones.
    """
    from nestedscr.cli.output import conclude, showing_progress
    from nestedscr.workflows.stress import stress

    settings = options.settings(overrides, no_report)
    settings += ["sensitivities=true"] * sensitivities + ([f"reverse_stress={reverse}"] if reverse else [])
    with showing_progress(quiet) as progress:
        stored = stress(config, out, overrides=settings, workers=workers, cluster=cluster, progress=progress)
    conclude(stored, as_json, quiet, show, figures)


def show(run: "StoredRun") -> None:
    from nestedscr.report.terminal.sheets import print_sheets
    from nestedscr.report.words.stresses import stress_sheets

    print_sheets(run, "the position after instant shocks", stress_sheets(run.figures("stresses")))


def figures(run: "StoredRun") -> dict[str, Any]:
    return dict(run.figures("stresses"))
