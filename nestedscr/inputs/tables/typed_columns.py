"""Columns read as numbers, dates or text. A bad cell is refused by file, row and column."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from nestedscr.errors import InputError
from nestedscr.inputs.grids import compute as pc
from nestedscr.inputs.grids.grid import Cells, Grid, Mask, Positions, mask
from nestedscr.inputs.tables import marks
from nestedscr.inputs.tables.dates import DAY_ZERO_1900, DAY_ZERO_1904, DateOrder, Dates, parse_dates
from nestedscr.inputs.tables.headings import Headings
from nestedscr.inputs.tables.kinds import Kind
from nestedscr.inputs.tables.layout import Layout
from nestedscr.inputs.tables.numbers import DecimalMark, is_missing, parse_numbers
from nestedscr.inputs.tables.words import LEVELS, UNIT_POWERS, UNSURE, Unit, rate_unit
from nestedscr.inputs.text import MOST_SHOWN, first_few, quoted
from nestedscr.numerics.arrays import Array

MOST_COLUMNS_SEARCHED = 50
"""For a clue about another column. A table may have thousands."""

_WITH_YEARS = r"(?i)^(\d+)[\s\xa0\x{202f}]*(?:ans?|years?|yrs?|jahre?)$"
# Under `unit: percent`, a column that stays below this was likelier shown as percentages than typed so.
_LEAST_SURE_PERCENTAGE = 0.0025


class TypedColumns(Headings):
    def __init__(
        self,
        source: str,
        grid: Grid,
        layout: Layout,
        decimal_mark: DecimalMark | None,
        date_order: DateOrder | None,
    ) -> None:
        self._grid, self._layout = grid, layout
        self._stated_mark, self._date_order = decimal_mark, date_order
        self._marks_used: set[DecimalMark] = set()
        width = grid.width(range(layout.header.start, layout.data.stop))
        super().__init__(source, [grid.row(row) for row in layout.header], width, grid.is_transposed)

    def __len__(self) -> int:
        return len(self._layout.data)

    @property
    def row_numbers(self) -> Positions:
        """As an editor or a spreadsheet shows them."""
        return self._grid.row_numbers[self._layout.data.start : self._layout.data.stop]

    def only(self, rows: ArrayLike) -> Mask:
        """A flag for each row, set for these."""
        return np.isin(np.arange(len(self)), rows)

    def columns_of(self, *kinds: Kind) -> list[int]:
        """The columns that mostly hold one of these kinds of value."""
        return [at for at, kind in self._layout.kinds.items() if kind in kinds and at < len(self.names)]

    def numeric_columns(self) -> list[int]:
        return self.columns_of(Kind.NUMBER)

    def texts(self, column: int) -> list[str]:
        return list(self._cells(column).text.to_pylist())

    def row(self, index: int) -> list[str]:
        return self._grid.row(self._layout.data[index])

    def numbers(
        self,
        column: int,
        *,
        low: float = -math.inf,
        high: float = math.inf,
        whole: bool = False,
        missing: bool = False,
        unit: Unit = "decimal",
        thousands: bool = True,
    ) -> Array:
        """With `missing`, empty cells and words such as `n/a` give NaN. A percent sign outranks `unit`.

        Without `thousands` the values are known to be small, so the mark in 2,076 starts the decimals.
        `whole` numbers are ages, which may be written `60 ans` or `60 years`.
        """
        cells = self._cells(column)
        if whole:
            cells = replace(cells, text=pc.replace_substring_regex(cells.text, _WITH_YEARS, r"\1"))
        mark = self._decimal_mark(column, cells, thousands)
        values = parse_numbers(cells, mark, UNIT_POWERS[unit])
        bad = np.isnan(values)
        if bad.any():
            has_j = mask(pc.match_substring_regex(cells.text, r"^\d+ ?[jJ]$"))
            self.refuse(column, has_j, "J may be years or days; write Y or D in a curve, and else a number")
            self.refuse(column, bad & ~is_missing(cells.text) if missing else bad, "expected a number")
        self._refuse_doubts(column, cells, values, mark, unit)
        limits = [
            f"{word} {limit:g}"
            for word, limit in (("at least", low), ("at most", high))
            if math.isfinite(limit)
        ]
        self.refuse(column, (values < low) | (values > high), f"expected {' and '.join(limits)}")
        if whole:
            self.refuse(column, ~bad & (values != np.round(values)), "expected a whole number")
        return values

    def unit_named(self, column: int) -> Unit | None:
        """The unit that the column's heading names, as in `Rate (%)`. Its lowest row counts first."""
        cells = [cell for cell in self.names[column].split(LEVELS) if not cell.endswith(UNSURE)]
        return next(filter(None, map(rate_unit, reversed(cells))), None)

    def percent_signs(self, column: int) -> Mask:
        return mask(pc.match_substring_regex(self._cells(column).text, "[%\uff05]"))

    def bare_numbers(self, column: int) -> Mask:
        """The cells whose meaning depends on a unit: those with no percent sign, but for zeros."""
        is_figure = mask(pc.match_substring_regex(self._cells(column).text, "^[^eE]*[1-9]"))
        return is_figure & ~self.percent_signs(column)

    def dates(self, column: int, *, missing: bool = False) -> Dates:
        """With `missing`, empty cells and words such as `n/a` give NaT."""
        text = self._cells(column).text
        given = ~is_missing(text) if missing else np.full(len(self), True)
        day_zero = DAY_ZERO_1904 if self._grid.counts_from_1904 else DAY_ZERO_1900
        days = np.full(len(self), np.datetime64("NaT"), dtype="datetime64[D]")
        try:
            days[given] = parse_dates(text.filter(given), self._date_order, day_zero)
        except InputError as error:
            raise InputError(f"{self.place(column)}: {error}", key=error.key) from None
        reason = "expected a date such as 2025-12-31, 31/12/2025 or Dec 2025"
        self.refuse(column, np.isnat(days) & given, reason)
        return days

    def refuse(self, column: int, bad: Mask, reason: str, key: str | tuple[str | int, ...] = "file") -> None:
        """Raise for the rows that `bad` marks, if there are any, showing what the first few hold."""
        if bad.any():
            raise InputError(f"{self.cells_in_words(column, bad)}; {reason}", key=key)

    def cells_in_words(self, column: int, chosen: Mask) -> str:
        """The file, the column, and what the first few of these rows hold."""
        rows = np.flatnonzero(chosen)
        shown = rows[:MOST_SHOWN]
        cells = self._cells(column).text.take(shown).to_pylist()
        found = [
            self._cell_in_words(row, column, cell) for row, cell in zip(shown.tolist(), cells, strict=True)
        ]
        return f"{self.place(column)}: {first_few(found, 'more rows', rows.size)}"

    def cell_name(self, row: int, column: int) -> str:
        return self._grid.cell_name(self._layout.data[row], column)

    def _cell_in_words(self, row: int, column: int, text: str) -> str:
        place = (
            f"cell {self.cell_name(row, column)}" if self._is_transposed else f"row {self.row_numbers[row]}"
        )
        return f"{place} has {quoted(text)}" if text else f"{place} is empty"

    def _are_alike(self, one: int, other: int) -> bool:
        return self._layout.kinds.get(one) is self._layout.kinds.get(other) and any(self.texts(other))

    def _cells(self, column: int) -> Cells:
        return self._grid.column(column, self._layout.data)

    def _decimal_mark(self, column: int, cells: Cells, thousands: bool) -> DecimalMark:
        marked = marks.marked(cells)
        if not len(marked):
            return "."
        mark = self._stated_mark or marks.from_cells(marked)
        if mark is None:
            example = marks.first_doubtful(marked)
            if example is None:
                return "."
            own: DecimalMark = "," if "," in example else "."
            mark = self._mark_of_other_columns(column, example) if thousands else own
        self._marks_used.add(mark)
        return mark

    def _mark_of_other_columns(self, column: int, example: str) -> DecimalMark:
        sample = self._layout.data[: marks.SAMPLE]
        found = marks.from_columns(
            self._grid.column(other, sample) for other in self.numeric_columns()[:MOST_COLUMNS_SEARCHED]
        )
        if len(found) == 1:
            return found[0]
        if not found and self._grid.separator == "," and "," not in example:
            return "."
        raise InputError(
            f"{self.place(column)}: the mark in {quoted(example)} could start "
            'the decimals or group the thousands; set decimal_mark to "." or ","',
            key="decimal_mark",
        )

    def _refuse_doubts(self, column: int, cells: Cells, values: Array, mark: DecimalMark, unit: Unit) -> None:
        if self._stated_mark is None:
            reason = (
                "with that mark grouping thousands it is far above the other rows; "
                "mend it, or set `decimal_mark` if it is right"
            )
            self.refuse(column, marks.slips(cells, values, mark), reason, key="decimal_mark")
        sizes = np.abs(np.nan_to_num(values))
        if self._grid.hides_percentages and unit == "percent" and sizes.max() < _LEAST_SURE_PERCENTAGE:
            reason = (
                "a cell shown as 3.5% holds 0.035, and this kind of workbook does not tell which are; "
                "set `unit` to decimal if these are, or save it as .xlsx"
            )
            self.refuse(column, cells.stored & (sizes > 0), reason, key="unit")
