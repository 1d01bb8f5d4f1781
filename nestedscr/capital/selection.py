"""Which policies a life stress hits: those whose provisions it raises."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from nestedscr.capital.revaluation import Revaluer, more_paths
from nestedscr.capital.stresses import Chosen
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.breakdown import PresentValue
from nestedscr.simulation.projection import Projection

_ROUNDING = 1e-12
# A wrong choice is a bias, which no standard error shows, so it gets only this share of the tolerance.
_CARE = 0.1


@dataclass(frozen=True)
class Selection:
    chosen: Chosen
    rises: Array
    """Of each policy's provision, when all are stressed."""
    errors: Array
    doubt: float
    """How much of the charge is expected to be lost by putting policies on the wrong side."""


def select(
    revaluer: Revaluer, stressed: Projection, exposed: Chosen | bool, tolerance: float, small: float
) -> Selection:
    """Among the `exposed` policies. A charge under `small` gets the care of one of that size.

    The paths are not those of the charge, so noise that picks a policy cannot also count as its loss.
    """
    paths, most = revaluer.sizes_by_policy
    while True:
        before = revaluer.provisions(paths)
        rises = revaluer.provisions(paths, stressed) - before
        chosen = exposed & (rises.mean > _ROUNDING * np.abs(before.mean))
        doubt = _doubt(rises, exposed)
        allowed = _CARE * tolerance * max(float(rises.mean[chosen].sum()), small)
        if doubt <= allowed or paths >= most or allowed == 0:
            return Selection(chosen, rises.mean, rises.standard_error, doubt)
        # The doubt falls with the square of the errors.
        paths = more_paths(paths, math.sqrt(doubt / allowed), most)


def _doubt(rises: PresentValue, exposed: Chosen | bool) -> float:
    """The sum over policies of the expected size of a true rise that has the other sign."""
    noisy = exposed & (rises.standard_error > 0)
    errors = rises.standard_error[noisy]
    scores = np.minimum(np.abs(rises.mean[noisy]) / errors, 40)
    return float(errors @ (np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi) - scores * ndtr(-scores)))
