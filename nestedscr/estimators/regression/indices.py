"""A few combinations of many features that explain most of the values, for a proxy to be fitted on.

With a hundred risks there are too many monomials to choose among, and each explains too little to be chosen.
So the values are first fitted as a'x + x'Bx. The proxy then bends that sum, its linear part, and the
directions in which it curves most.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nestedscr.estimators.regression.terms import Features
from nestedscr.numerics.arrays import Array

_PASSES = 5
"""Each pass lowers the residuals, which lets the next see weaker pairs."""
_NEW_PAIRS = 80
"""In one pass. Most are dropped again, and the cost of a fit grows as the square of its terms."""
_PROPOSED_PAIR, _CLEAR_PAIR = 2.5, 3.3
"""In standard errors. Chance gives the second to about five of the 5,000 pairs of a hundred risks."""
_MOST_DIRECTIONS, _CLEAR_DIRECTION = 2, 2.3
_POINTS_PER_WEIGHT = 4
"""With fewer, a fit would mostly learn the noise."""
_CURVED_DIRECTIONS = 2
_COLLINEAR = 1e-9
"""A direction with less than this share of the largest variance is rounding error."""
_FARTHEST = 5.0
"""In standard deviations. A skewed risk is held within this in B, so that its square cannot run wild."""


@dataclass(frozen=True, eq=False)
class RiskIndices:
    """Weights on standardised features. The first of these, as many as B has rows, are the curved ones."""

    names: tuple[str, ...]
    centres: Array
    spreads: Array
    linear: Array
    """a."""
    quadratic: Array
    """B."""
    directions: Array
    """A row for each direction in which B curves most."""

    def __call__(self, features: Features) -> dict[str, Array]:
        rows = (np.array([features[name] for name in self.names]) - self.centres) / self.spreads
        linear, curved = self.linear @ rows, _held_in(rows[: len(self.quadratic)])
        return {
            "index": linear + _form(self.quadratic, curved),
            "linear_index": linear,
            **{f"curved_index_{number}": row for number, row in enumerate(self.directions @ curved, 1)},
        }


def fit_indices(features: Features, curved: Sequence[str], values: Array) -> RiskIndices:
    """All features enter a, and the `curved` ones B as well. Constant features are left out."""
    curved = [name for name in curved if np.ptp(features[name]) > 0]
    names = (*curved, *(name for name in features if name not in curved and np.ptp(features[name]) > 0))
    rows = np.array([features[name] for name in names])
    centres, spreads = rows.mean(axis=1, keepdims=True), rows.std(axis=1, keepdims=True)
    rows = (rows - centres) / spreads
    points, to_white = _held_in(rows[: len(curved)]), _whitening(rows)
    white, curved_to_white = to_white @ rows, _whitening(points)
    values = values - values.mean()
    search = _CurvatureSearch(white, points, curved_to_white, values)
    for _ in range(_PASSES):
        search.propose()
        search.refit()
    quadratic = search.quadratic()
    linear = to_white.T @ (white @ (values - _form(quadratic, points))) / values.size
    from_white = np.linalg.pinv(curved_to_white)
    _, axes = _strongest(from_white.T @ quadratic @ from_white, _CURVED_DIRECTIONS)
    return RiskIndices(names, centres, spreads, linear, quadratic, axes @ curved_to_white)


class _CurvatureSearch:
    """B as some pairs of features plus a few directions. A hundred risks have too many pairs to fit them all.

    For independent normal z, B is half the mean of value x zz' (Stein's lemma). On the residuals, that rough
    but cheap estimate proposes pairs and directions. Least squares then sizes them, and drops the weak pairs.
    """

    def __init__(self, white: Array, points: Array, to_white: Array, values: Array) -> None:
        self.white, self.points, self.to_white = white, points, to_white
        self.white_points = to_white @ points
        self.values = self.residuals = self._less_linear_part(values)
        self.pairs, self.pair_sizes = np.zeros((2, 0), np.int64), np.zeros(0)
        self.directions = np.zeros((0, len(to_white)))
        self.directed = np.zeros((len(to_white), len(to_white)))
        """The directions' part of B, in uncorrelated coordinates."""
        self.room = values.size // _POINTS_PER_WEIGHT - len(white)

    def propose(self) -> None:
        count, size = self.residuals.size, len(self.to_white)
        rough = (self.white_points * self.residuals) @ self.white_points.T / (2 * count)
        noise = self.residuals.std() / (2 * math.sqrt(count))
        most = min(_MOST_DIRECTIONS, max(self.room // (2 * size), 0))
        curvatures, axes = _strongest(self.directed + rough, most)
        # Noise alone spreads the eigenvalues up to twice this root (Wigner's semicircle law).
        self.directions = axes[np.abs(curvatures) > _CLEAR_DIRECTION * noise * math.sqrt(size)]

        lengths = np.linalg.norm(self.to_white, axis=0)
        clarity = np.triu(np.abs(self.to_white.T @ rough @ self.to_white) / np.outer(lengths, lengths))
        clarity[*self.pairs] = 0
        wanted = min(_NEW_PAIRS, max(self.room - self.directions.size - self.pairs.shape[1], 0))
        best = np.argsort(-clarity, axis=None, kind="stable")[:wanted]
        best = best[clarity.flat[best] > _PROPOSED_PAIR * noise]
        self.pairs = np.hstack([self.pairs, np.unravel_index(best, clarity.shape)])

    def refit(self) -> None:
        """Each direction enters times every feature, which also turns it toward the true one
        (Gauss-Newton)."""
        along = (self.directions @ self.white_points)[:, None] * self.white_points
        pairs, count = self.pairs.shape[1], self.values.size
        design = np.vstack(
            [self.points[self.pairs[0]] * self.points[self.pairs[1]], along.reshape(-1, count)]
        )
        design = self._less_linear_part(design)
        # Two directions share their product, so a trace of ridge keeps the equations solvable.
        products = design @ design.T + _COLLINEAR * 1e3 * count * np.eye(len(design))
        inverse, with_values = np.linalg.inv(products), design @ self.values
        sizes = inverse @ with_values
        variance = np.sum((self.values - sizes @ design) ** 2) / max(count - len(design) - len(self.white), 1)
        is_kept = sizes**2 > _CLEAR_PAIR**2 * variance * inverse.diagonal()
        is_kept[pairs:] = True
        sizes = np.linalg.solve(products[np.ix_(is_kept, is_kept)], with_values[is_kept])
        self.residuals = self.values - sizes @ design[is_kept]
        self.pairs = self.pairs[:, is_kept[:pairs]]
        self.pair_sizes, turns = np.split(sizes, [self.pairs.shape[1]])
        directed = self.directions.T @ turns.reshape(self.directions.shape)
        self.directed = (directed + directed.T) / 2

    def quadratic(self) -> Array:
        matrix = self.to_white.T @ self.directed @ self.to_white
        matrix[*self.pairs] += self.pair_sizes
        return np.asarray((matrix + matrix.T) / 2)

    def _less_linear_part(self, series: Array) -> Array:
        series = series - series.mean(axis=-1, keepdims=True)
        return np.asarray(series - series @ self.white.T @ self.white / self.white.shape[1])


def _strongest(matrix: Array, count: int) -> tuple[Array, Array]:
    """The eigenvalues that are largest in size, and a row for each one's eigenvector."""
    sizes, axes = np.linalg.eigh(matrix)
    best = np.argsort(-np.abs(sizes), kind="stable")[:count]
    return sizes[best], axes[:, best].T


def _whitening(rows: Array) -> Array:
    """The matrix that turns these centred rows into uncorrelated ones of variance 1."""
    variances, axes = np.linalg.eigh(rows @ rows.T / rows.shape[1])
    is_real = variances > _COLLINEAR * variances[-1]
    return np.asarray((axes[:, is_real] / np.sqrt(variances[is_real])).T)


def _held_in(rows: Array) -> Array:
    return np.clip(rows, -_FARTHEST, _FARTHEST)


def _form(matrix: Array, points: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->j", matrix @ points, points))
