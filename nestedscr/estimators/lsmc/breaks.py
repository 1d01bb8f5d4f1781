"""A second opinion on the validated SCR, for a loss that bends or jumps close to it.

Validation fits a parabola to the proxy's errors, against the scenarios' distances from the quantile in normal
scores. A parabola smears a kink or a jump. So each is tried as a further term, at a few places.
"""

import math

import numpy as np

from nestedscr.estimators.intervals import Error
from nestedscr.numerics.arrays import Array

_PLACES = (-0.15, -0.06, -0.02, 0.0, 0.02, 0.06, 0.15)
_EITHER_SIDE = (-0.025, 0.025)
"""A break's place is known no better than this, so the quantile may lie on either side of a close one."""
_SHOWN = 2.5
"""Standard errors of the further term. A smooth loss passes it somewhere in about one run in ten."""


def broken_trend_scrs(quantile: float, scr: float, offsets: Array, gaps: Array) -> list[tuple[float, Error]]:
    """`quantile` is the proxy's and `scr` the validated one. `gaps` are revalued losses less the proxy's."""
    points, freedom = np.append(offsets, _EITHER_SIDE), offsets.size - 4
    parabola = np.vander(points, 3, increasing=True)
    kinks = [np.maximum(points - place, 0) for place in _PLACES]
    best_score, best = _SHOWN, None
    for term in (*kinks, *(np.sign(kink) for kink in kinks)):
        design, at_quantile = np.split(np.column_stack([parabola, term]), [offsets.size])
        solver = np.linalg.pinv(design)
        coefficients = solver @ gaps
        deviation = math.sqrt(np.sum((gaps - design @ coefficients) ** 2) / freedom)
        term_error = deviation * float(np.linalg.norm(solver[-1]))
        if abs(coefficients[-1]) > best_score * term_error > 0:
            best_score, best = abs(coefficients[-1]) / term_error, (at_quantile @ solver, deviation)
    if best is None:
        return []
    # What validation added for scatter may have been the break itself, so the SCR is tried without it too.
    for_scatter = scr - quantile - float(np.linalg.pinv(parabola[: offsets.size])[0] @ gaps)
    return [
        (quantile + float(weights @ gaps) + added, Error(best[1] * float(np.linalg.norm(weights)), freedom))
        for weights in best[0]
        for added in (0.0, for_scatter)
    ]
