"""How the risks' scores depend on each other beyond their correlations, in the real-world year."""

from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import chdtri, gammaincinv, ndtr, ndtri, stdtr

from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.kernels import kernel
from nestedscr.numerics.vector_maths import log32
from nestedscr.parameters import Number, Parameters

# Both transforms are read off tables, since SciPy's functions would cost more than the rest of the year.
# This many points keep the error under 1e-5, which is about what float32 scores allow.
_POINTS = 8192
# No normal is drawn further out, even by an estimator that shifts its scenarios into the tail.
_LARGEST_NORMAL = 12.0
# The table of Student variables t is even in log(1 + |t|), up to this.
_LARGEST_LOG = 24.0


class GaussianCopula(Parameters):
    """The scores are jointly normal. This is the default."""

    model: Literal["gaussian"] = "gaussian"


class StudentCopula(Parameters):
    """Extreme moves of different risks tend to come together. Each risk's own distribution stays as it is."""

    model: Literal["student_t"] = "student_t"
    degrees_of_freedom: Annotated[Number, Field(ge=1, le=1000)]
    """The fewer, the more often extremes come together."""

    def join_tails(self, scores: Draws, normal: Draws) -> None:
        """Turn correlated scores Z into Phi^-1(T_n(Z / sqrt(C / n))), in place.

        The chi-squared variable C is a falling function of `normal`, so that a scenario stays a column of
        independent normals, and a high one means a wild year.
        """
        _join_tails(scores, normal, *_tables(self.degrees_of_freedom))


Copula = Annotated[GaussianCopula | StudentCopula, Field(discriminator="model")]


@lru_cache(maxsize=8)
def _tables(freedom: float) -> tuple[Array, Array]:
    """log sqrt(n / C) by the normal, and the size of a score by log(1 + |t|)."""
    normals = np.linspace(-_LARGEST_NORMAL, _LARGEST_NORMAL, _POINTS + 1)
    # Each tail is inverted from its own small probability, which keeps its digits.
    tails = ndtr(-np.abs(normals))
    chi_squared = np.where(normals > 0, 2 * gammaincinv(freedom / 2, tails), chdtri(freedom, tails))
    students = np.expm1(np.linspace(0, _LARGEST_LOG, _POINTS + 1))
    return np.log(freedom / chi_squared) / 2, np.minimum(-ndtri(stdtr(freedom, -students)), _LARGEST_NORMAL)


@kernel
def _join_tails(scores: Draws, normal: Draws, log_scales: Array, sizes: Array) -> None:
    scales, places = np.empty(normal.size, np.float32), np.empty(normal.size, np.float32)
    last = _POINTS - 0.001
    for i in range(normal.size):
        place = min(max((normal[i] / _LARGEST_NORMAL + 1) * (_POINTS / 2), 0.0), last)
        at = int(place)
        scales[i] = np.exp(log_scales[at] + (place - at) * (log_scales[at + 1] - log_scales[at]))
    for row in range(scores.shape[0]):
        score = scores[row]
        for i in range(score.size):
            places[i] = log32(np.float32(1) + abs(score[i]) * scales[i])
        for i in range(score.size):
            place = min(max(places[i] * (_POINTS / _LARGEST_LOG), 0.0), last)
            at = int(place)
            score[i] = np.copysign(sizes[at] + (place - at) * (sizes[at + 1] - sizes[at]), score[i])
