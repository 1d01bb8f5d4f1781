from typing import TYPE_CHECKING, Annotated, Any

import typer

from nestedscr.cli import options

if TYPE_CHECKING:
    from nestedscr.store.stored import StoredRun

Paths = Annotated[
    str | None,
    typer.Option("--paths", metavar="N", help="At least 10000. Default: 200000, or fewer for a large book."),
]
Years = Annotated[
    str | None,
    typer.Option(
        "--years", metavar="N", help="How far to test the market. Default: the business's term, or 30."
    ),
]
Tolerance = Annotated[
    str,
    typer.Option(
        "--tolerance",
        metavar="SHARE",
        help="A fault up to this share of a price or the assets is immaterial.",
    ),
]


def command(
    config: options.Config,
    paths: Paths = None,
    years: Years = None,
    tolerance: Tolerance = "0.1%",
    every_test: Annotated[bool, typer.Option("--all", help="Print every year, not only the worst.")] = False,
    out: options.Out = options.RUNS,
    overrides: options.Set = None,
    workers: options.Workers = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Test the model: martingales, curve fit, direct against indirect.

    CONFIG is a run's config, or one with only a `market`. Exits with 3 if a test fails.
    """
    from nestedscr.cli.output import conclude, showing_progress
    from nestedscr.workflows.check import check

    with showing_progress(quiet) as progress:
        stored = check(
            config,
            out,
            overrides=options.settings(overrides, no_report),
            paths=paths,
            years=years,
            tolerance=tolerance,
            workers=workers,
            progress=progress,
        )
    conclude(stored, as_json, quiet, lambda run: show(run, every_test), figures)


def show(run: "StoredRun", every_test: bool = False) -> None:
    from nestedscr.report.terminal.checks import print_check

    print_check(run, every_test=every_test)


def figures(run: "StoredRun") -> dict[str, Any]:
    from nestedscr.report.terminal.checks import check_json

    return check_json(run)
