"""Roots of covariance matrices, which may be singular, and the nearest valid correlations."""

import numpy as np
from numpy.typing import NDArray

from nestedscr.numerics.arrays import Array

# Rounding gives a singular correlation matrix eigenvalues of about this size, on either side of 0.
_ROUNDING = 1e-12


def is_positive_semi_definite(matrix: Array) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= -_ROUNDING * len(matrix))


def unit_vectors(correlations: Array) -> Array:
    """A row for each variable, whose products with each other are the correlations."""
    values, vectors = np.linalg.eigh(correlations)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)))


def gram_root(vectors: Array) -> Array:
    """A lower triangular root of `vectors @ vectors.T`.

    QR gives it without forming that product, and needs no special case where the product is singular.
    """
    lower = np.asarray(np.linalg.qr(vectors.T, mode="r")).T
    return np.asarray(lower * np.where(np.diag(lower) < 0, -1, 1))


def triangular_root(correlations: Array) -> Array:
    return gram_root(unit_vectors(correlations))


def nearest_correlations(matrix: Array, free: NDArray[np.bool_], floor: float, rounds: int) -> Array:
    """The nearest matrix whose eigenvalues reach `floor`, changing only the `free` entries.

    These are Higham's (2002) alternating projections. The caller checks the result, since there may be no
    such matrix, or the rounds may not suffice.
    """
    found, correction = matrix, np.zeros_like(matrix)
    for _ in range(rounds):
        values, vectors = np.linalg.eigh(found - correction)
        valid = (vectors * np.maximum(values, floor)) @ vectors.T
        correction = valid - (found - correction)
        found = np.where(free, valid, matrix)
        if np.abs(found - valid).max() < floor / 100:
            break
    return found
