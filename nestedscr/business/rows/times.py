"""A file's ages, terms and durations, in the whole years by which the model moves."""

import math

import numpy as np

from nestedscr.business.rows.keys import YEARS_LEFT
from nestedscr.inputs.by_age import OLDEST_AGE
from nestedscr.inputs.tables.periods import PERIODS_A_YEAR, Period, period_named
from nestedscr.numerics.arrays import Array

_PERIODS_A_YEAR: dict[Period, float] = {**PERIODS_A_YEAR, "weeks": 365.25 / 7, "days": 365.25}
"""Over a policy's life the leap days add up."""
_TINY = 1e-9


def usual_period(heading: str, scale: float) -> Period:
    """A `scale` of 0.25 under a heading that names quarters has already made them years."""
    period = period_named(heading)
    return "years" if math.isclose(scale * _PERIODS_A_YEAR[period], 1, rel_tol=0.05) else period


def could_be_years(ages: Array) -> bool:
    """Judged by most of them, so that one slip of the hand does not decide."""
    known = ages[~np.isnan(ages)]
    return bool(known.size and np.median(known) <= OLDEST_AGE)


def exact_years(numbers: Array, period: Period) -> Array:
    return numbers / _PERIODS_A_YEAR[period]


def whole_years(name: str, exact: Array, period: Period) -> Array:
    """Shorter periods, and a duration's fraction, go to the nearest year."""
    if period == "years" and name != "duration":
        return exact
    return np.where(exact <= 0, exact, np.maximum(np.floor(exact + 0.5), 1.0 if name in YEARS_LEFT else 0.0))


def reconciled(term: Array, duration: Array, exact_term: Array, exact_duration: Array) -> tuple[Array, Array]:
    """The original term and the duration, such that the years between them are rounded only once.

    A policy with any time left keeps a year, and one with none keeps none.
    """
    is_known = np.isfinite(term) & np.isfinite(duration)
    left, exact = (np.where(is_known, years, 1.0) for years in (term - duration, exact_term - exact_duration))
    left = np.where(np.abs(left - exact) > 0.5 + _TINY, np.floor(exact + 0.5), left)
    in_last_months = (exact > _TINY) & (left < 1)
    duration = duration - (in_last_months & (duration > exact_duration))
    left = np.where(exact > _TINY, np.maximum(left, 1), 0)
    return np.where(is_known, duration + left, term), duration
