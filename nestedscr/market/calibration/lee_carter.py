"""Lee-Carter fitted to deaths and exposures, and the one-year risks that follow from it.

Deaths are Poisson with the mean exposure x exp(a(age) + b(age) k(year)), where b sums to 1 and k to 0. The
index k is a random walk with a drift, whose n steps have the standard deviation d. With b at its mean:

- the drift's standard error moves the yearly improvement of death rates by b d / sqrt(n);
- one more year's step e moves k and the estimated drift, and so log death rates in year t by
  b e (n + t) / (n + 1), which is a level of b d n / (n + 1) and a trend of b d / (n + 1).
"""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PrivateAttr
from scipy.special import gammaln, xlogy

from nestedscr.errors import InputError
from nestedscr.inputs.tables.table import Table
from nestedscr.inputs.tables.table_file import Name, TableFile
from nestedscr.market.calibration.fits import FitTable, FittedParameter, ModelFit
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Integer

_LEAST_YEARS = 10
_MOST_ROUNDS = 2000
# The search ends when no log death rate moves by more than this in a round.
_SETTLED = 1e-10
# At the highest ages a few deaths can fall in under a year of exposure, but never so many.
_MOST_DEATH_RATE = 6
_USUAL_NAMES = {
    "year": ("year", "calendar year", "period", "annee", "jahr"),
    "age": ("age", "x", "alter"),
    "deaths": ("deaths", "death", "dx", "dxt", "deces", "sterbefalle", "gestorbene"),
    "exposure": ("exposure", "exposures", "exposure to risk", "ext", "exposition", "person years"),
}

_Age = Annotated[Integer, Field(ge=0, le=130)]


class DeathsHistory(TableFile):
    """A table with a row for each calendar year and age: the deaths, and the central exposure in years."""

    ages: tuple[_Age, _Age] = (55, 89)
    """The first and the last age to fit."""
    years: tuple[Integer, Integer] | None = None
    """The first and the last calendar year to fit. By default, all."""
    year_column: Name | None = None
    """The column of calendar years, by name or letter. By default it is found, as are the next three."""
    age_column: Name | None = None
    """The column of ages."""
    deaths_column: Name | None = None
    """The column of deaths."""
    exposure_column: Name | None = None
    """The column of exposures."""

    _columns: FitTable = PrivateAttr()
    _summary: dict[str, str] = PrivateAttr()

    @property
    def observed(self) -> FitTable:
        """`age` and `year`, and `deaths` and `exposure` with a row for each age."""
        return self._columns

    def summary(self) -> dict[str, str]:
        return self._summary

    def model_post_init(self, context: Any, /) -> None:
        table = self.table()
        at = {
            name: table.column(getattr(self, f"{name}_column"), *usual, key=f"{name}_column")
            for name, usual in _USUAL_NAMES.items()
        }
        years, ages = (table.numbers(at[name], low=0, high=9999, whole=True) for name in ("year", "age"))
        deaths, exposure = (table.numbers(at[name], low=0, missing=True) for name in ("deaths", "exposure"))
        first, last = self.years or (years.min(), years.max())
        used = (self.ages[0] <= ages) & (ages <= self.ages[1]) & (first <= years) & (years <= last)
        table.refuse(at["deaths"], used & np.isnan(deaths), "expected a number of deaths")
        table.refuse(at["exposure"], used & ~(exposure > 0), "expected an exposure above 0; or narrow `ages`")
        reason = "that is far more than the exposure; check that the two columns are not swapped"
        table.refuse(at["deaths"], used & (deaths > _MOST_DEATH_RATE * exposure), reason)
        cells = np.where(used, years * 1e4 + ages, -1 - np.arange(len(table)))
        table.refuse_repeats(at["age"], cells, "age in a year (fit one sex at a time)")
        all_ages, all_years = np.arange(self.ages[0], self.ages[1] + 1), np.arange(int(first), int(last) + 1)
        _refuse_gaps(table, all_ages, all_years, cells)
        order = np.flatnonzero(used)[np.lexsort((years[used], ages[used]))].reshape(all_ages.size, -1)
        if not (deaths[order].any(axis=0).all() and deaths[order].any(axis=1).all()):
            raise InputError(f"{table.source} has an age or a year with no deaths; narrow `ages`", "ages")
        self._columns = {
            "age": all_ages,
            "year": all_years,
            "deaths": deaths[order],
            "exposure": exposure[order],
        }
        self._summary = table.summary() | {
            "Columns": ", ".join(f"{name} in {table.label(column)}" for name, column in at.items()),
            "Observations": f"{deaths[used].sum():,.0f} deaths at ages {all_ages[0]} to {all_ages[-1]}, from "
            f"{all_years[0]} to {all_years[-1]}",
        }


def _refuse_gaps(table: Table, ages: np.ndarray, years: np.ndarray, cells: Array) -> None:
    if ages.size < 2:
        raise InputError("give the first age and a later one, such as [55, 89]", "ages")
    if not _LEAST_YEARS <= years.size <= len(table):
        raise InputError(f"a trend needs at least {_LEAST_YEARS} years, each with rows in the file", "years")
    if (missing := np.setdiff1d(years * 1e4 + ages[:, None], cells)).size:
        year, age = divmod(int(missing[0]), 10_000)
        raise InputError(
            f"{table.source} has no row for age {age} in {year}, and lacks {missing.size:,} in all; choose "
            "`ages` and `years` that it has whole",
            "ages",
        )


def fit_lee_carter(observed: FitTable) -> ModelFit:
    """By a Newton step in a, k and b in turn (Brouhns, Denuit and Vermunt), from the singular vectors."""
    deaths, exposure = observed["deaths"], observed["exposure"]
    crude = np.log(np.maximum(deaths, 0.5) / exposure)
    a = crude.mean(axis=1)
    left, sizes, right = np.linalg.svd(crude - a[:, None], full_matrices=False)
    b, k = left[:, 0], sizes[0] * right[0]

    def expected() -> Array:
        return np.asarray(exposure * np.exp(a[:, None] + np.outer(b, k)))

    converged = False
    for _ in range(_MOST_ROUNDS):
        before = expected()
        a = a + np.log(deaths.sum(axis=1) / before.sum(axis=1))
        k = k + b @ (deaths - expected()) / (b**2 @ expected())
        b = b + (deaths - expected()) @ k / (expected() @ k**2)
        if converged := bool(np.abs(np.log(expected() / before)).max() < _SETTLED):
            break
    if not abs(b.sum()) > 0.1 * np.abs(b).sum():
        raise InputError(
            "death rates at these ages share no trend, so Lee-Carter has none to give", "history"
        )
    a, b, k = a + b * k.mean(), b / b.sum(), (k - k.mean()) * b.sum()
    fitted = expected()
    quality = {
        "cells": deaths.size,
        "poisson_log_likelihood": float(np.sum(xlogy(deaths, fitted) - fitted - gammaln(deaths + 1))),
        "dispersion": float(np.sum((deaths - fitted) ** 2 / fitted))
        / max(deaths.size - 2 * a.size - k.size + 2, 1),
    }
    tables: dict[str, FitTable] = {
        "years": {"year": observed["year"], "k": k},
        "ages": {"age": observed["age"], "a": a, "b": b},
    }
    return ModelFit("mortality", "lee_carter", "likelihood", _risks(k, b), converged, quality, tables)


def _risks(k: Array, b: Array) -> tuple[FittedParameter, ...]:
    steps, count = np.diff(k), k.size - 1
    drift, deviation = float(steps.mean()), float(steps.std(ddof=1))
    # The standard error of a standard deviation, as a share of it.
    share = 1 / math.sqrt(2 * (count - 1))

    move = float(b.mean()) * deviation
    derived = {
        "drift_error": move / math.sqrt(count),
        "one_year_level": move * count / (count + 1),
        "one_year_trend": move / (count + 1),
    }
    return (
        FittedParameter("drift", drift, deviation / math.sqrt(count), "fitted"),
        FittedParameter("step_deviation", deviation, deviation * share, "fitted"),
        FittedParameter("yearly_improvement", -float(b.mean()) * drift, derived["drift_error"], "derived"),
        *(FittedParameter(name, value, value * share, "derived") for name, value in derived.items()),
    )
