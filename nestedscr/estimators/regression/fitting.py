"""Weighted least squares on given terms, by a QR decomposition that takes the points a block at a time."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import norm, solve_triangular
from scipy.linalg.lapack import dgeqrt

from nestedscr.errors import InputError
from nestedscr.estimators.regression.proxy import Proxy, ProxyFit
from nestedscr.estimators.regression.terms import CONSTANT, Features, Program, Term, point_count
from nestedscr.numerics.arrays import Array

_COLLINEAR = 1e-7
"""A term is dropped when earlier ones leave less than this share of its standard deviation."""
_ROUNDING = 1e-12
"""A term whose spread is less than this share of its size is constant but for rounding."""
_LARGEST = 1e150
"""The square of a larger value would overflow."""


def root_weights(values: Array, weights: Array | None) -> Array:
    """The square roots of weights scaled to a mean of 1."""
    if values.size == 0 or not np.isfinite(values).all():
        raise ValueError("a regression needs some values, all finite")
    if weights is None:
        return np.ones(values.size)
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise ValueError("weights must be finite, none negative and some positive")
    return np.asarray(np.sqrt(weights / weights.mean()))


def fit_basis(
    features: Features, values: Array, terms: Sequence[Term], weights: Array | None = None
) -> ProxyFit:
    """Fit a constant and `terms`, less those that are constant or collinear with earlier ones.

    A term that overflows or is undefined at some point raises InputError.
    """
    roots = root_weights(values, weights)
    terms = [CONSTANT, *terms]
    # Taking one value from all keeps the fit of constant values exact.
    origin = float(values[roots.argmax()])
    triangle = _triangle(features, values - origin, roots, terms)
    kept, dropped = _independent(triangle, terms)
    size = len(kept)
    triangle = _reduce(triangle[:, [*kept, -1]].T)
    coefficients = solve_triangular(triangle[:size, :size], triangle[:size, size])
    coefficients[0] += origin
    coefficients.setflags(write=False)
    proxy = Proxy(tuple(terms[place] for place in kept), coefficients)
    inverse = solve_triangular(triangle[:size, :size], np.eye(size))
    residuals, leverages, products = np.empty(values.size), np.empty(values.size), np.zeros((size, size))
    for part, rows in Program(proxy.terms).blocks(features, values.size):
        residuals[part] = values[part] - coefficients @ rows
        rows = inverse.T @ rows * roots[part]
        leverages[part] = np.einsum("ij,ij->j", rows, rows)
        # A residual is smaller than its value's error, the more so the more the point pulls the fit.
        rows *= residuals[part] * roots[part] / np.sqrt(np.maximum(1 - leverages[part], 1e-8))
        products += rows @ rows.T
    variances, axes = np.linalg.eigh(products)
    return ProxyFit(
        proxy, inverse @ (axes * np.sqrt(np.maximum(variances, 0))), residuals, leverages, dropped
    )


def refuse_unusable(proxy: Proxy, features: Features, values: Array) -> None:
    """Raise InputError, naming the term at fault, unless the proxy's `values` at these points are usable."""
    if values.size and not -_LARGEST < values.min() <= values.max() < _LARGEST:
        point = int(np.argmin(np.abs(values) < _LARGEST))
        there = {name: column[point : point + 1] for name, column in features.items()}
        with np.errstate(all="ignore"):
            parts = (proxy.design(there) * proxy.coefficients * len(proxy.terms)).T
        raise InputError(str(_unusable(there, proxy.terms, slice(0, 1), parts)), key="basis")


def check_terms(features: Features, terms: Sequence[Term]) -> None:
    """Raise InputError for a term that overflows or is undefined at one of these points."""
    ones = np.ones(point_count(features))
    _triangle(features, ones, ones, [CONSTANT, *terms])


def redundant_terms(features: Features, roots: Array, terms: Sequence[Term]) -> dict[str, str]:
    """What `fit_basis` would drop, and why."""
    terms = [CONSTANT, *terms]
    return _independent(_triangle(features, roots, roots, terms), terms)[1]


def _triangle(features: Features, values: Array, roots: Array, terms: Sequence[Term]) -> Array:
    """R of the weighted design, with the values as its last column."""
    size = len(terms) + 1
    triangle = np.zeros((size, size))
    for part, rows in Program(terms).blocks(features, values.size):
        if not -_LARGEST < rows.min() <= rows.max() < _LARGEST:
            raise _unusable(features, terms, part, rows)
        stack = np.empty((size, size + rows.shape[1]))
        stack[:, :size] = triangle.T
        np.multiply(rows, roots[part], out=stack[:-1, size:])
        stack[-1, size:] = values[part] * roots[part]
        triangle = _reduce(stack)
    return triangle


def _reduce(columns: Array) -> Array:
    """R of the matrix with these rows as columns. The recursive QR is LAPACK's fastest for a tall one."""
    size = len(columns)
    return np.asarray(np.triu(dgeqrt(min(size, 16), columns.T, overwrite_a=True)[0][:size]))


def _unusable(features: Features, terms: Sequence[Term], part: slice, rows: Array) -> InputError:
    place, point = np.argwhere(~(np.abs(rows) < _LARGEST))[0]
    term = terms[place]
    fault = "is undefined" if np.isnan(rows[place, point]) else "overflows"
    where = " and ".join(f"{name} is {features[name][part][point]:.6g}" for name in term.names)
    return InputError(
        f"the term {term.text!r} {fault}{' where ' if where else ''}{where}; rescale it or leave it out",
        key=("basis", int(place) - 1),
    )


def _independent(triangle: Array, terms: Sequence[Term]) -> tuple[list[int], dict[str, str]]:
    kept, dropped = [0], {}
    basis = np.eye(len(triangle))[:, :1]
    for place, term in enumerate(terms[1:], 1):
        rest = column = triangle[:, place]
        for _ in range(2):  # Once leaves rounding errors as large as what is looked for.
            rest = rest - basis @ (basis.T @ rest)
        spread, noise = norm(column[1:]), max(_ROUNDING * norm(column), 1 / _LARGEST)
        if spread <= noise:
            dropped[term.text] = "is constant"
        elif norm(rest) <= max(_COLLINEAR * spread, noise):
            dropped[term.text] = "is collinear with earlier terms"
        else:
            kept.append(place)
            basis = np.column_stack([basis, rest / norm(rest)])
    return kept, dropped
