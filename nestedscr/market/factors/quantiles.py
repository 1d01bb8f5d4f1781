"""A distribution that is stated by a few of its quantiles."""

from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field, ValidatorFunctionWrapHandler, WrapValidator
from scipy.special import ndtri

from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Number, Share


def _strictly_inside(probability: float) -> float:
    if not 0 < probability < 1:
        raise ValueError("a quantile's probability lies strictly between 0 and 100%")
    return probability


def _rising(given: Any, handler: ValidatorFunctionWrapHandler) -> dict[float, float]:
    quantiles: dict[float, float] = dict(sorted(handler(given).items()))
    if len(quantiles) < len(given):
        raise ValueError("a probability stands twice, in two spellings")
    for (low, below), (high, above) in pairwise(quantiles.items()):
        if above < below:
            raise ValueError(
                f"quantiles cannot fall, but these go from {below:g} at {low * 100:g}% to {above:g} at "
                f"{high * 100:g}%; each is the value that the risk stays below with that probability"
            )
    return quantiles


Quantiles = Annotated[
    dict[Annotated[Share, AfterValidator(_strictly_inside)], Number],
    Field(min_length=2),
    WrapValidator(_rising),
]


def value_at(quantiles: dict[float, float], scores: Array) -> Array:
    """Linear in the score between the stated quantiles, and straight on past both ends."""
    knots, values = ndtri(list(quantiles)), np.array(list(quantiles.values()), dtype=np.float64)
    slopes = np.diff(values) / np.diff(knots)
    below, above = np.minimum(scores - knots[0], 0), np.maximum(scores - knots[-1], 0)
    return np.asarray(np.interp(scores, knots, values) + slopes[0] * below + slopes[-1] * above)
