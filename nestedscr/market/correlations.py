"""The `correlations` of a market, as pairs by name or as a file."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Tag

from nestedscr.errors import InputError
from nestedscr.inputs.matrix import CorrelationFile
from nestedscr.inputs.tables.headings import nearest, simplified
from nestedscr.market.dependence import Pair
from nestedscr.market.factor import Factor
from nestedscr.parameters import Correlation

OneOrTwo = Annotated[
    Annotated[Correlation, Tag("number")] | Annotated[tuple[Correlation, Correlation], Tag("pair")],
    Discriminator(lambda value: "pair" if isinstance(value, list | tuple) else "number"),
]
_Typed = dict[str, dict[str, OneOrTwo]]


def _form(given: Any) -> str:
    return (
        "table"
        if isinstance(given, CorrelationFile) or (isinstance(given, dict) and "file" in given)
        else "typed"
    )


Correlations = Annotated[
    Annotated[_Typed, Tag("typed")] | Annotated[CorrelationFile, Tag("table")], Discriminator(_form)
]


def stated_pairs(
    correlations: _Typed | CorrelationFile | None, factors: Mapping[str, Factor]
) -> Iterator[Pair]:
    if isinstance(correlations, CorrelationFile):
        return _pairs_in_file(correlations, factors)
    return _typed_pairs(correlations or {})


def equity_with_rates(correlation: float | tuple[float, ...]) -> Pair:
    """The pair that the key `correlation` states."""
    values = correlation if isinstance(correlation, tuple) else (correlation,)
    return Pair("equity", "rates", values, ("correlation",))


def _pairs_in_file(file: CorrelationFile, factors: Mapping[str, Factor]) -> Iterator[Pair]:
    """Labels match names whatever their case and spacing. Two-factor rates may be `rates 1` and `rates 2`."""
    key, matrix = ("correlations", "file"), file.matrix
    known: dict[str, tuple[str, int | None]] = {}
    for name, factor in factors.items():
        motions = range(factor.motions) if factor.motions > 1 else ()
        for label, motion in {name: None, **{f"{name} {motion + 1}": motion for motion in motions}}.items():
            if known.setdefault(simplified(label), (name, motion)) != (name, motion):
                raise InputError(
                    f"a file cannot tell the risks {known[simplified(label)][0]} and {name} apart", key
                )
    rows: dict[str, dict[int | None, int]] = {}
    for row, label in enumerate(matrix.names):
        if simplified(label) not in known:
            raise InputError(
                f"the matrix names {label!r}, which is no risk{nearest(label, list(factors))}", key
            )
        name, motion = known[simplified(label)]
        rows.setdefault(name, {})[motion] = row
    ordered = {}
    for name, found in rows.items():
        wanted: list[int | None] = [None] if None in found else [*range(factors[name].motions)]
        if set(found) != set(wanted):
            raise InputError(f"give one row for {name}, or one for each of its factors", key)
        ordered[name] = [found[motion] for motion in wanted]
        own = [[matrix.values[row][column] for column in ordered[name]] for row in ordered[name]]
        if len(own) > 1 and not np.allclose(own, factors[name].motion_correlations):
            raise InputError(
                f"the factors of {name} correlate at {own[0][1]:g} here, unlike in their model", key
            )
    for first, second in combinations(ordered, 2):
        values = tuple(matrix.values[row][column] for row in ordered[first] for column in ordered[second])
        yield Pair(first, second, values, key)


def _typed_pairs(correlations: _Typed) -> Iterator[Pair]:
    """Each pair once. One that is stated both ways round must have the same value."""
    seen: dict[frozenset[str], tuple[float, ...]] = {}
    for first, others in correlations.items():
        for second, given in others.items():
            values, key = given if isinstance(given, tuple) else (given,), ("correlations", first, second)
            if first == second:
                if values != (1,):
                    raise InputError("a risk's correlation with itself is 1; leave it out", key)
            elif (names := frozenset((first, second))) not in seen:
                seen[names] = values
                yield Pair(first, second, values, key)
            elif seen[names] != values:
                raise InputError(
                    f"the correlation of {second} with {first} is given above, as another value", key
                )
