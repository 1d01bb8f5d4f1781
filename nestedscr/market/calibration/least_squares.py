"""Least squares within bounds, from several starts, with standard errors as for independent misses."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from nestedscr.market.calibration.fits import FittedParameter, Unknown, Values, estimates_of
from nestedscr.numerics.arrays import Array

# Beyond this condition number the data do not tell the parameters apart, and errors would be rounding.
_MOST_CONDITION = 1e7
# A survey only has to find the right valley. Its steps are in units of each parameter's scale.
_SURVEY_ROUNDS, _SURVEY_GAIN, _SURVEY_STEP = 120, 1e-7, 1e-6


def minimise_squares(
    misses: Callable[[Values], Array],
    unknowns: Mapping[str, Unknown],
    starts: Sequence[Values],
    fixed: Values,
    tolerance: float = 1e-13,
) -> tuple[tuple[FittedParameter, ...], bool]:
    """The estimates, and whether the search ended with a step that gained less than the share `tolerance`."""
    from scipy.optimize import least_squares

    free = [name for name in unknowns if name not in fixed]
    if not free:
        return estimates_of(fixed, {}, unknowns, fixed), True
    low, high, scale = np.array([unknowns[name] for name in free]).T

    def values_at(point: Array) -> dict[str, float]:
        return {**fixed, **dict(zip(free, point.tolist(), strict=True))}

    def search(start: Values) -> tuple[float, Array, Array, bool]:
        point = np.clip([start[name] for name in free], low + 1e-3 * scale, high - 1e-3 * scale)
        limits = {"ftol": tolerance, "xtol": 1e-13, "gtol": 1e-15, "max_nfev": 400}
        # One-sided differences take half the time, and are good to about eight digits.
        slopes = "2-point" if tolerance >= 1e-8 else "3-point"
        found = least_squares(
            lambda point: misses(values_at(point)), point, slopes, (low, high), x_scale=scale, **limits
        )
        return 2 * found.cost, found.x, found.jac, found.success

    squares, point, slopes, converged = min(map(search, starts), key=lambda found: found[0])
    # Prices depend on a volatility's square, so the search only creeps towards a volatility of 0.
    for index in range(point.size):
        on_bound = np.where(np.arange(point.size) == index, low, point)
        if np.sum(misses(values_at(on_bound)) ** 2) <= squares * (1 + 1e-6):
            point = on_bound
    values, errors = values_at(point), {}
    inner = [index for index, name in enumerate(free) if not unknowns[name].is_on_bound(values[name])]
    slopes, freedom = slopes[:, inner] * scale[inner], len(slopes) - len(inner)
    if inner and freedom >= 1 and np.linalg.cond(slopes) <= _MOST_CONDITION:
        sizes = np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)) * squares / freedom) * scale[inner]
        errors = {free[index]: float(error) for index, error in zip(inner, sizes, strict=True)}
    return estimates_of(values, errors, unknowns, fixed), converged


def survey(misses: Callable[[Array], Array], starts: Array, unknowns: Sequence[Unknown]) -> Array:
    """The best point that Levenberg-Marquardt steps reach from any of the starts, which have a row each.

    All starts and all differences go through `misses` as one array, so that many starts cost about as much as
    one. SciPy's solvers take them one at a time. A parameter whose bounds are equal is held.
    """
    low, high, scale = np.array(unknowns).T
    nudges = np.vstack([np.zeros(scale.size), np.diag(_SURVEY_STEP * scale)])

    def look(points: Array) -> tuple[Array, Array, Array]:
        found = misses(points[:, None] + nudges)
        here, slopes = found[:, 0], (found[:, 1:] - found[:, :1]) / _SURVEY_STEP
        return (here**2).sum(axis=1), (slopes @ here[..., None])[..., 0], slopes @ slopes.transpose(0, 2, 1)

    points, damping = np.clip(starts, low, high), np.full(len(starts), 1e-2)
    squares, gradients, curvatures = look(points)
    for _ in range(_SURVEY_ROUNDS):
        free = np.where(gradients > 0, points > low, points < high)
        systems = curvatures * (free[:, None] & free[..., None]) + damping[:, None, None] * np.eye(scale.size)
        steps = np.linalg.solve(systems, -(gradients * free)[..., None])[..., 0]
        tried = np.clip(points + steps * scale, low, high)
        seen = look(tried)
        gains = squares - seen[0]
        for kept, new in zip((points, squares, gradients, curvatures), (tried, *seen), strict=True):
            kept[gains > 0] = new[gains > 0]
        damping = np.clip(damping * np.where(gains > 0, 0.3, 2), 1e-12, None)
        if (np.abs(gains) <= _SURVEY_GAIN * squares).all():
            break
    return np.asarray(points[np.argmin(squares)])
