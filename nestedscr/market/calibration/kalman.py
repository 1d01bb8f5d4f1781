"""Gaussian rates fitted to the history of several maturities, by the Kalman filter (Bauer, Reuss and Singer).

The factors x are not observed. The zero rate of maturity m is a constant, plus the sum over the factors of
x B(speed, m) / m, plus independent noise. In Vasicek's model the constants follow from the parameters, and so
reveal the price of risk. In Hull-White and G2 the shift fits any curve, so each is its maturity's mean.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PrivateAttr
from scipy.special import exprel, ndtr

from nestedscr.errors import InputError
from nestedscr.inputs.tables.periods import tenor_in_years
from nestedscr.inputs.tables.table_file import Name
from nestedscr.market.calibration.curve_fits import vasicek_log_prices
from nestedscr.market.calibration.fits import FitTable, ModelFit, Unknown, Values, with_residuals
from nestedscr.market.calibration.history import LEAST_OBSERVATIONS, RateHistory, Series
from nestedscr.market.calibration.likelihood import maximise
from nestedscr.market.calibration.option_fits import FACTOR_CORRELATIONS
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import kernel
from nestedscr.parameters import Number

_LEAST_SPEED = 1e-3
# One column in percent beside another in decimals moves a hundred times as much. Real maturities never do.
_MOST_UNLIKE = 30


class YieldHistory(RateHistory):
    """One short-term rate, which stands for the short rate, or the zero rates of several maturities."""

    columns: (
        Annotated[
            dict[Name, Annotated[Number, Field(gt=0, le=100)]] | tuple[Name, ...],
            Field(min_length=2, max_length=60),
        ]
        | None
    ) = None
    """Several maturities: headings such as [3m, 1y, 10y], or each heading's years, such as {A: 0.25}."""

    _maturities: Array = PrivateAttr()
    _yields: Array = PrivateAttr()

    @property
    def maturities(self) -> Array:
        return self._maturities

    @property
    def yields(self) -> Array:
        """By date and maturity. `series` holds the dates, and the shortest maturity."""
        return self._yields

    def model_post_init(self, context: Any, /) -> None:
        if self.columns is None:
            super().model_post_init(context)
            return
        if self.column is not None:
            raise InputError("give `column` for one rate or `columns` for several, not both", "columns")
        years = self._years_by_column(self.columns)
        keys: dict[str, Any] = {key: getattr(self, key) for key in RateHistory.model_fields}
        for column in years:
            self.table().column(column, key="columns")
        parts = [RateHistory.model_construct(**{**keys, "column": column}).series for column in years]
        dates = parts[0].dates
        for part in parts[1:]:
            dates = np.intersect1d(dates, part.dates)
        if dates.size < LEAST_OBSERVATIONS:
            raise InputError(f"only {dates.size} dates have a value in all of these columns", "columns")
        self._maturities = np.array(list(years.values()))
        self._yields = np.column_stack([part.values[np.isin(part.dates, dates)] for part in parts])
        moves = np.diff(self._yields, axis=0).std(axis=0)
        if moves.max() > _MOST_UNLIKE * moves.min():
            raise InputError("these columns move so differently that they seem not to share a unit", "unit")
        summary = parts[0].summary | {
            "Columns": "; ".join(f"{part.summary['Columns'].rpartition('values in ')[2]}" for part in parts),
            "Maturities": ", ".join(f"{each:g}" for each in years.values()) + " years",
            "Observations": f"{dates.size:,} dates that have them all, from {dates[0]} to {dates[-1]}",
        }
        self._series = Series(dates, self._yields[:, 0].copy(), parts[0].per_year, summary=summary)

    @staticmethod
    def _years_by_column(columns: dict[str, float] | tuple[str, ...]) -> dict[str, float]:
        years = {}
        for name in columns:
            maturity = columns[name] if isinstance(columns, dict) else tenor_in_years(name)
            if maturity is None:
                advice = f"give each heading's maturity in years, as {{{name}: 5}}"
                raise InputError(f"{name!r} is not a period such as 3m or 10y; {advice}", "columns")
            years[name] = maturity
        if len(set(years.values())) < len(columns):
            raise InputError("a maturity stands twice", "columns")
        return dict(sorted(years.items(), key=lambda item: item[1]))


def fit_yields(
    model: str, history: YieldHistory, fixed: Values, guess: Values | None = None
) -> tuple[ModelFit, list[Series]]:
    """The fit, and the filtered path of each factor. Vasicek's is that of the short rate.

    One of the search's starts takes the parameters that `guess` has.
    """
    series, yields = history.series, history.yields
    size = float(np.sqrt(np.mean(np.diff(yields, axis=0) ** 2 / series.years[:, None])))
    speed, volatility = Unknown(_LEAST_SPEED, 50, 0.1), Unknown(1e-5, 0.15, size)
    starts: list[tuple[float, ...]]
    if model == "g2":
        unknowns = {
            "speed_1": speed,
            "speed_2": speed,
            "volatility_1": volatility,
            "volatility_2": volatility,
        }
        unknowns["factor_correlation"] = Unknown(*FACTOR_CORRELATIONS, 1)
        starts = [(0.6, 0.05, size, size, -0.5), (0.2, 0.02, 2 * size, 2 * size, -0.9)]
    else:
        unknowns, starts = {"speed": speed, "volatility": volatility}, [(0.1, size), (0.6, 2 * size)]
    named = [dict(zip(unknowns, start, strict=True)) for start in starts]
    named[-1] |= guess or {}
    others = {"noise": float(np.std(yields[:, -1] - yields[:, 0])) / 3 + 1e-5}
    if model == "vasicek":
        unknowns |= {"mean": Unknown(-0.2, 0.4, 0.02), "price_of_risk": Unknown(-10, 10, 1)}
        others |= {"mean": float(series.values.mean()), "price_of_risk": 0.0}
    unknowns["noise"] = Unknown(1e-6, 0.1, others["noise"])
    run = partial(_filter_under, history)
    held = {name: value for name, value in fixed.items() if name in unknowns}
    found = maximise(lambda values: run(values)[0], unknowns, [start | others for start in named], held)
    _, factors, scores, fitted = run(found.values)
    fit = ModelFit("rate_history", model, "kalman", found.estimates, found.converged)
    fit = with_residuals(fit, series, series.values[1:], ndtr(scores[1:]), found.log_likelihood)
    by_maturity: FitTable = {
        "maturity": history.maturities,
        "history_volatility": _volatilities(yields, series),
        "model_volatility": _volatilities(fitted, series),
        "rms_error": np.sqrt(np.mean((yields - fitted) ** 2, axis=0)),
    }
    fit = fit.extended(tables={"maturities": by_maturity})
    level = found.values.get("mean", 0.0)
    return fit, [replace(series, values=path + level) for path in factors.T]


def _volatilities(yields: Array, series: Series) -> Array:
    return np.asarray(np.std(np.diff(yields, axis=0) / np.sqrt(series.years)[:, None], axis=0))


def _filter_under(history: YieldHistory, values: Values) -> tuple[float, Array, Array, Array]:
    """The log-likelihood, the factors by date, a normal score for each date, and the fitted rates."""
    endings = ("",) if "speed" in values else ("_1", "_2")
    speeds = np.maximum([values[f"speed{ending}"] for ending in endings], _LEAST_SPEED)
    volatilities = np.array([values[f"volatility{ending}"] for ending in endings], dtype=np.float64)
    correlations = np.where(np.eye(speeds.size), 1.0, values.get("factor_correlation", 0.0))
    maturities, yields = history.maturities, history.yields
    constants = yields.mean(axis=0)
    if "mean" in values:
        constants = -vasicek_log_prices({**values, "initial": values["mean"]}, maturities) / maturities
    loadings = exprel(-np.outer(maturities, speeds))
    covariance = correlations * np.outer(volatilities, volatilities)
    steps, noise = history.series.years, float(values["noise"]) ** 2
    log_likelihood, factors, scores = _filter(yields - constants, steps, loadings, speeds, covariance, noise)
    return log_likelihood, factors, scores, constants + factors @ loadings.T


@kernel
def _filter(
    yields: Array, steps: Array, loadings: Array, speeds: Array, covariance: Array, noise: float
) -> tuple[float, Array, Array]:
    """The noise is independent, so a date's maturities are taken one by one, and no matrix is inverted.

    The factors start in their stationary law. A date's score is the scaled sum of its maturities' surprises.
    """
    dates, count = yields.shape[0], speeds.size
    factors, scores = np.empty((dates, count)), np.zeros(dates)
    mean, uncertainty, gain = np.zeros(count), np.zeros((count, count)), np.empty(count)
    log_likelihood = 0.0
    for date in range(dates):
        step = steps[date - 1] if date else np.inf
        for i in range(count):
            mean[i] *= math.exp(-speeds[i] * step)
            for j in range(count):
                speed = speeds[i] + speeds[j]
                faded = -math.expm1(-speed * step)
                uncertainty[i, j] = (1 - faded) * uncertainty[i, j] + faded * covariance[i, j] / speed
        for maturity in range(yields.shape[1]):
            surprise, variance = yields[date, maturity], noise
            for i in range(count):
                gain[i] = 0.0
                for j in range(count):
                    gain[i] += uncertainty[i, j] * loadings[maturity, j]
                surprise -= loadings[maturity, i] * mean[i]
                variance += loadings[maturity, i] * gain[i]
            for i in range(count):
                mean[i] += gain[i] * surprise / variance
                for j in range(count):
                    uncertainty[i, j] -= gain[i] * gain[j] / variance
            log_likelihood -= (math.log(2 * math.pi * variance) + surprise**2 / variance) / 2
            scores[date] += surprise / math.sqrt(variance * yields.shape[1])
        for i in range(count):
            factors[date, i] = mean[i]
    return log_likelihood, factors, scores
