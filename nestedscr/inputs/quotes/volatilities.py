"""At-the-money volatilities by expiry, and for swaptions by tenor too: a list, a matrix or keyed quotes."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from nestedscr.errors import InputError
from nestedscr.inputs.files import InputFile, date_in_name
from nestedscr.inputs.grids.grid import Grid, Mask
from nestedscr.inputs.quotes.keyed import choose_quotes, is_keyed, keyed_layout
from nestedscr.inputs.tables.kinds import Kind, kind_of
from nestedscr.inputs.tables.layout import Layout, find_layout
from nestedscr.inputs.tables.periods import PERIODS_A_YEAR, tenor_in_years
from nestedscr.inputs.tables.table import Table, Unit
from nestedscr.inputs.tables.table_file import Name, TableOptions
from nestedscr.inputs.tables.words import rate_unit, words
from nestedscr.inputs.text import quoted
from nestedscr.numerics.arrays import Array

Periods = tuple[float, ...]
"""An option's expiry in years, and then a swaption's tenor."""

_EXPIRY = r"\b(expir|option|exercise|exp\b|verfall|echeance)"
_TENOR = r"\b(tenor|swap\b|underlying|length|tail)"
_TERM = r"\b(maturit|term|tenor|years|laufzeit)"
_VOLATILITY = r"vol|\biv\b|\batm|\bquote|\bvalue|\bmid\b"
# Titles above a table take no more rows than this.
_ROWS_SEARCHED = 30


class VolatilityKind(NamedTuple):
    """What tells one kind of volatility from the other."""

    name: str
    periods: int
    low: float
    high: float
    """Every quote that a market has shown lies within these, and no usual quote of the other kind does."""
    key_pattern: str
    other_words: str
    """What a heading or a key calls the other kind."""
    advice: str


NORMAL = VolatilityKind(
    "normal swaption volatilities",
    2,
    0.0005,
    0.04,
    r"SWAPTION/RATE_NVOL/.+/(\d+[A-Z])/(\d+[A-Z])/ATM",
    r"log.?normal|\bblack\b|\bs?ln ?vol",
    "a normal volatility is a move of the rate in a year, about 0.3% to 1.5%; lognormal (Black) ones are not "
    "taken",
)
BLACK = VolatilityKind(
    "Black volatilities of an index",
    1,
    0.02,
    1.0,
    r"EQUITY_OPTION/RATE_LNVOL/.+/(\d+[A-Z])/ATMF?(?:/.*)?",
    r"(?<!log)(?<!log.)\bnormal|bachelier|\bnvol",
    "an index's implied volatility is a Black volatility, about 10% to 40%",
)


@dataclass(frozen=True)
class QuotedVolatilities:
    values: dict[Periods, float]
    summary: dict[str, str] = field(default_factory=dict)
    date: str | None = None
    """The day or month that the file says its quotes are of."""


class _QuoteColumn(NamedTuple):
    """The quotes in one column of a table."""

    column: int
    rows: Mask
    periods: Array
    """A row for each quote."""


class VolatilityFile(TableOptions):
    """The keys with which a file of volatilities is read."""

    file: InputFile | None = None
    """A table with a row for each quote, a matrix of swaptions, or keyed quotes as ORE keeps them."""
    unit: Unit | None = None
    """The unit of volatilities with no percent sign, unless they are decimals or the file names it."""
    series: Annotated[Name, Field(max_length=200)] | None = None
    """In keyed quotes with several series, a part of the key that picks one, such as EUR."""
    column: Name | None = None
    """In a list, the column of volatilities, by name or letter. By default it is found."""

    def read(
        self, file: Path, kind: VolatilityKind, rows_are: Literal["expiries", "tenors"] | None = None
    ) -> QuotedVolatilities:
        above: list[str] = []
        matrices: list[Layout] = []

        def find(grid: Grid, header_row: int | None) -> Layout:
            layout = keyed_layout(grid)
            if layout is None and kind.periods == 2 and (layout := _matrix_layout(grid, header_row)):
                matrices.append(layout)
            layout = layout or find_layout(grid, header_row)
            above.extend(cell for row in range(layout.header.start) for cell in grid.row(row))
            return layout

        table = self.read_table(file, find)
        day = None
        if is_keyed(table):
            cells, form, day = self._keyed(table, kind)
        elif matrices:
            cells, form = _matrix(table, above, rows_are)
            above += table.names
        else:
            cells, form = self._list(table, kind)
        headings = [table.names[cells[0].column], *reversed(above)]
        if other := next((text for text in headings if re.search(kind.other_words, words(text))), None):
            raise InputError(f"{table.source} is headed {quoted(other)}, but {kind.advice}", "file")
        unit = self.unit or next(filter(None, map(rate_unit, headings)), None)
        values = _values(table, cells, kind, unit)
        if any(table.bare_numbers(each.column)[each.rows].any() for each in cells):
            form += f"; numbers as {(unit or 'decimal').replace('_', ' ')}"
        unquoted = {tuple(option) for each in cells for option in each.periods.tolist()} - values.keys()
        gaps = {"With no quote": f"{len(unquoted):,} options"} if unquoted else {}
        return QuotedVolatilities(
            values, table.summary() | {"Layout": form, **gaps}, day or date_in_name(file)
        )

    def _keyed(self, table: Table, kind: VolatilityKind) -> tuple[list[_QuoteColumn], str, str | None]:
        quotes = choose_quotes(table, kind.key_pattern, f"at-the-money {kind.name}", self.series)
        periods = np.array([[tenor_in_years(period) for period in each] for each in quotes.periods])
        cells = _QuoteColumn(quotes.value_column, quotes.rows, periods)
        return [cells], f"keyed quotes, {quotes.series}", quotes.day

    def _list(self, table: Table, kind: VolatilityKind) -> tuple[list[_QuoteColumn], str]:
        if self.series is not None:
            raise InputError(f"is for keyed quotes, and {table.source} is a plain table", "series")
        stated = None if self.column is None else table.column(self.column, key="column")
        columns = [
            _headed(table, "expiry", (_EXPIRY, _TERM if kind.periods == 1 else r"\bmaturit"), [stated])
        ]
        if kind.periods == 2:
            columns.append(_headed(table, "tenor", (_TENOR, _TERM), [stated, *columns]))
        others = [column for column in table.numeric_columns() if column not in columns]
        others = [column for column in others if not table.is_row_index(column)]
        named = [column for column in others if re.search(_VOLATILITY, words(table.names[column]))]
        if stated is None and len(named or others) != 1:
            has = f"it has {table.listing(others)}" if others else "it has no other numbers"
            raise InputError(f"{table.source}: set `column` to that of the volatilities; {has}", "column")
        column = (named or others)[0] if stated is None else stated
        periods = np.column_stack([_years(table, each) for each in columns])
        roles = zip(("expiries", "tenors"), columns, strict=False)
        form = "".join(f"{role} in {table.label(each)}, " for role, each in roles)
        cells = _QuoteColumn(column, np.full(len(table), True), periods)
        return [cells], f"{form}volatilities in {table.label(column)}"


def _headed(table: Table, noun: str, patterns: tuple[str, ...], taken: list[int | None]) -> int:
    """The one column whose heading matches the first pattern that any does."""
    for pattern in patterns:
        found = [at for at, name in enumerate(table.names) if re.search(pattern, words(name))]
        found = [at for at in found if at not in taken and "vol" not in words(table.names[at])]
        if len(found) == 1:
            return found[0]
    named = [column for column, name in enumerate(table.names) if name]
    has = f"its columns are {table.listing(named)}" if named else "it has no header"
    raise InputError(f"{table.source} needs one column that is headed `{noun}`; {has}", "file")


def _in_years(cell: str) -> float | None:
    """`10Y`, `6M`, or a plain number of years."""
    if re.fullmatch(r"\d{1,3}([.,]\d+)?", cell):
        return float(cell.replace(",", "."))
    return tenor_in_years(cell)


def _years(table: Table, column: int) -> Array:
    cells, period = table.texts(column), table.period(column)
    if all(kind_of(cell) is Kind.NUMBER for cell in cells):
        return table.numbers(column, low=0, thousands=False) / PERIODS_A_YEAR[period]
    years = np.array([(_in_years if period == "years" else tenor_in_years)(cell) for cell in cells], float)
    table.refuse(column, np.isnan(years), "expected a period such as 6M or 10Y, or a number of years")
    return years


def _matrix_layout(grid: Grid, header_row: int | None) -> Layout | None:
    """The header is the first row of periods, unless the heading of a list comes before it."""
    for header in range(min(len(grid) - 1, _ROWS_SEARCHED)):
        cells = [cell for cell in grid.row(header) if cell]
        if len(cells) > 2 and all(kind_of(cell) is Kind.WORD for cell in cells):
            return None
        across = [years for years in map(_in_years, cells) if years is not None]
        # Beside the periods stand at most the corner and a column of remarks. A list's row has a volatility.
        is_header = len(set(across)) == len(across) >= max(len(cells) - 2, 2) and (
            len(across) > 2 or min(across) >= 1
        )
        if is_header and header_row in (None, grid.row_numbers[header]):
            below = range(header + 1, len(grid))
            last = max(
                (row for row in below if Kind.NUMBER in map(kind_of, grid.row(row))), default=header + 1
            )
            return Layout(range(header, header + 1), range(header + 1, last + 1), {}, is_ragged=True)
    return None


def _matrix(table: Table, above: list[str], rows_are: str | None) -> tuple[list[_QuoteColumn], str]:
    others = [at for at, name in enumerate(table.names) if _in_years(name) is None and any(table.texts(at))]
    side = next((at for at in others if _in_years(table.texts(at)[0]) is not None), None)
    if side is None:
        raise InputError(
            f"{table.source}: the matrix needs a column of expiries, under a cell of its own", "file"
        )
    corner = table.names[side]
    if rows_are is None:
        expiry, tenor = (re.search(pattern, words(corner)) for pattern in (_EXPIRY, _TENOR))
        says_across = any(re.fullmatch(rf"{_EXPIRY}\w*( \w+)?", words(cell)) for cell in above)
        if (tenor and not (expiry and expiry.start() < tenor.start())) or (says_across and not expiry):
            raise InputError(
                f"{table.source}: the headings leave in doubt whether the matrix's rows are expiries, as is "
                "usual, or tenors; set `rows` to one of them",
                "rows",
            )
    down = _years(table, side)
    cells = []
    for column in [at for at in range(len(table.names)) if at != side]:
        across = _in_years(table.names[column])
        if across is None:
            is_figure = np.array([kind_of(cell) is Kind.NUMBER for cell in table.texts(column)])
            table.refuse(column, is_figure, "its column is headed by no period")
            continue
        periods = np.column_stack([down, np.full(down.size, across)])
        cells.append(
            _QuoteColumn(column, np.full(down.size, True), periods[:, :: -1 if rows_are == "tenors" else 1])
        )
    return cells, f"a matrix with a row for each {'tenor' if rows_are == 'tenors' else 'expiry'}"


def _values(
    table: Table, cells: list[_QuoteColumn], kind: VolatilityKind, unit: Unit | None
) -> dict[Periods, float]:
    """An empty cell is an option with no quote."""
    quotes: dict[Periods, float] = {}
    for column, rows, periods in cells:
        values = table.numbers(column, missing=True, unit=unit or "decimal", thousands=False)
        outside = rows & ((values < kind.low) | (values > kind.high))
        has_signs = table.percent_signs(column)[outside].any()
        advice = "" if has_signs else ". Set `unit` to decimal, percent or basis_points if that is the fault"
        read_as = "percentages" if has_signs else (unit or "decimal").replace("_", " ")
        table.refuse(
            column, outside, f"read as {read_as} that cannot be right: {kind.advice}{advice}", "unit"
        )
        for row, option in zip(np.flatnonzero(rows), map(tuple, periods.tolist()), strict=True):
            if not np.isnan(values[row]) and quotes.setdefault(option, float(values[row])) != values[row]:
                table.refuse(column, table.only(row), "an earlier row has another quote for the same option")
    if not quotes:
        raise InputError(f"{table.source} holds no volatility", "file")
    return quotes
