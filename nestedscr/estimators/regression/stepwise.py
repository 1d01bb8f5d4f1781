"""The stepwise search for monomials, on their sums of products alone.

Each step makes the best removal that lowers the criterion, or else the best addition. The candidates are
all monomials of low degree, and each chosen term times a feature or times a feature's square. Passes over
the points are the cost, so the search runs in rounds: between passes it adds only from a shortlist.

With many features those candidates would run to tens of thousands. Each round then takes in only the few
that go best with the residuals.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtrtri

from nestedscr.estimators.regression.monomials import Monomial, Products
from nestedscr.estimators.regression.proxy import Step
from nestedscr.numerics.arrays import Array

_COLLINEAR = 1e-8
"""The least share of a candidate's squares that the chosen terms must leave. Rounding rules below it."""
_EXACT = 1e-13
"""A fit that leaves less than this share of the values' squares is exact: the rest is rounding."""
_LEAST_SUPPORT = 2.0
"""A term that rests on one point fits that point's noise, and can be wild on new ones."""
_PROMOTED = 24
"""Candidates that one pass puts on the shortlist. So many cost little more than a single one."""
MOST_UNSCREENED_FEATURES = 20
"""Their pairs are 210, and each chosen term brings 40 more candidates."""
_SCREENED_IN, _SCREENING_POINTS = 96, 2**15
"""Candidates that a round takes in, judged on the first so many points."""
_LEAST_STEPS_PER_ROUND = 8
"""A round may double the terms, or add this many, before the candidates are renewed from those chosen."""


@dataclass(frozen=True)
class Criterion:
    """With `variance`, Cp: residual squares + 2 x variance x terms. With `local`, whose weights include each
    point's variance: residual squares + 2 x the sum of leverage x local variance. With neither:
    points x log(residual squares / points) + penalty x terms.
    """

    penalty: float = 2.0
    variance: float | None = None
    local: Products | None = None


@dataclass(frozen=True)
class _Moves:
    """The criterion now, after adding each candidate, and after removing each chosen term."""

    now: float
    added: Array
    removed: Array


class Search:
    def __init__(self, products: Products, criterion: Criterion, most_terms: int, most_degree: int) -> None:
        self.products, self.criterion = products, criterion
        self.most_terms, self.most_degree = most_terms, most_degree
        self.total = float(products.values @ products.values)
        self.chosen = [0]
        self.steps: list[Step] = []
        self._seen = {frozenset(self.chosen)}
        self._multiplied: set[int] = set()

    @property
    def monomials(self) -> list[Monomial]:
        """Those chosen, without the constant, lowest degree first."""
        chosen = [self.products.candidates[place] for place in self.chosen[1:]]
        return sorted(chosen, key=lambda monomial: (len(monomial), monomial))

    def run(self) -> None:
        while True:
            before = len(self.steps)
            for _ in range(max(len(self.chosen), _LEAST_STEPS_PER_ROUND)):
                if not self._step():
                    break
            if len(self.chosen) > self.most_terms:
                return
            self._add_multiples()
            if not self._promote() and len(self.steps) == before:
                return

    def _all_products(self) -> list[Products]:
        return [self.products] + ([self.criterion.local] if self.criterion.local else [])

    def _step(self) -> bool:
        moves = self._moves()
        worst = int(moves.removed[1:].argmin()) + 1 if len(self.chosen) > 1 else 0
        if (
            worst
            and moves.removed[worst] < moves.now
            and self._move(self.chosen[worst], moves.removed[worst])
        ):
            return True
        best = self.products.shortlist[int(moves.added[self.products.shortlist].argmin())]
        gain = moves.now - moves.added[best]
        # A far better candidate off the shortlist is worth the next pass.
        is_good = gain > 0 and 4 * gain >= moves.now - moves.added.min()
        return is_good and len(self.chosen) <= self.most_terms and self._move(best, moves.added[best])

    def _move(self, place: int, score: float) -> bool:
        """Add or remove a term, unless that returns to an earlier choice, as rounding could have it do."""
        choice = frozenset(self.chosen) ^ {place}
        if choice in self._seen:
            return False
        self._seen.add(choice)
        self.chosen = [one for one in (*self.chosen, place) if one in choice]
        label = self.products.points.label(self.products.candidates[place])
        self.steps.append(Step("add" if place in choice else "remove", label, len(choice) - 1, float(score)))
        return True

    def residuals(self) -> Array:
        """Times the root weights."""
        products, chosen = self.products, self.chosen
        coefficients = np.linalg.lstsq(products.columns(chosen)[chosen], products.with_values[chosen])[0]
        residuals = products.values.copy()
        for part, rows in products.points.blocks(
            [products.candidates[place] for place in chosen], products.roots
        ):
            residuals[part] -= coefficients @ rows
        return residuals

    def _add_multiples(self) -> None:
        is_screened = len(self.products.points.names) > MOST_UNSCREENED_FEATURES
        multiples = self._promising_multiples() if is_screened else self._all_multiples()
        if new := sorted(multiples.difference(self.products.candidates), key=lambda one: (len(one), one)):
            for products in self._all_products():
                products.extend(new)

    def _promising_multiples(self) -> set[Monomial]:
        """Of each feature or chosen term times a feature, those that alone explain most of the residuals."""
        products, features = self.products, len(self.products.points.names)
        chosen = (products.candidates[place] for place in self.chosen)
        parents = [(feature,) for feature in range(features)] + [one for one in chosen if len(one) > 1]
        parents = [parent for parent in parents if len(parent) < self.most_degree]
        if not parents:
            return set()
        residuals, roots = self.residuals(), products.roots[:_SCREENING_POINTS]
        sums, squares = np.zeros((2, len(parents), features))
        for part, rows in products.points.blocks(parents, roots):
            factors = products.points.rows[:, part]
            sums += (rows * residuals[part]) @ factors.T
            squares += rows**2 @ (factors**2).T
        gains = sums**2 / np.maximum(squares, 1e-300)
        # Among thousands of candidates the best of pure noise gains about 2 log(their number) variances.
        least = 1.5 * math.log(gains.size) * float(np.mean(residuals**2))
        known, found = set(products.candidates), set[Monomial]()
        for place in np.argsort(-gains, axis=None, kind="stable")[: np.count_nonzero(gains > least)]:
            parent, feature = divmod(int(place), features)
            if (multiple := tuple(sorted((*parents[parent], feature)))) not in known:
                found.add(multiple)
            if len(found) == _SCREENED_IN:
                break
        return found

    def _all_multiples(self) -> set[Monomial]:
        """Of the terms that were chosen since the last round."""
        candidates = self.products.candidates
        multiples = {
            tuple(sorted(candidates[place] + (feature,) * power))
            for place in set(self.chosen) - self._multiplied
            for feature in range(len(self.products.points.names))
            for power in (1, 2)
            if len(candidates[place]) + power <= self.most_degree
        }
        self._multiplied.update(self.chosen)
        return multiples

    def _promote(self) -> bool:
        """Shortlist the best candidates, if one off the shortlist is the best move."""
        moves = self._moves()
        if moves.added.min() >= moves.now or moves.added.argmin() in self.products.shortlist:
            return False
        moves.added[self.products.shortlist] = np.inf
        best = np.argsort(moves.added, kind="stable")[:_PROMOTED]
        for products in self._all_products():
            products.promote(best[np.isfinite(moves.added[best])].tolist())
        return True

    def _moves(self) -> _Moves:
        products, chosen, size = self.products, self.chosen, len(self.chosen)
        columns = products.columns(chosen)
        try:
            inverse = dtrtri(np.linalg.cholesky(columns[chosen]), lower=True)[0]
        except np.linalg.LinAlgError:
            return _Moves(0.0, np.full(len(columns), np.inf), np.full(size, np.inf))
        along = columns @ inverse.T
        explained = inverse @ products.with_values[chosen]
        squares = self.total - explained @ explained
        rest = products.squares - np.vecdot(along, along)
        is_open = (rest > _COLLINEAR * products.squares) & (products.support >= _LEAST_SUPPORT)
        is_open[chosen] = False
        rest[~is_open] = 1.0
        gains = (products.with_values - along @ explained) ** 2 / rest
        precisions = np.vecdot(inverse.T, inverse.T)
        losses = (explained @ inverse) ** 2 / precisions
        terms, more, fewer = self._sizes(inverse, along, rest, precisions)
        return _Moves(
            float(self._score(squares, terms)),
            np.where(is_open, self._score(squares - gains, terms + more), np.inf),
            self._score(squares + losses, terms - fewer),
        )

    def _sizes(
        self, inverse: Array, along: Array, rest: Array, precisions: Array
    ) -> tuple[float, Array | float, Array | float]:
        """What the criterion charges for: now, for each addition, and for each removal."""
        local = self.criterion.local
        if local is None:
            return len(self.chosen), 1.0, 1.0
        columns = local.columns(self.chosen) @ inverse.T
        inner = inverse @ columns[self.chosen]
        more = (local.squares + np.vecdot(along @ inner - 2 * columns, along)) / rest
        fewer = np.vecdot(inverse.T @ inner, inverse.T) / precisions
        # Rounding must not make a term free.
        least = 1e-3 * local.squares[0] / self.products.squares[0]
        return float(np.trace(inner)), np.maximum(more, least), np.maximum(fewer, least)

    def _score(self, squares: Array, size: Array | float) -> Array:
        criterion, points = self.criterion, self.products.values.size
        squares = np.maximum(squares, _EXACT * self.total)
        if criterion.variance is None and criterion.local is None:
            return points * (np.log(squares) - math.log(points)) + criterion.penalty * size
        return squares + criterion.penalty * (criterion.variance or 1.0) * size
