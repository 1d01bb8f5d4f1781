"""Which combinations of a path's draws get the first, and best, Sobol' dimensions."""

import numpy as np

from nestedscr.numerics.arrays import Draws
from nestedscr.numerics.sobol import MAX_DIMENSIONS
from nestedscr.simulation.noise import Shape

_FADE = 0.3


def brownian_directions(shape: Shape) -> Draws:
    """The principal components of each lead draw's running sum, largest first, favouring earlier draws."""
    years = np.arange(shape.years)
    angles = (2 * years + 1) * np.pi / (2 * shape.years + 1)
    waves = np.cos(np.outer(years + 0.5, angles)) * 2 / np.sqrt(2 * shape.years + 1)
    importance = np.kron(1 / np.sin(angles / 2) ** 2, _FADE ** np.arange(shape.lead_draws))
    best = np.argsort(-importance, kind="stable")[:MAX_DIMENSIONS]
    return np.ascontiguousarray(np.kron(waves, np.eye(shape.lead_draws))[:, best], dtype=np.float32)
