"""Correlation matrices written as named pairs, and the square-root formula."""

from collections.abc import Mapping
from itertools import combinations
from typing import Literal, get_args

import numpy as np

from nestedscr.errors import InputError
from nestedscr.numerics.arrays import Array

MarketRisk = Literal["interest", "equity", "property", "spread", "concentration", "currency"]
LifeRisk = Literal["mortality", "longevity", "disability", "expense", "revision", "lapse", "catastrophe"]
Module = Literal["market", "life", "default", "health", "non_life"]
MARKET_RISKS: tuple[str, ...] = get_args(MarketRisk)
LIFE_RISKS: tuple[str, ...] = get_args(LifeRisk)
MODULES: tuple[str, ...] = get_args(Module)

Pairs = dict[str, dict[str, float]]
"""Each pair of risks once, under whichever of the two comes first."""


def with_changes(pairs: Pairs, changes: Pairs) -> Pairs:
    """Raise InputError unless the result is a correlation matrix. A change may name its pair either way."""
    merged = {first: dict(row) for first, row in pairs.items()}
    for first, row in changes.items():
        for second, value in row.items():
            mirrored = 1.0 if first == second else changes.get(second, {}).get(first, value)
            if value != mirrored:
                cause = "its diagonal is 1" if first == second else f"{second} with {first} is {mirrored:g}"
                raise InputError(f"this is no correlation matrix: {cause}, not {value:g}", (first, second))
            for one, other in ((first, second), (second, first)):
                if other in merged.get(one, {}):
                    merged[one][other] = value
    _check_possible(merged)
    return merged


def _check_possible(pairs: Pairs) -> None:
    names = list(dict.fromkeys([*pairs, *(name for row in pairs.values() for name in row)]))
    matrix = np.array([[_between(pairs, one, other) for other in names] for one in names])
    # The smallest impossible group tells the user where to look.
    for size in range(3, len(names) + 1):
        for group in combinations(range(len(names)), size):
            if (least := np.linalg.eigvalsh(matrix[np.ix_(group, group)])[0]) < -1e-12:
                raise InputError(
                    f"this is no correlation matrix: {', '.join(names[index] for index in group)} cannot "
                    f"have these correlations together (an eigenvalue is {least:.3g}, below 0)"
                )


def _between(pairs: Pairs, one: str, other: str) -> float:
    if one == other:
        return 1.0
    return pairs[one][other] if other in pairs.get(one, {}) else pairs[other][one]


def aggregate(charges: Mapping[str, Array], pairs: Pairs) -> Array:
    """The root of the sum of correlation x charge x charge, for each element of the charges."""
    matrix = np.array([[_between(pairs, one, other) for other in charges] for one in charges])
    sizes = np.array(list(charges.values()))
    return np.asarray(np.sqrt(np.maximum(np.einsum("i...,ij,j...", sizes, matrix, sizes), 0.0)))
