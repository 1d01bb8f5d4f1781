"""The correlation matrix of all the factors' scores, and the copula that goes with it."""

from collections.abc import Iterable, Mapping
from itertools import count, islice
from typing import NamedTuple, cast

import numpy as np

from nestedscr.errors import InputError
from nestedscr.market.conflicts import explain_conflict
from nestedscr.market.copula import StudentCopula
from nestedscr.market.factor import Factor
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.matrices import is_positive_semi_definite, unit_vectors

# With less of its own than this, rescaling a Brownian motion would only magnify rounding.
_LEAST_OWN_PART = 1e-6


class Pair(NamedTuple):
    """The correlations of two factors: one for each Brownian motion of the one that has several."""

    first: str
    second: str
    values: tuple[float, ...]
    key: tuple[str, ...]
    """Where the config states it."""


class MotionCorrelations:
    """A matrix with a row for each Brownian motion or one-year score, in the order of the factors."""

    def __init__(self, factors: Mapping[str, Factor]) -> None:
        numbers = count()
        self._rows = {name: list(islice(numbers, factor.motions)) for name, factor in factors.items()}
        self.matrix: Array = np.eye(next(numbers))
        for name, factor in factors.items():
            self.matrix[np.ix_(self._rows[name], self._rows[name])] = factor.motion_correlations

    def rows_of(self, name: str) -> list[int]:
        """A factor's rows of the matrix, and of a real-world year's scores."""
        return self._rows[name]

    def between(self, first: str, second: str) -> Array:
        """In the real world, with a row for each of the first factor's motions."""
        return self.matrix[np.ix_(self._rows[first], self._rows[second])]

    def _enter(self, pair: Pair) -> None:
        first, second = self._rows[pair.first], self._rows[pair.second]
        if len(first) == len(second) == len(pair.values) == 1:
            # A large market has a hundred thousand such pairs.
            self.matrix[first[0], second[0]] = self.matrix[second[0], first[0]] = pair.values[0]
            return
        if len(pair.values) not in (1, len(first) * len(second)):
            raise InputError("this rate model takes one correlation, not a pair", pair.key)
        values = np.resize(pair.values, (len(first), len(second)))
        self.matrix[np.ix_(first, second)], self.matrix[np.ix_(second, first)] = values, values.T


class Dependence(MotionCorrelations):
    """It refuses correlations that no random variables can have, and never repairs them."""

    def __init__(
        self, factors: Mapping[str, Factor], pairs: Iterable[Pair], copula: StudentCopula | None, key: str
    ) -> None:
        super().__init__(factors)
        self.copula = copula
        for pair in pairs:
            self._enter(pair)
        if not is_positive_semi_definite(self.matrix):
            raise InputError(explain_conflict(self.matrix, self._rows), key)
        self.priced_apart = [
            name for name, factor in factors.items() if factor.is_priced_apart_from(factors["rates"])
        ]
        """The factors whose correlation with rates holds in the real-world year alone."""
        for name in self.priced_apart:
            self._check_own_part(name, key)

    def __eq__(self, other: object) -> bool:
        """Two markets compare their dependences too."""
        is_alike = isinstance(other, Dependence) and self.copula == other.copula
        return is_alike and np.array_equal(self.matrix, cast(Dependence, other).matrix)

    def motion_vectors(self, names: Iterable[str], real_world: bool) -> dict[str, Array]:
        """Each factor's Brownian motions, a row each, as combinations of independent ones."""
        rows = {name: self._rows[name] for name in names}
        chosen = [row for each in rows.values() for row in each]
        stacked = unit_vectors(self.matrix[np.ix_(chosen, chosen)])
        vectors = dict(zip(rows, np.split(stacked, np.cumsum([*map(len, rows.values())])[:-1]), strict=True))
        for name in () if real_world else set(self.priced_apart) & set(rows):
            own = vectors[name] - self._regression_on_rates(name) @ vectors["rates"]
            vectors[name] = own / np.linalg.norm(own, axis=1, keepdims=True)
        return vectors

    def _regression_on_rates(self, name: str) -> Array:
        return self.between(name, "rates") @ np.linalg.pinv(self.between("rates", "rates"), hermitian=True)

    def _check_own_part(self, name: str, key: str) -> None:
        explained = self._regression_on_rates(name) @ self.between("rates", name)
        if (1 - np.diag(explained) < _LEAST_OWN_PART).any():
            raise InputError(
                f"{name} moves with rates alone, but valuations need a part of it that is independent of "
                "them; give the two a smaller correlation",
                key,
            )
