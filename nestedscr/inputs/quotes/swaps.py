"""A curve's points from the swap rates among keyed quotes."""

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.curve_table import MAX_MATURITY, CurveFigures, CurvePoints, in_order
from nestedscr.inputs.quotes.keyed import choose_quotes
from nestedscr.inputs.tables.periods import tenor_in_years
from nestedscr.inputs.tables.table import Table, Unit

_SWAP = r"IR_SWAP/RATE/.+/(\d+[A-Z])"
# Keyed quotes are decimals. A rate beyond this is one in percent.
_HIGHEST_RATE = 0.25


def read_swaps(
    table: Table, series: str | None, unit: Unit | None, holds: CurveFigures | None
) -> CurvePoints:
    """Only whole years are taken, since the swaps between them have a broken first period."""
    quotes = choose_quotes(table, _SWAP, "swap rates", series, "region")
    if holds != "par_rates":
        raise InputError(
            f"{table.source} holds swap rates, which are not zero rates; set `holds: par_rates`", "holds"
        )
    years = np.full(len(table), np.nan)
    years[quotes.rows] = [tenor_in_years(term) for (term,) in quotes.periods]
    used = (years == np.round(years)) & (years >= 1) & (years <= MAX_MATURITY)
    if not used.any():
        raise InputError(f"{table.source} has no swap of whole years", "file")
    column = quotes.value_column
    rates = table.numbers(column, missing=True, unit=unit or "decimal", thousands=False)
    table.refuse(
        column, used & ~(np.abs(rates) <= _HIGHEST_RATE), "expected a rate as a decimal; or set `unit`"
    )
    table.refuse_repeats(column - 1, np.where(used, years, -1 - np.arange(len(table))), "maturity")
    summary = table.summary() | {"Layout": f"keyed quotes, {quotes.series}"}
    if left_out := int(quotes.rows.sum() - used.sum()):
        summary["Left out"] = f"{left_out:,} swaps that do not run for whole years"
    return CurvePoints(*in_order(years[used], rates[used]), summary, date=quotes.day)
