"""Files with a quote on each line, as the Open Source Risk Engine keeps them: a date, a key and a value.

A key such as SWAPTION/RATE_NVOL/EUR/10Y/2Y/ATM names the instrument, the kind of quote, the series and its
periods. One file may hold many instruments, series and days.
"""

import re
from dataclasses import dataclass

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Grid, Mask
from nestedscr.inputs.tables.kinds import Kind, kind_of
from nestedscr.inputs.tables.layout import Layout
from nestedscr.inputs.tables.periods import tenor_in_years
from nestedscr.inputs.tables.table import Table
from nestedscr.inputs.text import quoted
from nestedscr.parameters import config_valuation_date

_KEY = re.compile(r"[A-Za-z_]{2,}/[A-Za-z_]{2,}/\S+/\S+")
# Titles and comments above the first quote take no more rows than this.
_ROWS_SEARCHED = 30
_MOST_LISTED = 8


@dataclass(frozen=True)
class KeyedQuotes:
    """The rows of one series on one day."""

    rows: Mask
    periods: list[tuple[str, ...]]
    """As written, for each of those rows."""
    value_column: int
    series: str
    """The key with a star for each period, and the day."""
    day: str | None


def keyed_layout(grid: Grid) -> Layout | None:
    """From the first row with a key to the last, or None if the file is not of this kind."""

    def has_key(row: int) -> bool:
        return any(map(_KEY.fullmatch, grid.row(row)))

    first = next(filter(has_key, range(min(len(grid), _ROWS_SEARCHED))), None)
    if first is None:
        return None
    last = next(filter(has_key, reversed(range(len(grid)))))
    return Layout(range(first, first), range(first, last + 1), {})


def is_keyed(table: Table) -> bool:
    return any(map(_KEY.fullmatch, table.row(0)))


def choose_quotes(
    table: Table, pattern: str, noun: str, series: str | None, series_key: str = "series"
) -> KeyedQuotes:
    """The quotes whose keys match `pattern`, in which each group is a period. `series` is a part of a key."""
    first = table.row(0)
    key_column = next(column for column, cell in enumerate(first) if _KEY.fullmatch(cell))
    if key_column + 1 >= len(table.names):
        raise InputError(f"{table.source} has no values after its keys", "file")
    keys = table.texts(key_column)
    found: dict[str, dict[int, tuple[str, ...]]] = {}
    for row, key in enumerate(keys):
        if (match := re.fullmatch(pattern, key.upper())) and not table.row(row)[0].startswith("#"):
            name = key[: match.start(1)] + "*" + key[match.end(len(match.groups())) :]
            found.setdefault(name, {})[row] = match.groups()
    if not found:
        kinds = dict.fromkeys("/".join(key.split("/")[:2]) for key in keys if _KEY.fullmatch(key))
        raise InputError(f"{table.source} has no {noun}; its keys begin {_listed(list(kinds))}", "file")
    names = [name for name in found if (series or "").casefold() in name.casefold()]
    if len(names) != 1:
        fault = (
            "several series of" if names else f"no series with {quoted(series or '')} in its key among its"
        )
        raise InputError(
            f"{table.source} has {fault} {noun}: {_listed(names or list(found))}; set `{series_key}` to a "
            "part of the key that only one has",
            series_key,
        )
    periods = found[names[0]]
    rows, day = table.only(list(periods)), None
    if key_column and kind_of(first[key_column - 1]) in (Kind.DATE, Kind.NUMBER):
        rows, day = _of_one_day(table, key_column - 1, rows)
    chosen = [periods[row] for row in np.flatnonzero(rows).tolist()]
    is_unreadable = [any(tenor_in_years(period) is None for period in each) for each in chosen]
    table.refuse(key_column, table.only(np.flatnonzero(rows)[is_unreadable]), "expected periods such as 10Y")
    return KeyedQuotes(rows, chosen, key_column + 1, names[0] + (f" on {day}" if day else ""), day)


def _of_one_day(table: Table, column: int, rows: Mask) -> tuple[Mask, str]:
    dates, wanted = table.dates(column, missing=True), config_valuation_date()
    days = np.unique(dates[rows])
    held = f"{days[0]}" if days.size == 1 else f"{days.size} days from {days[0]} to {days[-1]}"
    if wanted is None and days.size > 1:
        raise InputError(f"{table.source} has quotes of {held}; choose one with `valuation_date`", "file")
    day = days[0] if wanted is None else np.datetime64(wanted)
    if day not in days:
        raise InputError(
            f"{table.source} has quotes of {held}, but the `valuation_date` is {day}; give that day's "
            "quotes, or leave the date out to take these",
            "file",
        )
    return rows & (dates == day), str(day)


def _listed(names: list[str]) -> str:
    return ", ".join(quoted(name, 80) for name in names[:_MOST_LISTED]) + (
        " ..." if names[_MOST_LISTED:] else ""
    )
