"""What the terminal and the page both say of a fit."""

from collections.abc import Mapping
from typing import Any

from nestedscr.report.words.text import percent

_SUBJECTS = {
    "rate_history": "Rate history",
    "rate_curve": "Curve",
    "swaptions": "Swaptions",
    "correlation": "Correlation of equity returns and rate changes",
    "correlations": "Correlations",
}
_METHODS = {
    "likelihood": "maximum likelihood",
    "moments": "moments",
    "least_squares": "least squares",
    "kalman": "the Kalman filter",
    "bootstrap": "matching each expiry in turn",
}


def subject(name: str) -> str:
    """What a fit of this name is fitted to."""
    risk = name.removeprefix("risks.").removesuffix(".implied")
    data = "options" if name.endswith(".implied") else "history"
    return _SUBJECTS.get(name) or f"{risk[:1].upper()}{risk[1:]} {data}"


def fit_title(fit: Mapping[str, Any]) -> str:
    how = f": {fit['model']} by {_METHODS[fit['method']]}" if fit["method"] in _METHODS else ""
    return subject(fit["fit"]) + how


def unfitted_data(figures: Mapping[str, Any]) -> dict[str, dict[str, object]]:
    """By its title, what was understood of each file that no fit is named after."""
    fitted = {fit["fit"] for fit in figures["fits"]}
    return {subject(name): facts for name, facts in figures["data"].items() if name not in fitted}


def fit_facts(figures: Mapping[str, Any], fit: Mapping[str, Any]) -> dict[str, object]:
    """What a fit gives, its data and its quality. `figures` are the content of calibration.json."""
    name = fit["fit"]
    is_of_prices = name in ("swaptions", "rate_curve") or name.endswith(".implied")
    gives = "risk-neutral parameters" if is_of_prices else "real-world parameters only"
    opening = {} if name.startswith("correlation") else {"Gives": gives}
    if unused := fit.get("unused"):
        opening["Not in the market"] = ", ".join(unused)
    return {**opening, **figures["data"].get(name, {}), **_quality_in_words(fit["quality"])}


def _quality_in_words(quality: Mapping[str, Any]) -> dict[str, str]:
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
    if "poisson_log_likelihood" in quality:
        words["Log-likelihood"] = f"{quality['poisson_log_likelihood']:,.2f} on {quality['cells']:,} cells"
        words["Dispersion"] = f"{quality['dispersion']:.2f}, where Poisson's law gives 1"
    if "volatility_rms_error" in quality:
        typical, largest = quality["volatility_rms_error"] * 1e4, quality["volatility_largest_error"] * 1e4
        words["Volatility error"] = f"{typical:.2f} bp root mean square, at most {largest:.2f} bp"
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
