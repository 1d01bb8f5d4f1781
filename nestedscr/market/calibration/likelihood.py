"""Maximum likelihood within bounds, with standard errors from the curvature at the maximum."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from nestedscr.market.calibration.fits import FittedParameter, Unknown, Values, estimates_of
from nestedscr.numerics.arrays import Array

_IMPOSSIBLE = 1e15
"""The cost of parameters that have no likelihood. It is finite, as the searches take differences."""
_GAIN_LEFT = 0.01
"""A fit has converged if a Newton step would add less than this to the log-likelihood."""
_INTERVAL_SCORE = 1.96
"""The standard errors from an estimate to either end of its 95% interval."""
_MOST_WIDENING = 10
"""A flat profile would otherwise give an endless standard error."""


@dataclass(frozen=True)
class Maximum:
    values: dict[str, float]
    estimates: tuple[FittedParameter, ...]
    log_likelihood: float
    converged: bool
    inner: tuple[str, ...]
    """The parameters that are neither fixed nor on a bound."""
    covariance: Array | None

    def derived(self, name: str, formula: Callable[[Values], float]) -> FittedParameter:
        """A function of the parameters, with its standard error by the delta method."""
        value = formula(self.values)
        if self.covariance is None or not self.inner:
            return FittedParameter(name, value, None, "derived")
        steps = 1e-7 * np.sqrt(np.diag(self.covariance))
        moved = [
            self.values | {key: self.values[key] + step} for key, step in zip(self.inner, steps, strict=True)
        ]
        slopes = (np.array([formula(values) for values in moved]) - value) / steps
        return FittedParameter(name, value, math.sqrt(max(slopes @ self.covariance @ slopes, 0)), "derived")


def maximise(
    log_likelihood: Callable[[Values], float],
    unknowns: Mapping[str, Unknown],
    starts: Sequence[Values],
    fixed: Values,
    skewed: Sequence[str] = (),
) -> Maximum:
    """The standard errors of `skewed` parameters follow the flatter side of their profile likelihood."""

    def cost_of(names: Sequence[str], others: Values) -> Callable[[Array], float]:
        scales = np.array([unknowns[name].scale for name in names])

        def cost(point: Array) -> float:
            with np.errstate(all="ignore"):
                value = -log_likelihood({**others, **dict(zip(names, point * scales, strict=True))})
            return value if math.isfinite(value) else _IMPOSSIBLE

        return cost

    def scaled(names: Sequence[str], values: Values) -> Array:
        return np.array([unknowns[name].clip(values[name]) / unknowns[name].scale for name in names])

    def bounds_of(names: Sequence[str]) -> Array:
        return np.array([np.array(unknowns[name][:2]) / unknowns[name].scale for name in names]).reshape(
            -1, 2
        )

    free = [name for name in unknowns if name not in fixed]
    point, cost, converged = _search(
        cost_of(free, fixed), [scaled(free, start) for start in starts], bounds_of(free)
    )
    values = {
        name: unknowns[name].clip(x * unknowns[name].scale) for name, x in zip(free, point, strict=True)
    }
    values |= fixed
    inner = tuple(name for name in free if not unknowns[name].is_on_bound(values[name]))
    slope, curvature = _derivatives(cost_of(inner, values), scaled(inner, values), bounds_of(inner))
    covariance, errors = None, {}
    if inner and np.linalg.eigvalsh(curvature)[0] > 0:
        inverse, scales = np.linalg.inv(curvature), np.array([unknowns[name].scale for name in inner])
        converged = converged and float(slope @ inverse @ slope) / 2 < _GAIN_LEFT
        peak = (cost_of(inner, values), scaled(inner, values), bounds_of(inner), inverse.astype(float))
        widths = np.array([_widening(*peak, at) if name in skewed else 1 for at, name in enumerate(inner)])
        covariance = inverse * np.outer(scales * widths, scales * widths)
        errors = dict(zip(inner, np.sqrt(np.diag(covariance)).tolist(), strict=True))
    elif inner and len(inner) == len(free):
        # No bound explains a flat or hollow likelihood, so this is no maximum.
        converged = False
    estimates = estimates_of(values, errors, unknowns, fixed)
    return Maximum(values, estimates, -cost, bool(converged and cost < _IMPOSSIBLE), inner, covariance)


def _search(cost: Callable[[Array], float], starts: list[Array], bounds: Array) -> tuple[Array, float, bool]:
    """A quick gradient search from each start; then the simplex, which is not misled by rounding."""
    from scipy.optimize import minimize

    if not bounds.size:
        return starts[0], cost(starts[0]), True
    found = [
        minimize(cost, start, method="L-BFGS-B", bounds=bounds, options={"maxfun": 400}) for start in starts
    ]
    best = min(found, key=lambda result: result.fun)
    options = {
        "xatol": 1e-6,
        "fatol": 1e-7,
        "maxfev": max(3000, 300 * len(bounds) ** 2),
        "adaptive": len(bounds) > 4,
    }
    best = minimize(cost, best.x, method="Nelder-Mead", bounds=bounds, options=options)
    return best.x, float(best.fun), bool(best.success)


def _widening(
    cost: Callable[[Array], float], point: Array, bounds: Array, covariance: Array, at: int
) -> float:
    """How much more slowly the likelihood falls than its curvature says, at either end of a 95% interval."""
    from scipy.optimize import minimize

    error, least, widening = math.sqrt(covariance[at, at]), cost(point), 1.0
    for side in (-_INTERVAL_SCORE, _INTERVAL_SCORE):
        start = np.clip(point + side * covariance[at] / error, *bounds.T)
        held = bounds.copy()
        held[at] = start[at]
        found = minimize(cost, start, method="L-BFGS-B", bounds=held, options={"maxfun": 200})
        fall = math.sqrt(2 * max(found.fun - least, 1e-12))
        widening = max(widening, abs(start[at] - point[at]) / error / fall)
    return min(widening, _MOST_WIDENING)


def _derivatives(cost: Callable[[Array], float], point: Array, bounds: Array) -> tuple[Array, Array]:
    """Central differences over about a fiftieth of a standard error, where rounding and skew are small."""
    centre = cost(point)
    room = np.minimum(point - bounds[:, 0], bounds[:, 1] - point) / 2
    steps = np.minimum(1e-3, room)
    for _ in range(3):
        bends = np.array([cost(point + move) + cost(point - move) - 2 * centre for move in np.diag(steps)])
        steps = np.minimum(steps * np.clip(0.02 / np.sqrt(np.maximum(bends, 1e-300)), 0.01, 30), room)
    moves = np.diag(steps)
    up, down = (np.array([cost(point + sign * move) for move in moves]) for sign in (1, -1))
    curvature = np.diag(up + down - 2 * centre)
    for i, j in combinations(range(point.size), 2):
        corners = (a * b * cost(point + a * moves[i] + b * moves[j]) for a in (1, -1) for b in (1, -1))
        curvature[i, j] = curvature[j, i] = sum(corners) / 4
    return (up - down) / (2 * steps), curvature / np.outer(steps, steps)
