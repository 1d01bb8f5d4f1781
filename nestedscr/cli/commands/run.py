from typing import TYPE_CHECKING, Any

from nestedscr.cli import options

if TYPE_CHECKING:
    from nestedscr.store.stored import StoredRun


def command(
    config: options.Config,
    out: options.Out = options.RUNS,
    overrides: options.Set = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Compute the SCR of a config, and store the run.

    Exits with 3 if a limit is breached.
    """
    from nestedscr.cli.output import conclude, showing_progress
    from nestedscr.workflows.run import run

    settings = options.settings(overrides, no_report)
    with showing_progress(quiet) as progress:
        stored = run(config, out, overrides=settings, workers=workers, cluster=cluster, progress=progress)
    conclude(stored, as_json, quiet, show, figures)


def show(run: "StoredRun") -> None:
    from nestedscr.report.terminal.allocation import print_allocation
    from nestedscr.report.terminal.capital import print_capital
    from nestedscr.report.terminal.results import print_results
    from nestedscr.report.terminal.sheets import print_sheet
    from nestedscr.report.words.monitoring import proxies_sheet

    print_results(run)
    if run.has("allocation.json"):
        print_allocation(run.figures("allocation"))
    if run.has("capital.json"):
        print_capital(run.figures("capital"))
    if run.has("monitor_proxies.json"):
        print_sheet(proxies_sheet(run.figures("monitor_proxies")))


def figures(run: "StoredRun") -> dict[str, Any]:
    from nestedscr.report.words.headline import Headline
    from nestedscr.store.repeats import groups

    parts = {name: run.figures(name) for name in ("allocation", "capital") if run.has(f"{name}.json")}
    return {"headline": Headline.of(run, groups(run)).as_json(), "results": run.rows, **parts}
