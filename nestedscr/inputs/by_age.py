"""Tables of a figure for each age, and perhaps for each year: life tables and rates of improvement."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Mask, Positions
from nestedscr.inputs.tables.table import Table
from nestedscr.numerics.arrays import Array

OLDEST_AGE = 149

_AGE_NAMES = ("age", "x", "alter", "ages", "attained age", "age x")
_YEAR = re.compile(r"(?<!\d)(?:1[89]|2[0-3])\d\d(?!\d)")


class AgeSeries(NamedTuple):
    """Where a table has a figure for each of a run of ages."""

    column: int
    rows: Positions
    """In the order of their ages, which have no gap."""
    first_age: int

    def from_row(self, place: int) -> "AgeSeries":
        return AgeSeries(self.column, self.rows[place:], self.first_age + place)


class AgeTable:
    """Years stand either in a column of their own, with the ages repeated, or in the columns' headings."""

    def __init__(
        self, table: Table, column: str | None, age_column: str | None, year_column: str | None = None
    ) -> None:
        self.table = table
        with table.advising_transpose("ages"):
            self._column = None if column is None else table.column(column, key="column")
            self._age_column = (
                self._find_ages() if age_column is None else table.column(age_column, key="age_column")
            )
            self._ages = self._read_ages()
        if self._column == self._age_column:
            raise InputError(f"{table.place(self._age_column)} holds the ages", key="column")
        table.choices.taken.add(self._age_column)
        self.year_column = (
            self._find_years() if year_column is None else table.column(year_column, key="year_column")
        )

    @property
    def candidates(self) -> list[int]:
        """The columns that could hold the figures."""
        if self._column is not None:
            return [self._column]
        return [at for at in self.table.numeric_columns() if at not in (self._age_column, self.year_column)]

    @property
    def has_years(self) -> bool:
        in_headings = len(self.candidates) > 1 and len(set(self._years_in_headings().values())) > 1
        return self.year_column is not None or in_headings

    def series(self, choose: Callable[["AgeTable"], int] | None = None) -> AgeSeries:
        """The one series. `choose` finds its column among several."""
        column = self._figures(choose)
        return self._series(column, self.table.numbers(column, missing=True), np.full(len(self.table), True))

    def series_by_year(self, choose: Callable[["AgeTable"], int] | None = None) -> dict[int, AgeSeries]:
        table, everywhere = self.table, np.full(len(self.table), True)
        if self.year_column is not None:
            years, column = table.numbers(self.year_column, whole=True), self._figures(choose)
            values = table.numbers(column, missing=True)
            table.refuse(column, everywhere & np.isnan(values).all(), "expected a number")
            listed = np.unique(years[~np.isnan(values)])
            return {int(year): self._series(column, values, years == year) for year in listed}
        headed = self._years_in_headings()
        if len(headed) < 2 or len(set(headed.values())) < len(headed):
            raise InputError(
                f"{table.source} needs a column of years, or one column for each year with the year in its "
                "heading; leave out `column` for those, or name the column of years in `year_column`",
                key="year_column",
            )
        by_year = sorted((year, column) for column, year in headed.items())
        return {year: self._series(at, table.numbers(at, missing=True), everywhere) for year, at in by_year}

    def unchosen(self) -> InputError:
        others = self.candidates
        choice = f"choose one of {self.table.listing(others)} in `column`" if others else "it has only ages"
        return InputError(
            f"{self.table.source}: cannot tell which column holds the table; {choice}", "column"
        )

    def _figures(self, choose: Callable[["AgeTable"], int] | None) -> int:
        if len(self.candidates) == 1:
            return self.candidates[0]
        if choose is None:
            raise self.unchosen()
        return choose(self)

    def _years_in_headings(self) -> dict[int, int]:
        # The last generations of a table may be empty in its first rows, where kinds are judged.
        columns = range(len(self.table.names)) if self._column is None else ()
        found = {at: _YEAR.findall(self.table.heading(at)) for at in columns if at != self._age_column}
        return {at: int(years[0]) for at, years in found.items() if len(years) == 1}

    def _find_ages(self) -> int:
        """Where tables stand side by side, the ages nearest to the left of the figures."""
        table = self.table
        found = next((found for name in _AGE_NAMES if (found := table.matches(name))), None)
        found = found or [at for at in table.numeric_columns() if _counts_ages(table.texts(at))]
        if not found:
            return table.column(None, "age", key="age_column")
        return max((at for at in found if self._column is not None and at < self._column), default=found[0])

    def _read_ages(self) -> Array:
        """The last age may be written `110+`."""
        cells = [cell.removesuffix("+") for cell in self.table.texts(self._age_column)]
        if all(re.fullmatch(r"[0-9]{1,3}", cell) for cell in cells):
            return np.array(cells, dtype=float)
        return self.table.numbers(self._age_column, whole=True, missing=True)

    def _find_years(self) -> int | None:
        """Only where ages repeat."""
        ages = self._ages[~np.isnan(self._ages)]
        if np.unique(ages).size == ages.size:
            return None
        for column in self.table.numeric_columns():
            # A sheet that groups thousands in all its numbers shows a year as 1 960.
            cells = {re.sub(r"\.0$|(?<=^\d)[\s,.']", "", cell) for cell in self.table.texts(column)}
            if column != self._column and len(cells) > 1 and all(map(_YEAR.fullmatch, cells)):
                return column
        return None

    def _series(self, column: int, values: Array, among: Mask) -> AgeSeries:
        """From the first age that has a figure to the last."""
        table, ages, at = self.table, self._ages, self._age_column
        given = among & ~np.isnan(values)
        table.refuse(at, given & ~((ages >= 0) & (ages <= OLDEST_AGE)), f"expected an age up to {OLDEST_AGE}")
        table.refuse(column, among & (not given.any()), "expected a number")
        inside = among & (ages >= ages[given].min()) & (ages <= ages[given].max())
        rows = np.flatnonzero(inside)[np.argsort(ages[inside])]
        steps = np.diff(ages[rows])
        if (steps == 0).any():
            table.refuse_repeats(at, np.where(inside, ages, -1.0 - np.arange(len(table))), "age")
        table.refuse(column, inside & ~given, "expected a number")
        table.refuse(
            at, table.only(rows[1:][steps != 1]), "the age before is missing, and every age is needed"
        )
        return AgeSeries(column, rows, int(ages[rows[0]]))


def _counts_ages(cells: list[str]) -> bool:
    """Numbers from 1 might only count the rows, so they need a heading or `age_column`."""
    ages = [int(match[1]) for cell in cells if (match := re.fullmatch(r"(\d{1,3})(?:[.,]0*|\+)?", cell))]
    return 2 * len(ages) > len(cells) and min(ages) != 1 and set(np.diff(ages)) in ({1}, {-1})
