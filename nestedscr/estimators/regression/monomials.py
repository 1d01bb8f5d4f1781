"""Monomials in standardised features, and their sums of products over the points."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement

import numpy as np

from nestedscr.estimators.regression.parser import parse_term
from nestedscr.estimators.regression.terms import BLOCK_CELLS, Features, Term, written_name
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.kernels import kernel

Monomial = tuple[int, ...]
"""The places of its factors among the features, in order: (0, 0, 2) is x0^2 x2."""


def monomials_up_to(degree: int, features: int) -> list[Monomial]:
    return [one for size in range(degree + 1) for one in combinations_with_replacement(range(features), size)]


class Standardised:
    """Features less their centre, over their spread. Both are rounded, so that a stored term is short."""

    def __init__(self, features: Features, roots: Array) -> None:
        self.names = list(features)
        self.rows = np.empty((len(features), roots.size))
        self._factors = []
        weights = roots**2
        for row, (name, values) in zip(self.rows, features.items(), strict=True):
            mean = float(np.average(values, weights=weights))
            spread = float(f"{math.sqrt(np.average((values - mean) ** 2, weights=weights)):.2g}")
            centre = round(mean, 1 - math.floor(math.log10(spread)))
            row[:] = (values - centre) / spread
            shifted = f"({written_name(name)} {'-' if centre > 0 else '+'} {_short(abs(centre))})"
            self._factors.append(f"({shifted if centre else written_name(name)}/{_short(spread)})")

    def term(self, monomial: Monomial) -> Term:
        return parse_term(_product(self._factors, monomial))

    def label(self, monomial: Monomial) -> str:
        return _product([written_name(name) for name in self.names], monomial)

    def blocks(self, monomials: Sequence[Monomial], roots: Array) -> Iterator[tuple[slice, Array]]:
        """Runs of points, each with a row per monomial, times the points' root weights."""
        recipe = _recipe(monomials)
        size = max(BLOCK_CELLS // len(monomials) // 8 * 8, 256)
        for start in range(0, roots.size, size):
            part = slice(start, min(start + size, roots.size))
            yield part, _multiply(self.rows, roots, recipe, part.start, part.stop)


def _short(number: float) -> str:
    return repr(number).removesuffix(".0")


def _product(factors: Sequence[str], monomial: Monomial) -> str:
    powers = {place: monomial.count(place) for place in monomial}
    return "*".join(factors[place] + (f"^{power}" if power > 1 else "") for place, power in powers.items())


def _recipe(monomials: Sequence[Monomial]) -> Indices:
    """For each monomial: an earlier row to start from (or -1), then the factors still to come, then -1."""
    width = max(map(len, monomials)) + 2
    rows: dict[Monomial, int] = {}
    recipe = []
    for row, monomial in enumerate(monomials):
        steps = [-1, *monomial]
        for place, factor in enumerate(monomial):
            if (parent := rows.get(monomial[:place] + monomial[place + 1 :])) is not None:
                steps = [parent, factor]
                break
        rows[monomial] = row
        recipe.append(steps + [-1] * (width - len(steps)))
    return np.array(recipe, dtype=np.int64)


@kernel
def _multiply(features: Array, roots: Array, recipe: Indices, start: int, stop: int) -> Array:
    out = np.empty((recipe.shape[0], stop - start))
    for row in range(recipe.shape[0]):
        target = out[row]
        source = roots[start:stop] if recipe[row, 0] < 0 else out[recipe[row, 0]]
        if recipe[row, 1] < 0:
            # Assigning one array to another would add two seconds to the time that Numba takes to compile.
            for i in range(target.size):
                target[i] = source[i]
            continue
        factor = features[recipe[row, 1], start:stop]
        for i in range(target.size):
            target[i] = source[i] * factor[i]
        for place in recipe[row, 2:]:
            if place >= 0:
                factor = features[place, start:stop]
                for i in range(target.size):
                    target[i] *= factor[i]
    return out


class Products:
    """Weighted sums over the points, for every candidate: of its square, and of its products with the values
    and with each candidate on a shortlist. Products of all pairs would cost too much with many features.
    """

    def __init__(self, points: Standardised, values: Array, roots: Array) -> None:
        self.points, self.roots, self.values = points, roots, values * roots
        self.candidates: list[Monomial] = []
        self.shortlist: list[int] = []
        self.squares, self.with_values, self.support = np.zeros((3, 0))
        """`support` is the number of points that a candidate in effect rests on."""
        self.with_shortlist = np.zeros((0, 0))

    def extend(self, monomials: Sequence[Monomial], listed: int = 0) -> None:
        """Take in new candidates. The first call puts its first `listed` on the shortlist."""
        old = [self.candidates[place] for place in self.shortlist]
        sums, products = np.zeros((3, len(monomials))), np.zeros((len(monomials), listed or len(old)))
        for part, rows in self.points.blocks([*old, *monomials], self.roots):
            new = rows[len(old) :]
            products += new @ rows[: products.shape[1]].T
            sums[1] += new @ self.values[part]
            sums[0] += np.vecdot(new, new)
            sums[2] += np.vecdot(np.square(new, out=new), new)
        self.with_shortlist = products if listed else np.vstack([self.with_shortlist, products])
        self.candidates += monomials
        self.shortlist += range(listed)
        self.squares = np.append(self.squares, sums[0])
        self.with_values = np.append(self.with_values, sums[1])
        self.support = np.append(self.support, sums[0] ** 2 / np.maximum(sums[2], 1e-300))

    def promote(self, places: Sequence[int]) -> None:
        """Put candidates on the shortlist."""
        products = np.zeros((len(self.candidates), len(places)))
        for _, rows in self.points.blocks(self.candidates, self.roots):
            products += rows @ rows[places].T
        self.with_shortlist = np.hstack([self.with_shortlist, products])
        self.shortlist += places

    def reweighted(self, roots: Array) -> "Products":
        """The same candidates and shortlist under other weights."""
        other = Products(self.points, roots, roots)
        other.extend(self.candidates, 1)
        if len(self.shortlist) > 1:
            other.promote(self.shortlist[1:])
        return other

    def columns(self, places: Sequence[int]) -> Array:
        """Every candidate's products with those at `places`, which are on the shortlist."""
        column = {place: column for column, place in enumerate(self.shortlist)}
        return self.with_shortlist[:, [column[place] for place in places]]
