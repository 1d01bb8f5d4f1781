"""A stored `calibrate`, for the terminal."""

from typing import Any

from nestedscr.report import terminal
from nestedscr.report.words.calibration import quality_in_words
from nestedscr.report.words.text import figure
from nestedscr.store.stored import StoredRun

_SUBJECTS = {
    "rate_history": "Rate history",
    "rate_curve": "Curve",
    "equity": "Equity history",
    "correlation": "Correlation of equity returns and rate changes",
}
_METHODS = {"likelihood": "maximum likelihood", "moments": "moments", "least_squares": "least squares"}
_STATUS = {"fitted": "", "fixed": "held", "on_bound": "ON ITS BOUND", "derived": "derived"}


def calibration_json(run: StoredRun) -> dict[str, Any]:
    return dict(run.figures("calibration"))


def print_calibration(run: StoredRun) -> None:
    figures = run.figures("calibration")
    terminal.title(run.name, "calibration", run.config)
    fitted = {fit["fit"] for fit in figures["fits"]}
    for name, facts in figures["data"].items():
        if name not in fitted:
            terminal.facts(facts, _SUBJECTS[name])
    for fit in figures["fits"]:
        how = f": {fit['model']} by {_METHODS[fit['method']]}" if fit["method"] in _METHODS else ""
        title = _SUBJECTS[fit["fit"]] + how + ("" if fit["converged"] else ", NOT CONVERGED")
        terminal.facts(figures["data"].get(fit["fit"], {}) | quality_in_words(fit["quality"]), title)
        terminal.line()
        rows = (
            [row["parameter"], figure(row["value"]), _error(row["standard_error"]), _STATUS[row["status"]]]
            for row in fit["parameters"]
        )
        terminal.table(["Parameter", "Value", "Standard error", ""], rows, left=(0, 3))
    terminal.heading("To paste into a config (also stored as market.yaml):")
    terminal.line()
    for line in (run.folder / "market.yaml").read_text(encoding="utf-8").splitlines():
        terminal.line(line)


def _error(error: float | None) -> str:
    return figure(None if error is None else float(f"{error:.2g}"))
