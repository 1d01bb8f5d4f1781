"""Rates in a file of policies or holdings that could be percentages or decimals."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nestedscr.business.rows.section import Column
from nestedscr.cautions import Caution
from nestedscr.inputs.tables.table import Table
from nestedscr.inputs.tables.words import rate_unit
from nestedscr.numerics.arrays import Array

_HIGH = {
    **dict.fromkeys(("guarantee", "roll_up", "fee", "indexation", "last_credited"), 0.1),
    **dict.fromkeys(("coupon", "spread"), 0.2),
    "rate": 0.5,
}
"""By the end of a key's name: the yearly rate from which a bare number is likelier a percentage."""


def refuse_unclear_unit(table: Table, at: int, name: str, source: Column) -> None:
    if source.scale == 0.01:
        reason = "a percent sign already divides by 100; give `unit: percent` in place of `scale`"
        table.refuse(at, table.percent_signs(at), reason)
    if source.unit is not None:
        return
    bare, advice = table.bare_numbers(at), "give {column: ..., unit: ...}"
    if (named := table.unit_named(at) or rate_unit(table.names[at])) is not None:
        unit = named.replace("_", " ")
        table.refuse(at, bare, f"the heading says {unit}, but may stand over decimals too; {advice}")
    if _high(name) is not None and table.percent_signs(at).any():
        table.refuse(at, bare, f"other rows have a percent sign; add it here too, or {advice}")


def high_cells(table: Table, at: int, name: str, source: Column, values: Array) -> list[Caution]:
    """The warning that such a rate gets when it is typed in a config."""
    high = _high(name)
    if high is None or source.unit is not None or source.scale != 1:
        return []
    doubtful = (np.abs(values) >= high) & ~table.percent_signs(at)
    if not doubtful.any():
        return []
    first = values[doubtful][0]
    return [
        Caution(
            "high_rate",
            f"{table.cells_in_words(at, doubtful)}; {first:g} is read as {100 * first:g}% a year. To be "
            f"clear, give `{name}` in `columns` as {{column: ..., unit: percent}} or with `unit: decimal`",
        )
    ]


def high_constants(source: str, columns: Mapping[str, Any]) -> list[Caution]:
    """Likewise for the constants and the values of codes in `columns`."""
    return [
        Caution(
            "high_rate",
            f"{source}: `{name}` in `columns`: {value:g} is read as {100 * value:g}% a year; "
            f"write {value:g}% or {100 * value:g}% to be clear",
        )
        for name, given in columns.items()
        if (high := _high(name)) is not None
        for value in dict.fromkeys((given.codes or {}).values() if isinstance(given, Column) else [given])
        if isinstance(value, float) and abs(value) >= high
    ]


def _high(name: str) -> float | None:
    return next((high for ending, high in _HIGH.items() if name.endswith(ending)), None)
