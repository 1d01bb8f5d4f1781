"""Scenarios of the other system's own risk factors, on scrambled Sobol' points."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from nestedscr.errors import InputError
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.philox import stream_key
from nestedscr.parameters import Number, Parameters

Figure = Annotated[Number, Field(ge=-1e18, le=1e18)]
Correlations = Sequence[tuple[str, str, float]]

_BITS = 30


class StatedFactor(Parameters):
    """One of the other system's risk factors. `[low, high]` is short for its range alone."""

    low: Figure
    """Fitting and validation scenarios are spread evenly from here."""
    high: Figure
    """And up to here."""
    standard_deviation: Annotated[Figure, Field(gt=0)] | None = None
    """Makes the factor normal in outer scenarios. Without it, it is uniform on its range."""
    mean: Figure | None = None
    """Of that normal distribution. The default is the middle of the range."""

    @model_validator(mode="before")
    @classmethod
    def _from_range(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple):
            return given
        if len(given) != 2:
            raise InputError("expected a range as [low, high]")
        return {"low": given[0], "high": given[1]}

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if self.low >= self.high:
            raise InputError(f"the range must rise, but runs from {self.low:g} to {self.high:g}")
        if self.mean is not None and self.standard_deviation is None:
            raise InputError("a mean needs a standard_deviation", "mean")
        return self


def sobol_points(seed: int, stream: str, dimensions: int, count: int) -> Array:
    from scipy.stats import qmc

    engine = qmc.Sobol(dimensions, bits=_BITS, rng=[int(word) for word in stream_key(seed, stream)])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        # The middle of its cell keeps a point off 0, whose normal score is infinite.
        return np.asarray(engine.random(count).T + 0.5 ** (_BITS + 1))


def stated_factors(
    factors: Mapping[str, StatedFactor], uniforms: Array, correlations: Correlations | None
) -> dict[str, Array]:
    """With `correlations`, from their real-world distribution; with None, spread evenly for fitting."""
    scores = None if correlations is None else correlation_root(list(factors), correlations) @ ndtri(uniforms)
    columns = {}
    for place, (name, factor) in enumerate(factors.items()):
        if scores is not None and factor.standard_deviation is not None:
            mean = (factor.low + factor.high) / 2 if factor.mean is None else factor.mean
            columns[name] = mean + factor.standard_deviation * scores[place]
        else:
            shares = uniforms[place] if scores is None else ndtr(scores[place])
            columns[name] = factor.low + (factor.high - factor.low) * shares
    return columns


def correlation_root(names: Sequence[str], correlations: Correlations) -> Array:
    """The Cholesky factor of the factors' correlations."""
    matrix, seen = np.eye(len(names)), set()
    for place, (first, second, correlation) in enumerate(correlations):
        if first == second or not {first, second} <= set(names) or frozenset((first, second)) in seen:
            offer = ", ".join(names) or "(none)"
            raise InputError(f"expected a new pair of two of the factors: {offer}", ("correlations", place))
        seen.add(frozenset((first, second)))
        row, column = names.index(first), names.index(second)
        matrix[row, column] = matrix[column, row] = correlation
    try:
        return np.asarray(np.linalg.cholesky(matrix), np.float64)
    except np.linalg.LinAlgError:
        raise InputError(
            "these correlations do not form a positive definite matrix", "correlations"
        ) from None
