"""Vasicek and CIR fitted to a rate history by their exact transition densities, and CIR's back-test."""

import math
from functools import partial

import numpy as np
from scipy.special import chndtr, exprel, ive, ndtr

from nestedscr.cautions import Caution
from nestedscr.market.calibration.fits import FitTable, ModelFit, Unknown, Values, with_residuals
from nestedscr.market.calibration.history import Series
from nestedscr.market.calibration.likelihood import Maximum, maximise
from nestedscr.numerics.arrays import Array

LEAST_WINDOW = 30
_USUAL_WINDOW = 250
_BAND = (0.01, 0.99)


def fit_vasicek(series: Series, fixed: Values) -> ModelFit:
    start = _regression(series, np.ones(series.years.size))
    unknowns = _unknowns(start, least_mean=-0.2, most_volatility=0.15)
    found = maximise(partial(_vasicek_log_likelihood, series), unknowns, [start], fixed)
    return _judged("vasicek", series, found, ndtr(_vasicek_scores(series, found.values)[0]))


def fit_cir(series: Series, fixed: Values, window: int | None = None) -> ModelFit:
    start = _regression(series, np.sqrt(series.values[:-1]))
    unknowns = _unknowns(start, least_mean=1e-5, most_volatility=1)
    level = {"speed": 0.2, "mean": float(series.values.mean())}
    found = maximise(partial(_cir_log_likelihood, series), unknowns, [start, start | level], fixed)
    scale, freedom, centre = _cir_transition(series, found.values)
    fit = _judged("cir", series, found, chndtr(scale * series.values[1:], freedom, centre))
    return _with_backtest(fit, series, window or min(_USUAL_WINDOW, series.years.size // 2))


def _unknowns(start: Values, least_mean: float, most_volatility: float) -> dict[str, Unknown]:
    return {
        "speed": Unknown(1e-3, 50, max(start["speed"], 0.2)),
        "mean": Unknown(least_mean, 0.4, 0.02),
        "volatility": Unknown(1e-5, most_volatility, min(max(start["volatility"], 1e-4), most_volatility)),
    }


def _euler_design(series: Series, noise: Array) -> tuple[Array, Array]:
    """Changes against speed x mean and speed, scaled so that every row has the same variance."""
    root = np.sqrt(series.years)
    design = np.column_stack([root, -series.values[:-1] * root]) / noise[:, None]
    return design, np.diff(series.values) / (root * noise)


def _regression(series: Series, noise: Array) -> dict[str, float]:
    design, changes = _euler_design(series, noise)
    pull, speed = np.linalg.lstsq(design, changes)[0]
    volatility = float(np.std(changes - design @ [pull, speed]))
    if speed < 0.01:
        return {"speed": 0.01, "mean": float(series.values.mean()), "volatility": volatility}
    return {"speed": float(speed), "mean": float(pull / speed), "volatility": volatility}


def _vasicek_scores(series: Series, values: Values) -> tuple[Array, Array]:
    speed, mean, years = values["speed"], values["mean"], series.years
    expected = mean + (series.values[:-1] - mean) * np.exp(-speed * years)
    deviation = values["volatility"] * np.sqrt(years * exprel(-2 * speed * years))
    return (series.values[1:] - expected) / deviation, deviation


def _vasicek_log_likelihood(series: Series, values: Values) -> float:
    scores, deviation = _vasicek_scores(series, values)
    return -float(np.sum(scores**2 / 2 + np.log(deviation * math.sqrt(2 * math.pi))))


def _cir_transition(series: Series, values: Values) -> tuple[Array, float, Array]:
    """scale x the next rate is noncentral chi-squared; also its degrees of freedom and noncentrality."""
    speed, variance, years = values["speed"], np.float64(values["volatility"]) ** 2, series.years
    scale = 4 / (variance * years * exprel(-speed * years))
    return (
        scale,
        float(4 * speed * values["mean"] / variance),
        scale * series.values[:-1] * np.exp(-speed * years),
    )


def _cir_log_likelihood(series: Series, values: Values) -> float:
    scale, freedom, centre = _cir_transition(series, values)
    scaled, order = scale * series.values[1:], freedom / 2 - 1
    bessel = np.log(ive(order, np.sqrt(scaled * centre)))
    gap = (np.sqrt(scaled) - np.sqrt(centre)) ** 2
    return float(np.sum(np.log(scale / 2) - gap / 2 + order / 2 * np.log(scaled / centre) + bessel))


def _judged(model: str, series: Series, found: Maximum, probabilities: Array) -> ModelFit:
    fit = ModelFit("rate_history", model, "likelihood", found.estimates, found.converged)
    fit = with_residuals(fit, series, series.values[1:], probabilities, found.log_likelihood)
    speed = found.estimates[0]
    if speed.standard_error is not None and speed.value < 2 * speed.standard_error:
        sentence = "the speed is within two standard errors of 0, so the history says little about the mean"
        return fit.extended(Caution("weak_mean_reversion", sentence))
    return fit


def backtest(series: Series, window: int) -> FitTable:
    """Refit on each `window` of changes, and set the next rate against the band from the fit's residuals.

    The refits are by least squares, the maximum likelihood of one Euler step, which has a closed form.
    """
    noise = np.sqrt(series.values[:-1])
    design, changes = _euler_design(series, noise)
    bands = np.empty((changes.size - window, 2))
    for row in range(window, changes.size):
        past = slice(row - window, row)
        coefficients = np.linalg.lstsq(design[past], changes[past])[0]
        # At Weibull's positions a new draw falls below the 1% quantile exactly 1% of the time.
        edges = np.quantile(changes[past] - design[past] @ coefficients, _BAND, method="weibull")
        bands[row - window] = design[row] @ coefficients + edges
    low, high = series.values[window:-1] + bands.T * (noise * np.sqrt(series.years))[window:]
    rates = series.values[window + 1 :]
    outside = (rates < low - 1e-12) | (rates > high + 1e-12)
    return {"date": series.dates[window + 1 :], "rate": rates, "low": low, "high": high, "outside": outside}


def _with_backtest(fit: ModelFit, series: Series, window: int) -> ModelFit:
    from scipy.stats import binomtest

    if window < LEAST_WINDOW:
        return fit.extended(
            Caution("no_back_test", f"a back-test needs over {2 * LEAST_WINDOW} observations")
        )
    table = backtest(series, window)
    outside, tested = int(table["outside"].sum()), table["outside"].size
    expected = 2 * max(_BAND[0], 1 / (window + 1))
    p_value = float(binomtest(outside, tested, expected).pvalue)
    figures = {"window": window, "tested": tested, "outside": outside, "expected": expected * tested}
    remark = Caution(
        "failed_back_test",
        f"{outside} rates left the back-test's band, against {expected * tested:.0f} expected",
    )
    quality = {f"backtest_{name}": figure for name, figure in (figures | {"p_value": p_value}).items()}
    fit = fit.extended(quality=quality, tables={"backtest": table})
    return fit.extended(remark) if p_value < 0.01 else fit
