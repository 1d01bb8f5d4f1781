from typing import TYPE_CHECKING, Any

from nestedscr.cli import options

if TYPE_CHECKING:
    from nestedscr.store.stored import StoredRun


def command(
    config: options.Config,
    out: options.Out = options.RUNS,
    overrides: options.Set = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Fit a market to today's quotes and to histories.

    `nestedscr init calibration` writes an example config. Exits with 3 if a fit does not converge.
    """
    from nestedscr.cli.output import conclude
    from nestedscr.workflows.calibrate import calibrate

    stored = calibrate(config, out, overrides=options.settings(overrides, no_report))
    conclude(stored, as_json, quiet, show, figures)


def show(run: "StoredRun") -> None:
    from nestedscr.report.terminal.calibration import print_calibration

    print_calibration(run)


def figures(run: "StoredRun") -> dict[str, Any]:
    from nestedscr.report.terminal.calibration import calibration_json

    return calibration_json(run)
