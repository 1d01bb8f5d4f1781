"""A stored `calibrate`, for the terminal."""

from typing import Any

from nestedscr.report import terminal
from nestedscr.report.terminal.options import print_options
from nestedscr.report.words.calibration import fit_facts, fit_title, unfitted_data
from nestedscr.report.words.text import figure
from nestedscr.store.stored import StoredRun

# A longer table of options is left to the report.
_MOST_OPTIONS = 40
_STATUS = {"fitted": "", "fixed": "held", "on_bound": "ON ITS BOUND", "derived": "derived"}


def calibration_json(run: StoredRun) -> dict[str, Any]:
    return dict(run.figures("calibration"))


def print_calibration(run: StoredRun) -> None:
    figures = run.figures("calibration")
    terminal.title(run.name, "calibration", run.config)
    for title, facts in unfitted_data(figures).items():
        terminal.facts(facts, title)
    for fit in figures["fits"]:
        name, title = fit["fit"], fit_title(fit) + ("" if fit["converged"] else ", NOT CONVERGED")
        terminal.facts(fit_facts(figures, fit), title)
        terminal.line()
        rows = (
            [row["parameter"], figure(row["value"]), _error(row["standard_error"]), _STATUS[row["status"]]]
            for row in fit["parameters"]
        )
        terminal.table(["Parameter", "Value", "Standard error", ""], rows, left=(0, 3))
        for table in (f"tables/{name}/swaptions", f"tables/{name}/options"):
            if run.has(f"{table}.parquet"):
                print_options(run.table(table).to_pylist(), _MOST_OPTIONS)
    terminal.heading("The market, stored as market.yaml. A run's config names it with `market: {file: ...}`.")
    terminal.line()
    market, has_quotes, _ = (run.folder / "market.yaml").read_text(encoding="utf-8").partition("  quotes:\n")
    for line in market.splitlines() + ["  # The file also has the quotes, for `check`."] * bool(has_quotes):
        terminal.line(line)


def _error(error: float | None) -> str:
    return figure(None if error is None else float(f"{error:.2g}"))
