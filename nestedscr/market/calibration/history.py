"""Dated series of prices and of interest rates."""

import datetime
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr

from nestedscr.errors import InputError
from nestedscr.inputs.rates import read_rates
from nestedscr.inputs.tables.dates import Dates
from nestedscr.inputs.tables.kinds import Kind
from nestedscr.inputs.tables.numbers import possible_marks
from nestedscr.inputs.tables.table import Table, Unit
from nestedscr.inputs.tables.table_file import Name, TableFile
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.parameters import Number

LEAST_OBSERVATIONS = 12

_DAYS_A_YEAR = 365.25
_TRADING_DAYS = 252
_ODD_SHARE = 0.01
# Observations a year, and the usual days between two of them.
_FREQUENCIES = {52: (6, 8), 12: (27, 33), 4: (88, 94), 2: (180, 186), 1: (360, 370)}
_SAMPLINGS = {"week": 52, "month": 12, "quarter": 4, "year": 1}
_DATE_NAMES = ("date", "datum", "observation date", "time period", "day", "month", "mois", "monat")
_DATE_NAMES_AND_YEARS = (*_DATE_NAMES, "year", "annee", "jahr")
_CLOSES = ("close", "last", "dernier", "zuletzt", "schlusskurs", "schluss", "cloture", "close last", "price")


@dataclass(frozen=True, eq=False)
class Series:
    """Observations, oldest first."""

    dates: Dates
    values: Array
    per_year: float
    row_numbers: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    summary: dict[str, str] = field(default_factory=dict)

    @property
    def steps(self) -> Array:
        """Periods from each observation to the next: 1, but for gaps. A weekend or a holiday is no gap."""
        days = np.diff(self.dates).astype(float)
        periods = np.maximum(np.round(days * self.per_year / _DAYS_A_YEAR), 1)
        return np.where(days <= 7, 1.0, periods) if 200 < self.per_year < 300 else periods

    @property
    def years(self) -> Array:
        return self.steps / self.per_year


def period_ends(series: Series, per_year: float) -> tuple[Indices, Indices]:
    """The days, weeks or groups of months that the series has, and the row of its last value in each."""
    days = series.dates.astype(np.int64)
    if per_year > 100:
        periods = days
    elif per_year > 12:
        # Day 0 was a Thursday, and weeks run from Monday.
        periods = (days + 3) // 7
    else:
        periods = series.dates.astype("datetime64[M]").astype(np.int64) // round(12 / per_year)
    rows = np.flatnonzero(np.append(np.diff(periods) > 0, True))
    return periods[rows], rows


def month_ends(series: Series) -> tuple[Indices, Series]:
    """The months that the series has, counted from 1970, and its last value in each."""
    months, rows = period_ends(series, 12)
    return months, Series(series.dates[rows], series.values[rows], min(series.per_year, 12))


class History(TableFile):
    """A table with a column of dates, in any order, and a column of values, which may have gaps."""

    column: Name | None = None
    """The column of values, by name or letter. By default it is found."""
    date_column: Name | None = None
    """The column of dates, by name or letter. By default it is found."""
    start: datetime.date | None = None
    """The first day to use, such as 2000-01-04."""
    end: datetime.date | None = None
    """The last day to use."""
    observations_per_year: Annotated[Number, Field(ge=0.1, le=366)] | None = None
    """By default 252 for trading days, or 365, 52, 12, 4, 2 or 1, from the dates."""
    every: Literal["week", "month", "quarter", "year"] | None = None
    """Takes only the last value of each such period, for a history whose daily moves tend to continue."""

    _series: Series = PrivateAttr()

    @property
    def series(self) -> Series:
        return self._series

    def summary(self) -> dict[str, str]:
        return self._series.summary

    def model_post_init(self, context: Any, /) -> None:
        table = self.table()
        with table.advising_transpose("dates"):
            dated = self._date_column(table)
            dates = table.dates(dated)
        column = table.column(self.column, key="column") if self.column else self._find_column(table, dated)
        values, read_as = self._values(table, column)
        inside = (dates >= np.datetime64(self.start or datetime.date.min)) & (
            dates <= np.datetime64(self.end or datetime.date.max)
        )
        used = inside & ~np.isnan(values)
        self._check(table, column, np.where(used, values, np.nan))
        table.refuse_repeats(dated, np.where(used, dates.astype(float), np.arange(len(table)) + 0.5), "date")
        if used.sum() < LEAST_OBSERVATIONS:
            window = f" from `start` {self.start}" * bool(self.start) + f" to `end` {self.end}" * bool(
                self.end
            )
            raise InputError(
                f"{table.source} runs from {dates.min()} to {dates.max()}, and has {used.sum()} values "
                f"in column {table.label(column)}{window}; a fit needs at least {LEAST_OBSERVATIONS}",
                key="start" if self.start else "end" if self.end else "file",
            )
        rows = np.flatnonzero(used)[np.argsort(dates[used])]
        if np.ptp(values[rows]) == 0:
            raise InputError(f"{table.source}, column {table.label(column)} never changes", key="column")
        _refuse_swapped_dates(table, dates[rows])
        per_year = self.observations_per_year or _frequency(table, dates[rows])
        series = Series(dates[rows], values[rows], per_year, table.row_numbers[rows])
        if self.observations_per_year is None:
            _refuse_mixed_frequencies(table, series)
        if self.every is not None and _SAMPLINGS[self.every] < per_year:
            per_year = _SAMPLINGS[self.every]
            rows = rows[period_ends(series, per_year)[1]]
            series = Series(dates[rows], values[rows], per_year, table.row_numbers[rows])
            if rows.size < LEAST_OBSERVATIONS:
                raise InputError(f"that leaves {rows.size} values; a fit needs {LEAST_OBSERVATIONS}", "every")
        summary = table.summary() | {
            "Columns": f"dates in {table.label(dated)}, values in {table.label(column)}{read_as}",
            "Observations": f"{rows.size:,} from {dates[rows[0]]} to {dates[rows[-1]]}, {per_year:g} a year",
        }
        first, last = (self._in_words(value) for value in values[rows[[0, -1]]])
        summary["Values"] = f"{first} at first and {last} at last"
        if (gaps := table.row_numbers[inside & ~used]).size:
            listed = ", ".join(map(str, gaps[:5])) + (" ..." if gaps.size > 5 else "")
            summary["Rows with no value"] = f"{gaps.size:,} ({listed})"
        self._series = replace(series, summary=summary)

    def _date_column(self, table: Table) -> int:
        dated = table.columns_of(Kind.DATE)
        if self.date_column is None and len(dated) == 1:
            return dated[0]
        return table.column(self.date_column, *_DATE_NAMES_AND_YEARS, key="date_column")

    def _find_column(self, table: Table, date_column: int) -> int:
        # A series that starts late is empty where kinds are judged, so any column but words and dates counts.
        numeric, taken = table.numeric_columns(), [date_column, *table.columns_of(Kind.DATE)]
        taken += [column for name in _DATE_NAMES_AND_YEARS for column in table.matches(name)]
        others = [
            column
            for column, name in enumerate(table.names)
            if column not in taken and (column in numeric or (name and _starts_late(table.texts(column))))
        ]
        if others[:1] == [0] and not table.names[0] and table.names[others[-1]]:
            # pandas and R number the rows in a first column with no name.
            others = others[1:]
        if len(others) == 1:
            return others[0]
        has = f"it has {table.listing(others)}" if others else "none seems to hold numbers"
        raise InputError(f"{table.source}: set `column` to the column to use; {has}", key="column")

    def _values(self, table: Table, column: int) -> tuple[Array, str]:
        return table.numbers(column, missing=True), ""

    def _in_words(self, value: float) -> str:
        return f"{value:,.7g}"

    def _check(self, table: Table, column: int, used: Array) -> None:
        """Refuse values that cannot be; `used` is NaN in the rows that play no part."""


class PriceHistory(History):
    """Prices of a share or an index. For the drift to be right they must include dividends."""

    def _find_column(self, table: Table, date_column: int) -> int:
        close, adjusted = table.find(*_CLOSES, key="column"), table.find("adj close", "adjusted close")
        if close is not None and adjusted is not None:
            raise InputError(
                f"{table.source} has {table.label(close)} and, with dividends, {table.label(adjusted)}; "
                "set `column` to one of them",
                key="column",
            )
        found = adjusted if close is None else close
        return super()._find_column(table, date_column) if found is None else found

    def _check(self, table: Table, column: int, used: Array) -> None:
        table.refuse(column, used <= 0, "expected a price above 0")


class RateHistory(History):
    """A short-term interest rate, which stands for the short rate."""

    unit: Unit | None = None
    """The unit of the rates, where the file leaves it in doubt."""

    def _find_column(self, table: Table, date_column: int) -> int:
        found = table.find("rate", "obs value", "taux", "zinssatz", key="column")
        return super()._find_column(table, date_column) if found is None else found

    def _values(self, table: Table, column: int) -> tuple[Array, str]:
        rates, unit = read_rates(table, column, self.unit, history=True)
        return rates, f" as {unit.replace('_', ' ')}"

    def _in_words(self, value: float) -> str:
        return f"{value:.3%}"


def _starts_late(cells: list[str]) -> bool:
    return any(map(possible_marks, cells[:: len(cells) // 200 + 1] + cells[-1:]))


def _refuse_swapped_dates(table: Table, dates: Dates) -> None:
    """The first of each month, with day and month swapped, reads as the first twelve days of January."""
    months = dates.astype("datetime64[M]")
    is_early = (dates - months).astype(int).max() < 12
    if is_early and np.ptp(months.astype(int) % 12) == 0 and 1 < np.unique(months).size < dates.size:
        raise InputError(
            f"{table.source} reads as the first days of one month in each year, such as {dates[1]}, "
            "so day and month seem swapped; set `date_order` to the other order",
            key="date_order",
        )


def _refuse_mixed_frequencies(table: Table, series: Series) -> None:
    """Gaps are allowed for, but days would count as whole months, and weeks as trading days."""
    days = np.diff(series.dates).astype(float)
    is_odd = days * series.per_year < _DAYS_A_YEAR / 2
    if series.per_year == _TRADING_DAYS:
        is_week = days == 7
        is_odd = is_week & np.append(is_week[1:], False)
    if is_odd.sum() > max(_ODD_SHARE * days.size, 2):
        first, last = series.dates[np.flatnonzero(is_odd)[[0, -1]]]
        raise InputError(
            f"{table.source} mostly has {series.per_year:g} values a year, but from {first} to {last} it has "
            f"{is_odd.sum():,} that are about {np.median(days[is_odd]):g} day(s) apart, which would "
            "distort the volatility; choose a period of one frequency with `start` and `end`",
            key="file",
        )


def _frequency(table: Table, dates: Dates) -> float:
    days = float(np.median(np.diff(dates).astype(float)))
    if days <= 1:
        # Any two days can be the weekend: some markets trade on Sundays, and times in UTC move the others.
        weekend = np.sort(np.bincount(dates.astype(np.int64) % 7, minlength=7))[:2].sum()
        return _TRADING_DAYS if weekend < 0.15 * dates.size else 365
    for per_year, (least, most) in _FREQUENCIES.items():
        if least <= days <= most:
            return per_year
    raise InputError(
        f"{table.source} has a value about every {days:g} days, which is not daily, weekly, monthly, "
        "quarterly or yearly; check `date_order`, or set `observations_per_year`",
        key="observations_per_year",
    )
