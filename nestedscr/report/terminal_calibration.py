"""A stored `calibrate`, for the terminal."""

from collections.abc import Mapping
from typing import Any

from nestedscr.report import terminal
from nestedscr.report.text import figure, percent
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
    return {**run.figures("calibration"), "warnings": run.warnings}


def print_calibration(run: StoredRun) -> None:
    figures = run.figures("calibration")
    terminal.line(f"{run.name}: calibration", "bold")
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


def quality_in_words(quality: Mapping[str, Any]) -> dict[str, str]:
    words = {}
    if "log_likelihood" in quality:
        plain = quality.get("bic_without_jumps")
        words["Log-likelihood"] = f"{quality['log_likelihood']:,.2f} on {quality['observations']:,} changes"
        words["BIC"] = f"{quality['bic']:,.1f}" + (
            "" if plain is None else f", against {plain:,.1f} without jumps"
        )
        words["Kolmogorov-Smirnov"] = (
            f"distance {quality['ks_distance']:.3f}, p-value {quality['ks_p_value']:.2g}"
        )
        words["Tails"] = (
            f"{percent(quality['share_in_tails'])} of changes lie outside the model's central 99%"
        )
    elif "observations" in quality:
        words["Matched"] = f"{quality['observations']:,} changes, {quality['observations_per_year']:g} a year"
    if "backtest_window" in quality:
        words["Back-test"] = (
            f"{quality['backtest_outside']:,} of {quality['backtest_tested']:,} next rates outside the "
            f"98% band, {quality['backtest_expected']:.1f} expected "
            f"(p-value {quality['backtest_p_value']:.2g}, window {quality['backtest_window']:,})"
        )
    if "price_rms_error" in quality:
        words["Price error"] = (
            f"{quality['price_rms_error']:.2g} root mean square, on {quality['points']} points"
        )
        typical, largest = quality["rate_rms_error"] * 1e4, quality["rate_largest_error"] * 1e4
        words["Rate error"] = f"{typical:.1f} bp root mean square, at most {largest:.1f} bp"
    return words


def _error(error: float | None) -> str:
    return figure(None if error is None else float(f"{error:.2g}"))
