"""A simulated figure that keeps its errors apart by their source, so that sums get the right error."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nestedscr.numerics.arrays import Array

BATCHES = 32
"""Outer scenarios come in so many independent batches. That knows a standard error to about an eighth."""


@dataclass(frozen=True)
class SampledFigure:
    value: float
    errors: Mapping[str, Array | float] = field(default_factory=dict)
    """Signed parts of the error, by their independent sources. The standard error is the norm of them all."""

    @classmethod
    def jackknifed(cls, estimates: Array) -> "SampledFigure":
        """From the estimate on all batches, followed by the estimates that each leave one batch out."""
        others = estimates[1:]
        return cls(
            float(estimates[0]), {"batches": math.sqrt(1 - 1 / others.size) * (others - others.mean())}
        )

    @property
    def standard_error(self) -> float:
        return math.sqrt(sum(float(np.sum(np.square(part))) for part in self.errors.values()))

    def __add__(self, other: "SampledFigure") -> "SampledFigure":
        return SampledFigure(self.value + other.value, self._weighted_errors(1.0, other, 1.0))

    def __sub__(self, other: "SampledFigure") -> "SampledFigure":
        return SampledFigure(self.value - other.value, self._weighted_errors(1.0, other, -1.0))

    def __mul__(self, other: "SampledFigure") -> "SampledFigure":
        return SampledFigure(self.value * other.value, self._weighted_errors(other.value, other, self.value))

    def _weighted_errors(self, own: float, other: "SampledFigure", others: float) -> dict[str, Array | float]:
        return {
            source: own * self.errors.get(source, 0.0) + others * other.errors.get(source, 0.0)
            for source in {**self.errors, **other.errors}
        }


ZERO = SampledFigure(0.0)


def leaving_out_each(by_batch: NDArray[Any]) -> Array:
    """The mean over the last axis, followed along it by the means that each leave one batch out."""
    total, count = by_batch.sum(axis=-1, keepdims=True), by_batch.shape[-1]
    return np.concatenate([total / count, (total - by_batch) / (count - 1)], axis=-1)
