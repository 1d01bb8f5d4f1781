"""Gauss-Legendre quadrature over whole years."""

import math

import numpy as np

from nestedscr.numerics.arrays import Array

# Enough to integrate exp(-speed t) over a year to rounding error, at the highest speed that we allow.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def gauss_legendre(years: float) -> tuple[Array, Array]:
    """The times and the weights of an integral from 0 to `years`."""
    panels = max(math.ceil(years), 1)
    width = years / panels
    times = (np.arange(panels)[:, None] + (_NODES + 1) / 2) * width
    return times.ravel(), np.tile(_WEIGHTS * width / 2, panels)
