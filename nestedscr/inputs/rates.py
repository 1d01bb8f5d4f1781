"""A column of interest rates, whose unit the file may or may not give."""

import numpy as np

from nestedscr.inputs.tables.table import Table, Unit
from nestedscr.numerics.arrays import Array

# As decimals, rates outside this range are likelier to be percentages than true.
_USUAL = (-0.05, 0.25)
_HIGH = 0.1
POSSIBLE_RATES = (-0.2, 1.0)


def read_rates(table: Table, column: int, unit: Unit | None, *, history: bool = False) -> tuple[Array, Unit]:
    """Rates as decimals, and the unit that they had.

    A `history` may have gaps, and is taken to be in percent if most of it would be above 50% otherwise.
    A curve is not, as a column of discount factors would pass for one.
    """
    thousands = (unit or table.unit_named(column)) == "basis_points"
    values = table.numbers(column, missing=history, thousands=thousands)
    signed = table.percent_signs(column)
    bare = ~signed & (np.abs(values) > 0)
    if unit is None and not bare.any():
        unit = "percent" if signed.any() else "decimal"
    if unit is None:
        if signed.any():
            table.refuse(
                column, bare, "other rows have a percent sign; add it here too, or set `unit`", key="unit"
            )
        unit = _find_unit(table, column, values, history)
    if unit != "decimal":
        values = table.numbers(column, missing=history, unit=unit, thousands=thousands)
    low, high = POSSIBLE_RATES
    reason = f"read as {unit.replace('_', ' ')}, that is no interest rate; check the column and `unit`"
    table.refuse(column, (values < low) | (values > high), reason)
    return values, unit


def _find_unit(table: Table, column: int, values: Array, history: bool) -> Unit:
    unusual = (values < _USUAL[0]) | (values > _USUAL[1])
    advice = "set `unit` to percent, decimal or basis_points"
    named = table.unit_named(column)
    if named is not None and not unusual.any():
        # A spreadsheet shows 0.035 as 3.5%, so such a heading also stands above decimals.
        reason = f"the heading says {named.replace('_', ' ')}, but these look like decimals; {advice}"
        table.refuse(column, ~np.isnan(values), reason, key="unit")
    if named is not None:
        return named
    if history and np.nanmedian(np.abs(values)) > 0.5 and np.nanmax(values) < 30:
        return "percent"
    # Near zero, percentages such as 0.07 and 0.22 pass for high rates, but have too few digits for decimals.
    if np.nanmax(np.abs(values - values.round(3))) < 1e-12:
        unusual |= values > _HIGH
    table.refuse(column, unusual, f"as a decimal that is an unlikely interest rate; {advice}", key="unit")
    return "decimal"
