"""Inflation fitted to the history of a price index.

A year's change in the log of the index is the mean rate plus the year's integral of z, where dz = -a z dt +
s dW. Such changes are jointly normal. With B = (1 - exp(-a)) / a, each has the variance s^2 (1 - B) / a^2,
and two that are k years apart have the covariance s^2 B^2 exp(-a (k - 1)) / 2a.

Changes over whole years are free of the seasons, which dominate monthly ones. A monthly history has twelve
chains of them, one for each month. The fit takes the mean of their likelihoods, so that all the data count,
and the standard errors are those of one chain.
"""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy.special import exprel, ndtr

from nestedscr.errors import InputError
from nestedscr.inputs.rates import read_rates
from nestedscr.inputs.tables.table import Table, Unit
from nestedscr.market.calibration.fits import ModelFit, Unknown, Values, with_residuals
from nestedscr.market.calibration.history import History, Series, month_ends
from nestedscr.market.calibration.likelihood import maximise
from nestedscr.numerics.arrays import Array, Indices

_LEAST_YEARS = 10
# Prices in a currency that an insurer reports in have never moved so in a year, but rates do as ratios.
_YEARLY_CHANGES = (math.log(0.85), math.log(1.4))


class InflationHistory(History):
    """A price index, or its rates of change over twelve months. It needs ten years or more."""

    holds: Literal["index", "yearly_rates"] = "index"
    """Whether the values are the index itself, or its change from a year before."""
    unit: Unit | None = None
    """The unit of yearly rates, where the file leaves it in doubt."""

    def _values(self, table: Table, column: int) -> tuple[Array, str]:
        if self.holds == "index":
            return super()._values(table, column)
        rates, unit = read_rates(table, column, self.unit, history=True)
        return rates, f" as yearly rates in {unit.replace('_', ' ')}"

    def _check(self, table: Table, column: int, used: Array) -> None:
        if self.holds == "index":
            reason = "a price index is above 0; for rates of inflation, set `holds: yearly_rates`"
            table.refuse(column, used <= 0, reason, "holds")

    def model_post_init(self, context: Any, /) -> None:
        super().model_post_init(context)
        changes = self.yearly_changes
        years = np.unique(changes.dates.astype("datetime64[Y]")).size
        if years < _LEAST_YEARS:
            raise InputError(
                f"{self.file.name} gives {years} years of inflation; a fit needs {_LEAST_YEARS}", "file"
            )
        low, high = _YEARLY_CHANGES
        if (rows := np.flatnonzero((changes.values < low) | (changes.values > high))).size:
            raise InputError(
                f"{self.file.name} has prices move {math.expm1(changes.values[rows[0]]):+.0%} in the year "
                f"to {changes.dates[rows[0]]}. If it holds rates, set `holds: yearly_rates` and `unit`; "
                "if the index was rebased, choose a period with `start` and `end`",
                "holds",
            )

    @property
    def yearly_changes(self) -> Series:
        """Of the log of the index, up to each month's last date."""
        months, series = month_ends(self.series)
        if self.holds == "yearly_rates":
            return replace(series, values=np.log1p(series.values))
        _, now, before = np.intersect1d(months, months + 12, return_indices=True)
        return Series(series.dates[now], np.log(series.values[now] / series.values[before]), series.per_year)


def fit_inflation(changes: Series, fixed: Values) -> ModelFit:
    months, changes = month_ends(changes)
    chains = [np.flatnonzero(months % 12 == month) for month in np.unique(months % 12)]
    # Chains with their gaps in the same years share a covariance matrix.
    alike: dict[tuple[int, ...], list[Array]] = {}
    for rows in chains:
        alike.setdefault(tuple((months[rows] - months[rows[0]]) // 12), []).append(changes.values[rows])

    def log_likelihood(values: Values) -> float:
        scored = (_scores(np.array(years), np.column_stack(each), values) for years, each in alike.items())
        return sum(each for _, each in scored) / len(chains)

    size = max(float(changes.values.std()), 1e-4)
    unknowns = {
        "speed": Unknown(0.01, 10, 0.5),
        "volatility": Unknown(1e-5, 0.15, size),
        "mean": Unknown(-0.2, 0.4, size),
    }
    start = {"speed": 0.5, "volatility": size, "mean": float(changes.values.mean())}
    found = maximise(log_likelihood, unknowns, [start], fixed, skewed=("speed", "volatility"))
    # Residuals are independent only within a chain, so the latest chain stands for all.
    rows = next(rows for rows in chains if rows[-1] == months.size - 1)
    scores, _ = _scores(months[rows] // 12, changes.values[rows, None], found.values)
    chain = Series(changes.dates[rows], changes.values[rows], 1)
    fit = ModelFit("inflation", "inflation", "likelihood", found.estimates, found.converged)
    return with_residuals(fit, chain, chain.values[1:], ndtr(scores[1:, 0]), found.log_likelihood)


def _scores(years: Indices, changes: Array, values: Values) -> tuple[Array, float]:
    """Independent normal scores for chains of changes in these years, a column each, and their likelihood."""
    from scipy.linalg import solve_triangular

    speed, lags = max(values["speed"], 1e-4), np.abs(years[:, None] - years)
    exposure = float(exprel(-speed))
    apart = exposure**2 * np.exp(-speed * (lags - 1)) / (2 * speed)
    root = values["volatility"] * np.linalg.cholesky(np.where(lags == 0, (1 - exposure) / speed**2, apart))
    scores = solve_triangular(root, changes - values["mean"], lower=True, check_finite=False)
    constant = np.log(np.diag(root) * math.sqrt(2 * math.pi)).sum()
    return scores, -float(np.sum(scores**2) / 2 + changes.shape[1] * constant)
