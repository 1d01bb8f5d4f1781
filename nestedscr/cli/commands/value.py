from typing import TYPE_CHECKING, Annotated, Any

import typer

from nestedscr.cli import options

if TYPE_CHECKING:
    from nestedscr.store.stored import StoredRun

Paths = Annotated[
    str | None,
    typer.Option(
        "--paths",
        metavar="N",
        help="For each fund, rounded down to a power of 2. Default: enough for 0.05% of own funds, or a few "
        "seconds' worth.",
    ),
]


def command(
    config: options.Config,
    paths: Paths = None,
    out: options.Out = options.RUNS,
    overrides: options.Set = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Value today's balance sheet and its cash flows.

    CONFIG is a run's config. Its estimators are not run.
    """
    from nestedscr.cli.output import conclude, showing_progress
    from nestedscr.workflows.value import value

    settings = options.settings(overrides, no_report)
    with showing_progress(quiet) as progress:
        stored = value(
            config, out, overrides=settings, paths=paths, workers=workers, cluster=cluster, progress=progress
        )
    conclude(stored, as_json, quiet, show, figures)


def show(run: "StoredRun") -> None:
    from nestedscr.report.terminal.capital import print_capital
    from nestedscr.report.terminal.valuation import print_valuation

    print_valuation(run)
    if run.has("capital.json"):
        print_capital(run.figures("capital"))


def figures(run: "StoredRun") -> dict[str, Any]:
    return {name: run.figures(name) for name in ("valuation", "capital") if run.has(f"{name}.json")}
