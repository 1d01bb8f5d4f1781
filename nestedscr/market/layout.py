"""Which of a year's draws belong to which factor. There are two layouts, which give the same law.

*By shocks*, each factor's shocks load on its own draws and on those of the factors before it. That needs the
fewest normals and no pass over them, so valuation years use it.

*By scores*, the first draws become the factors' scores, and later ones the Brownian bridges that are left
when the scores are known. A copula needs that, and so does letting one risk move alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from nestedscr.market.copula import StudentCopula
from nestedscr.market.dependence import Dependence
from nestedscr.market.factor import Factor
from nestedscr.market.wiring import Wiring
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.matrices import gram_root, triangular_root
from nestedscr.numerics.quadrature import gauss_legendre

# A loading this small is what rounding leaves of a correlation of 0.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class YearLayout:
    draws: int
    lead_draws: int
    """The first so many draws carry nearly all of the variance."""
    wirings: Mapping[str, Wiring]
    roots: tuple[tuple[slice, Draws], ...] = ()
    """Groups of draws, each with the matrix that correlates them. The first group holds the scores."""
    copula: StudentCopula | None = None
    """It takes the draw that follows the scores."""

    def dependent(self, normals: Draws) -> Draws:
        """The draws that the wirings refer to, from independent normals."""
        if not self.roots:
            return normals
        draws = normals.copy()
        for rows, root in self.roots:
            np.matmul(root, normals[rows], out=draws[rows])
        if self.copula is not None:
            scores = self.roots[0][0]
            self.copula.join_tails(draws[scores], normals[scores.stop])
        return draws

    def rows_of(self, name: str) -> tuple[int, ...]:
        """In a layout by scores, all the draws that move this factor. They move no other."""
        return (*self.wirings[name].rows, *self.wirings[name].own_rows)


def layout_by_shocks(factors: Mapping[str, Factor], dependence: Dependence, real_world: bool) -> YearLayout:
    times, weights = gauss_legendre(1.0)
    motions = dependence.motion_vectors(factors, real_world)
    # A shock is an integral against independent Brownian motions, and so a vector over them and over time.
    vectors = {}
    for name, factor in factors.items():
        by_motion = motions[name][:, :, None] * (np.sqrt(weights) * factor.integrands(times))[:, :, None]
        vectors[name] = (factor.integrand_sizes(real_world)[..., None, None] * by_motion).sum(axis=1)
    stacked = np.concatenate(list(vectors.values()))
    root = gram_root(stacked.reshape(len(stacked), -1))
    sizes = {name: len(vectors[name]) + factor.own_draws for name, factor in factors.items()}
    numbers = count()
    lead = {name: list(islice(numbers, sizes[name] - factor.minor_draws)) for name, factor in factors.items()}
    rows = {name: lead[name] + list(islice(numbers, factor.minor_draws)) for name, factor in factors.items()}
    shock_rows: list[int] = []
    wirings = {}
    for name in factors:
        first, shocks = len(shock_rows), len(vectors[name])
        shock_rows += rows[name][:shocks]
        loadings = root[first : first + shocks, : first + shocks]
        used = [at for at in range(first + shocks) if at >= first or (abs(loadings[:, at]) > _ROUNDING).any()]
        wirings[name] = Wiring(
            tuple(shock_rows[at] for at in used), loadings[:, used], tuple(rows[name][shocks:])
        )
    return YearLayout(sum(sizes.values()), sum(map(len, lead.values())), wirings)


def layout_by_scores(factors: Mapping[str, Factor], dependence: Dependence) -> YearLayout:
    times, weights = gauss_legendre(1.0)
    bridges = {name: _standardised(factor.bridge_shapes(times), weights) for name, factor in factors.items()}
    numbers = count()
    score_rows = {name: list(islice(numbers, factor.motions)) for name, factor in factors.items()}
    scores = sum(map(len, score_rows.values()))
    copula_rows = list(islice(numbers, dependence.copula is not None))
    # Jumps can carry as much of an index's variance as its score does.
    major = {name: max(factor.own_draws - factor.minor_draws, 0) for name, factor in factors.items()}
    own_rows = {name: list(islice(numbers, major[name])) for name in factors}
    lead = scores + len(copula_rows) + sum(major.values())
    bridge_rows = {name: list(islice(numbers, len(bridges[name]))) for name in factors}
    wirings = {}
    for name, factor in factors.items():
        own_rows[name] += islice(numbers, factor.own_draws - major[name])
        integrands = factor.integrand_sizes(real_world=True)[..., None] * factor.integrands(times) * weights
        on_bridges = np.einsum("smt,mt->sm", integrands[:, : len(bridges[name])], bridges[name])
        loadings = np.hstack([integrands.sum(axis=2), on_bridges])
        wirings[name] = Wiring((*score_rows[name], *bridge_rows[name]), loadings, tuple(own_rows[name]))
    roots = [(slice(0, scores), triangular_root(dependence.matrix))]
    if bridged := [row for name in factors if len(bridges[name]) for row in score_rows[name]]:
        shapes = np.vstack(list(bridges.values()))
        correlations = dependence.matrix[np.ix_(bridged, bridged)] * ((shapes * weights) @ shapes.T)
        roots.append((slice(lead, lead + len(bridged)), triangular_root(correlations)))
    single = tuple((rows, root.astype(np.float32)) for rows, root in roots)
    return YearLayout(next(numbers), lead, wirings, single, dependence.copula)


def _standardised(shapes: Array, weights: Array) -> Array:
    """Less their means and of norm 1, so that their integrals are standard normals apart from the scores."""
    centred = shapes - (shapes @ weights)[:, None]
    return np.asarray(centred / np.sqrt(centred**2 @ weights)[:, None])
