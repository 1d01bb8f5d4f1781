"""The root of a function of one number. SciPy's solvers take longer to import than a small run takes."""

import math
from collections.abc import Callable

_ROUNDING = 4 * math.ulp(1.0)


def root_between(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """A point within `tolerance` of where `function`, whose sign differs at the two ends, changes sign.

    This is Chandrupatla's method: inverse quadratic interpolation through the last three points where
    that is monotonic, and bisection otherwise. The root always lies between `new` and `other`.
    """
    new, other = float(low), float(high)
    at_new, at_other = float(function(new)), float(function(other))
    if not min(at_new, at_other) <= 0 <= max(at_new, at_other):
        raise ValueError(f"the function has one sign at both {low} and {high}")
    share = 0.5
    while (
        at_new and at_other and abs(other - new) > (step := tolerance + _ROUNDING * max(abs(new), abs(other)))
    ):
        # Each point keeps its distance from both ends, so that the bracket closes.
        margin = 0.5 * step / abs(other - new)
        point = new + min(max(share, margin), 1 - margin) * (other - new)
        at_point = float(function(point))
        if (at_point > 0) != (at_new > 0):
            new, at_new, other, at_other = other, at_other, new, at_new
        old, at_old, new, at_new = new, at_new, point, at_point
        place, height = (new - other) / (old - other), (at_new - at_other) / (at_old - at_other)
        share = 0.5
        if 1 - math.sqrt(1 - place) < height < math.sqrt(place):
            share = at_new / (at_other - at_new) * at_old / (at_other - at_old)
            share += (old - new) / (other - new) * at_new / (at_old - at_new) * at_other / (at_old - at_other)
    return new if abs(at_new) < abs(at_other) else other
