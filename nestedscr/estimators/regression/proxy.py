"""A proxy, and what its fit showed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nestedscr.estimators.regression.terms import Features, Program, Term, point_count
from nestedscr.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Proxy:
    """The sum of coefficient x term."""

    terms: tuple[Term, ...]
    coefficients: Array

    @cached_property
    def _program(self) -> Program:
        return Program(self.terms)

    @property
    def names(self) -> tuple[str, ...]:
        """The features that it uses."""
        return tuple(dict.fromkeys(name for term in self.terms for name in term.names))

    def __call__(self, features: Features) -> Array:
        """Its value at each point: not finite where a term is not. The design is never held whole."""
        values = np.empty(point_count(features))
        with np.errstate(all="ignore"):
            for part, rows in self._program.blocks(features, values.size):
                values[part] = self.coefficients @ rows
        return values

    def design(self, features: Features) -> Array:
        """The terms' values, with a row per point and a column per term."""
        design = np.empty((len(self.terms), point_count(features)))
        for part, rows in self._program.blocks(features, design.shape[1]):
            design[:, part] = rows
        return design.T


@dataclass(frozen=True)
class Step:
    """One move of the stepwise selection."""

    action: str
    """`add` or `remove`."""
    monomial: str
    """Such as `assets^2*rate`, in the standardised features."""
    terms: int
    """How many there then are, beside the constant."""
    criterion: float


@dataclass(frozen=True, eq=False)
class ProxyFit:
    proxy: Proxy
    """Its first term is the constant."""
    covariance_root: Array
    """Times its own transpose, the coefficients' covariance, even where the values' variances differ."""
    residuals: Array
    """Each value less the proxy."""
    leverages: Array
    """The share of each value in the proxy at its own point."""
    dropped: Mapping[str, str] = field(default_factory=dict)
    """Each term or feature that was left out, with the reason."""
    steps: tuple[Step, ...] = ()

    def standard_error(self, row: Array) -> float:
        """Of `row @ coefficients`. With nearly collinear terms, the covariance itself would lose digits."""
        return float(np.linalg.norm(row @ self.covariance_root))

    def terms_table(self) -> dict[str, NDArray[Any]]:
        return {
            "term": _texts([term.text for term in self.proxy.terms]),
            "coefficient": self.proxy.coefficients,
            "standard_error": np.linalg.norm(self.covariance_root, axis=1),
        }

    def steps_table(self) -> dict[str, NDArray[Any]]:
        return {
            "step": np.arange(1, len(self.steps) + 1),
            "action": _texts([step.action for step in self.steps]),
            "monomial": _texts([step.monomial for step in self.steps]),
            "terms": np.array([step.terms for step in self.steps], dtype=np.int64),
            "criterion": np.array([step.criterion for step in self.steps], dtype=np.float64),
        }


def _texts(texts: Sequence[str]) -> NDArray[np.str_]:
    return np.array(texts, dtype=np.str_)
