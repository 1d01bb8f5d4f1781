"""Which policies a life stress hits: those whose provisions it raises."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from nestedscr.capital.revaluation import Revaluer
from nestedscr.capital.stresses import Chosen
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.breakdown import PresentValue
from nestedscr.simulation.projection import Projection

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Selection:
    chosen: Chosen
    rises: Array
    """Of each policy's provision, when all are stressed."""
    errors: Array
    doubt: float
    """How much of the charge is expected to be lost by putting policies on the wrong side."""


def select(revaluer: Revaluer, stressed: Projection, tolerance: float, small: float) -> Selection | None:
    """None for a business that gives no flows by policy. A charge under `small` gets the care of `small`.

    The paths are not those of the charge, so noise that picks a policy cannot also count as its loss.
    """
    paths = revaluer.first_paths
    while (rises := revaluer.rises(stressed, paths)) is not None:
        provisions = revaluer.base(paths, by_policy=True).policies
        assert provisions is not None
        chosen = rises.mean > _ROUNDING * np.abs(provisions.mean)
        doubt, allowed = _doubt(rises), tolerance * max(float(rises.mean[chosen].sum()), small)
        if doubt <= allowed or paths >= revaluer.most_paths or allowed == 0:
            return Selection(chosen, rises.mean, rises.standard_error, doubt)
        paths = revaluer.more_paths(paths, doubt / allowed)
    return None


def _doubt(rises: PresentValue) -> float:
    """The sum over policies of the expected size of a true rise that has the other sign."""
    noisy = rises.standard_error > 0
    errors = rises.standard_error[noisy]
    scores = np.minimum(np.abs(rises.mean[noisy]) / errors, 40)
    return float(errors @ (np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi) - scores * ndtr(-scores)))
