"""The differences between two recalculations, and their standard errors."""

import math

import numpy as np

from nestedscr.numerics.ratios import solvency_ratio
from nestedscr.what_if.recalculation import Figures

Measured = tuple[float, float | None]
"""A change and its standard error."""


def error_of_scr_change(before: Figures, after: Figures) -> float | None:
    """Measured, where the estimator splits its error into sections that rest on the same random numbers.

    Otherwise it is that of independent estimates, which common random numbers can only improve on.
    """
    errors = before["scr_standard_error"], after["scr_standard_error"]
    if before["scr"] == after["scr"] and errors[0] == errors[1]:
        return 0.0
    first, second = before.get("sections"), after.get("sections")
    if first and second and len(first) == len(second):
        return float(np.std(np.subtract(second, first), ddof=1) / math.sqrt(len(first)))
    return None if None in errors else math.hypot(*errors)


def error_of_ratio(
    own_funds: float, own_funds_error: float | None, scr: float, scr_error: float | None
) -> float | None:
    """To first order, taking the two errors as independent."""
    ratio = solvency_ratio(own_funds, scr)
    if ratio is None or scr_error is None:
        return None
    return math.hypot(own_funds_error or 0.0, ratio * scr_error) / scr


def unpaired_own_funds_change(before: Figures, after: Figures) -> Measured:
    """Between two valuations that are not paired. Where own funds state no error, the SCR's includes it."""
    if before["own_funds"] == after["own_funds"]:
        return 0.0, 0.0
    errors = (
        each["scr_standard_error"] if (own := each["own_funds_standard_error"]) is None else own
        for each in (before, after)
    )
    return after["own_funds"] - before["own_funds"], together(*errors)


def ratio_change(
    before: tuple[float, float],
    after: tuple[float, float],
    own_funds_error: float | None,
    scr_error: float | None,
) -> tuple[float | None, float | None]:
    old, new = solvency_ratio(*before), solvency_ratio(*after)
    if old is None or new is None:
        return None, None
    error = together(own_funds_error, None if scr_error is None else new * scr_error)
    return new - old, None if error is None else error / after[1]


def together(*errors: float | None) -> float | None:
    """The error of a sum of independent parts, unless one of theirs is unknown."""
    return None if None in errors else math.hypot(*filter(None, errors))
