"""Choosing a proxy's terms."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from nestedscr.estimators.regression.fitting import fit_basis, redundant_terms, root_weights
from nestedscr.estimators.regression.monomials import Products, Standardised, monomials_up_to
from nestedscr.estimators.regression.parser import parse_basis
from nestedscr.estimators.regression.proxy import ProxyFit
from nestedscr.estimators.regression.stepwise import MOST_UNSCREENED_FEATURES, Criterion, Search
from nestedscr.estimators.regression.terms import Features, Term
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Integer, Parameters

CriterionName = Literal["cp", "heteroscedastic_cp", "aic", "bic"]

_MOST_TERMS = 500
_FIRST_CANDIDATES = 130
"""The search starts from all monomials up to the highest degree that gives no more than this. Every pair of
them is multiplied over all points, so the cost grows as its square."""
_RIVALS = 21
"""All monomials up to degree 5 in two features, or up to degree 2 in five."""
_RIVAL_POINTS = 2**16
"""Enough to measure a covariance to about 1%."""


class TermSelection(Parameters):
    """Stepwise selection among monomials in the standardised features."""

    criterion: CriterionName = "bic"
    """What a step must lower. `bic` keeps the fewest terms."""
    max_terms: Annotated[Integer, Field(ge=1, le=_MOST_TERMS)] | None = None
    """The most terms beside the constant. The default is 100, or three for each feature if that is more.
    Few scenarios lower it to a third of their number, though not below one term for each feature.
    """
    max_degree: Annotated[Integer, Field(ge=1, le=10)] | None = None
    """The highest sum of a monomial's powers. The default is 6 for up to 3 features, 5 for 4, and else 4."""

    def fit(self, features: Features, values: Array, weights: Array | None = None) -> ProxyFit:
        """Features that are constant, or linear in earlier ones, are left out and named in `dropped`."""
        roots = root_weights(values, weights)
        dropped = redundant_terms(features, roots, [Term(name, name) for name in features])
        kept = {name: column for name, column in features.items() if name not in dropped}
        centred = values - np.average(values, weights=weights)
        if not kept or np.abs(centred * roots).max() <= 1e-13 * np.abs(values * roots).max():
            return replace(fit_basis(features, values, [], weights), dropped=dropped)
        points = Standardised(kept, roots)
        search = self._search(Products(points, centred, roots), int(np.count_nonzero(roots)))
        fit = fit_basis(features, values, [points.term(monomial) for monomial in search.monomials], weights)
        return replace(fit, dropped={**dropped, **fit.dropped}, steps=tuple(search.steps))

    def _search(self, products: Products, count: int) -> Search:
        features = len(products.points.names)
        most_terms = self.max_terms or min(max(100, 3 * features), _MOST_TERMS)
        most_terms = min(most_terms, max(count // 3, min(features, count - 2)))
        most_degree = self.max_degree or min(max(9 - features, 4), 6)

        def run(criterion: Criterion) -> Search:
            search = Search(products, criterion, most_terms, most_degree)
            search.run()
            return search

        degree = min(1 if features > MOST_UNSCREENED_FEATURES else 2, most_degree)
        while degree < most_degree and math.comb(features + degree + 1, features) <= _FIRST_CANDIDATES:
            degree += 1
        first = monomials_up_to(degree, features)
        products.extend(first, len(first) if len(first) <= _FIRST_CANDIDATES else features + 1)
        search = run(Criterion(2.0 if self.criterion == "aic" else math.log(max(count, 3))))
        if self.criterion in ("aic", "bic"):
            return search
        # Both forms of Cp take their variance from the residuals of that first choice.
        squares = search.residuals() ** 2 * count / max(count - len(search.chosen), 1)
        squares += 1e-12 * search.total / count
        if self.criterion == "cp":
            return run(Criterion(variance=float(squares.sum() / count)))
        variances = _local_variances(products, squares)
        return run(Criterion(local=products.reweighted(products.roots * np.sqrt(variances))))


def fit_proxy(
    basis: Sequence[str] | TermSelection, features: Features, values: Array, weights: Array | None = None
) -> ProxyFit:
    """Fit a written basis, or select one."""
    if isinstance(basis, TermSelection):
        return basis.fit(features, values, weights)
    return fit_basis(features, values, parse_basis(basis, features), weights)


def with_rivals(fit: ProxyFit, features: Features, values: Array) -> ProxyFit:
    """A selected fit with the monomials of low degree added, for its errors alone.

    Other noise would have selected other terms, so the errors of the selected ones are too small. The first
    points are enough to find these, and stand for all.
    """
    count = min(values.size, _RIVAL_POINTS)
    first = {name: column[:count] for name, column in features.items() if name not in fit.dropped}
    first = {name: column for name, column in first.items() if np.ptp(column) > 0}
    sizes = {degree: math.comb(len(first) + degree, degree) for degree in range(5)}
    most = min(max(_RIVALS, min(sizes[2], _FIRST_CANDIDATES)), max(count // 10, 1))
    monomials = monomials_up_to(max(degree for degree in sizes if sizes[degree] <= most), len(first))
    rivals = map(Standardised(first, np.ones(count)).term, monomials[1:])
    head = {name: column[:count] for name, column in features.items()}
    fuller = fit_basis(head, values[:count], [*fit.proxy.terms[1:], *rivals])
    return replace(fuller, covariance_root=fuller.covariance_root * math.sqrt(count / values.size))


def _local_variances(products: Products, squares: Array) -> Array:
    """The squared residuals, smoothed by a regression on the weight and on each feature and its square."""
    features = {f"x{place}": row for place, row in enumerate(products.points.rows)}
    basis = ["root^2", *(f"{name}^{power}" for power in (1, 2) for name in features)]
    relative = squares / squares.mean()
    smooth = relative - fit_proxy(basis, features | {"root": products.roots}, relative).residuals
    return np.asarray(np.maximum(smooth, 0.05) * squares.mean())
