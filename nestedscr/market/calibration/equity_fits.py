"""Black-Scholes and Merton fitted to a price history.

Over t years the log return is normal with mean (drift - compensation) t and variance diffusion^2 t, plus a
Poisson number of normal jumps with mean 0. Black-Scholes is the case with no jumps.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, ndtr, xlogy

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.market.calibration.fits import (
    FittedParameter,
    ModelFit,
    Unknown,
    Values,
    estimates_of,
    with_residuals,
)
from nestedscr.market.calibration.history import Series
from nestedscr.market.calibration.likelihood import maximise
from nestedscr.numerics.arrays import Array

_MOST_JUMPS_A_STEP = 10
# The likelihood grows without limit as the diffusion shrinks onto any one return.
_MOST_JUMP_SHARE = 0.995
_SUSPECT_MOVE = 0.4


def fit_black_scholes(series: Series, fixed: Values) -> ModelFit:
    start = _normal_fit(series)
    unknowns = {name: _unknowns(series)[name] for name in start}
    found = maximise(partial(_log_likelihood, series), unknowns, [start], fixed)
    fit = ModelFit("equity", "black_scholes", "likelihood", found.estimates, found.converged)
    return _judged(fit, series)


def fit_merton(series: Series, fixed: Values) -> ModelFit:
    starts = [
        _normal_fit(series) | {"jump_share": share, "jump_intensity": jumps * series.per_year}
        for share, jumps in ((0.3, 0.03), (0.6, 0.3), (0.7, 1.5))
    ]
    # Many small jumps look much like a few large ones, which makes the likelihood a curved ridge.
    skewed = ("jump_share", "jump_intensity")
    found = maximise(partial(_log_likelihood, series), _unknowns(series), starts, fixed, skewed)
    derived = tuple(found.derived(name, formula) for name, formula in _per_observation(series).items())
    fit = ModelFit("equity", "merton", "likelihood", found.estimates + derived, found.converged)
    return _judged(fit, series)


def fit_merton_moments(series: Series) -> ModelFit:
    """With the returns' cumulants, jump variance = k6 / (5 k4) and intensity = k4 / (3 jump variance^2)."""
    returns = np.diff(np.log(series.values))[series.steps == 1]
    m2, m4, m6 = (float(np.mean((returns - returns.mean()) ** power)) for power in (2, 4, 6))
    # The model's returns are symmetric, so the third moment's term in k6 is left out.
    k4, k6 = m4 - 3 * m2**2, m6 - 15 * m4 * m2 + 30 * m2**3
    if not (k4 > 0 and k6 > 0 and 5 * k4**2 < 3 * k6 * m2):
        raise InputError(
            "no Merton model has these returns' moments, as their tails are too light; "
            "use `method: likelihood`, or black_scholes",
            key="method",
        )
    jump_variance = k6 / (5 * k4)
    intensity = k4 / (3 * jump_variance**2)
    values = {
        "volatility": math.sqrt(m2 * series.per_year),
        "jump_share": intensity * jump_variance / m2,
        "jump_intensity": intensity * series.per_year,
    }
    values["drift"] = float(returns.mean()) * series.per_year + _compensation(values)
    unknowns = _unknowns(series)
    values = {name: unknown.clip(values[name]) for name, unknown in unknowns.items()}
    derived = (
        FittedParameter(name, formula(values), None, "derived")
        for name, formula in _per_observation(series).items()
    )
    estimates = (*estimates_of(values, {}, unknowns, {}), *derived)
    return _judged(ModelFit("equity", "merton", "moments", estimates), series)


def _unknowns(series: Series) -> dict[str, Unknown]:
    volatility = max(_normal_fit(series)["volatility"], 1e-3)
    return {
        "drift": Unknown(-0.5, 0.5, volatility),
        "volatility": Unknown(1e-4, 1, volatility),
        "jump_share": Unknown(0, _MOST_JUMP_SHARE, 1),
        "jump_intensity": Unknown(0.01, _MOST_JUMPS_A_STEP * series.per_year, series.per_year),
    }


def _normal_fit(series: Series) -> dict[str, float]:
    returns, years = np.diff(np.log(series.values)), series.years
    mean = float(returns.sum() / years.sum())
    variance = float(np.mean((returns - mean * years) ** 2 / years))
    return {"drift": mean + variance / 2, "volatility": math.sqrt(variance)}


def _parts(values: Values) -> tuple[float, float, float]:
    """The diffusion's yearly variance, the jumps a year, and one jump's variance."""
    share, intensity = values.get("jump_share", 0), values.get("jump_intensity", 0)
    variance = values["volatility"] ** 2
    return (1 - share) * variance, intensity, share * variance / intensity if intensity else 0.0


def _compensation(values: Values) -> float:
    diffusion, intensity, jump = _parts(values)
    return diffusion / 2 + intensity * math.expm1(jump / 2)


def _per_observation(series: Series) -> dict[str, Callable[[Values], float]]:
    """As papers on daily returns quote the model."""
    return {
        "diffusion_per_observation": lambda values: math.sqrt(_parts(values)[0] / series.per_year),
        "jumps_per_observation": lambda values: _parts(values)[1] / series.per_year,
        "jump_size": lambda values: math.sqrt(_parts(values)[2]),
    }


def _mixtures(series: Series, values: Values) -> list[tuple[NDArray[np.bool_], Array, Array, Array]]:
    """By length of step: its rows, their centred returns, and each jump count's log weight and variance."""
    diffusion, intensity, jump = _parts(values)
    returns, years = np.diff(np.log(series.values)), series.years
    centred = returns - (values["drift"] - _compensation(values)) * years
    mixtures = []
    for step in np.unique(years):
        expected = intensity * step
        counts = np.arange(int(expected + 8 * math.sqrt(expected)) + 10 if expected else 1)[:, None]
        log_weights = xlogy(counts, expected) - expected - gammaln(counts + 1)
        mixtures.append(
            (years == step, centred[years == step], log_weights, diffusion * step + jump * counts)
        )
    return mixtures


def _log_likelihood(series: Series, values: Values) -> float:
    total = 0.0
    for _, centred, log_weights, variances in _mixtures(series, values):
        terms = log_weights - np.log(2 * math.pi * variances) / 2 - centred**2 / (2 * variances)
        largest = terms.max(axis=0)
        total += float(np.sum(largest + np.log(np.exp(terms - largest).sum(axis=0))))
    return total


def _judged(fit: ModelFit, series: Series) -> ModelFit:
    returns = np.diff(np.log(series.values))
    probabilities = np.empty(returns.size)
    for rows, centred, log_weights, variances in _mixtures(series, fit.values):
        probabilities[rows] = np.sum(np.exp(log_weights) * ndtr(centred / np.sqrt(variances)), axis=0)
    fit = with_residuals(fit, series, returns, probabilities, _log_likelihood(series, fit.values))
    quality, remarks = {"return_deviation": float(returns.std(ddof=1))}, []
    if fit.model == "merton":
        plain = _log_likelihood(series, _normal_fit(series))
        quality["bic_without_jumps"] = 2 * math.log(returns.size) - 2 * plain
        if quality["bic_without_jumps"] < fit.quality["bic"]:
            sentence = "the history shows too few jumps to settle them; black_scholes has the better BIC"
            remarks.append(Caution("too_few_jumps", sentence))
    worst = int(np.argmax(np.abs(returns)))
    if abs(returns[worst]) > max(_SUSPECT_MOVE, 10 * float(np.median(np.abs(returns)))):
        move = f"the price moves by {math.expm1(returns[worst]):+.0%} on {series.dates[worst + 1]}"
        remarks.append(Caution("suspect_price_move", f"{move}; check for a share split or a mistyped value"))
    return fit.extended(*remarks, quality=quality)
