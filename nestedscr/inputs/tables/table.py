"""A user's table, read a typed column at a time. A bad cell is refused by file, row and column."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.inputs.grids import compute as pc
from nestedscr.inputs.grids.grid import Cells, Grid, Mask, Positions, mask
from nestedscr.inputs.tables import marks
from nestedscr.inputs.tables.dates import (
    DAY_ZERO_1900,
    DAY_ZERO_1904,
    DateOrder,
    Dates,
    day_named,
    parse_dates,
)
from nestedscr.inputs.tables.headings import Headings, nearest
from nestedscr.inputs.tables.kinds import Kind, kind_of
from nestedscr.inputs.tables.layout import Layout, left_out
from nestedscr.inputs.tables.numbers import DecimalMark, is_missing, parse_numbers
from nestedscr.inputs.tables.ragged import refuse_ragged_rows
from nestedscr.inputs.tables.totals import Figures, TotalFinder
from nestedscr.inputs.tables.words import LEVELS, UNIT_POWERS, UNSURE, as_code, rate_unit
from nestedscr.inputs.tables.words import Unit as Unit
from nestedscr.inputs.text import MOST_SHOWN, first_few, quoted
from nestedscr.parameters import parse_number

Numbers = NDArray[np.float64]
Where = Mapping[str, str | Sequence[str]]
"""For some columns, the value or values of the rows to keep."""

_MOST_COLUMNS_SEARCHED = 50
_LABEL_KINDS = (Kind.NUMBER, Kind.TENOR, Kind.DATE)
_WITH_YEARS = r"(?i)^(\d+)[\s\xa0\x{202f}]*(?:ans?|years?|yrs?|jahre?)$"
# Under `unit: percent`, a column that stays below this was likelier shown as percentages than typed so.
_LEAST_SURE_PERCENTAGE = 0.0025


class Table(Headings):
    """Columns are found with `column` or `find`, and read with `numbers`, `dates` or `texts`."""

    def __init__(
        self,
        source: str,
        grid: Grid,
        layout: Layout,
        decimal_mark: DecimalMark | None = None,
        date_order: DateOrder | None = None,
        where: Where | None = None,
    ) -> None:
        self._grid, self._layout = grid, layout
        self._stated_mark, self._date_order = decimal_mark, date_order
        self._marks_used: set[DecimalMark] = set()
        width = grid.width(range(layout.header.start, layout.data.stop))
        super().__init__(source, [grid.row(row) for row in layout.header], width, grid.is_transposed)
        refuse_ragged_rows(source, grid, layout)
        picks = " and ".join([self._pick(name, values) for name, values in (where or {}).items()])
        self.picked = f", where {picks}" if picks else ""
        """The rows that `where` has kept, in words."""
        self._labelled_rows = list(self._totals.labelled_rows())
        if totals := [found for found in self._labelled_rows if found.is_certain]:
            rows = self.only([found.row for found in totals if found.column == totals[0].column])
            reason = (
                "a total among the data would count its rows twice; delete it, or rename it if it is data"
            )
            self.refuse(totals[0].column, rows, reason)

    def _pick(self, name: str, wanted: str | Sequence[str]) -> str:
        """Keep only the rows with one of these values in that column, and say so in words."""
        values = [wanted] if isinstance(wanted, str) else wanted
        column = self.column(name, key=("where", name))
        kept = np.full(len(self), False)
        for value in values:
            if not (rows := self._rows_with(column, value)).any():
                known = list(dict.fromkeys(self.texts(column)))
                raise InputError(
                    f"{self.place(column)}: no row has {quoted(value)}{nearest(value, known[:1000])}; "
                    f"it has {first_few([quoted(text) for text in known], 'more values')}",
                    key=("where", name),
                )
            kept |= rows
        data, kinds = self._layout.data, self._layout.kinds
        if len(values) == 1 and kinds.get(column) is Kind.NUMBER:
            # One number all the way down is no candidate for a reader that looks for its figures.
            kinds = {at: kind for at, kind in kinds.items() if at != column}
        self._grid = self._grid.take(
            np.delete(np.arange(len(self._grid)), data.start + np.flatnonzero(~kept))
        )
        self._layout = replace(self._layout, data=data[: kept.sum()], kinds=kinds)
        return (
            f"{self.label(column)} is {' or '.join(map(quoted, values))} ({(~kept).sum():,} others left out)"
        )

    def _rows_with(self, column: int, value: str) -> Mask:
        """In any spelling of the text, the number or the date."""
        texts, code = self.texts(column), as_code(value)
        spellings = {text for text in set(texts) if as_code(text) == code}
        rows: Mask = np.array([text in spellings for text in texts])
        if (day := day_named(value)) is not None and column in self.columns_of(Kind.DATE):
            rows |= self.dates(column, missing=True) == np.datetime64(day)
        elif (number := parse_number(value)) is not None:
            with suppress(InputError):
                rows |= self.numbers(column, missing=True) == number
        return rows

    def __len__(self) -> int:
        return len(self._layout.data)

    @property
    def row_numbers(self) -> Positions:
        """As an editor or a spreadsheet shows them."""
        return self._grid.row_numbers[self._layout.data.start : self._layout.data.stop]

    @property
    def _totals(self) -> TotalFinder:
        return TotalFinder(self._grid, self._layout.data, self._layout.kinds)

    def head(self, count: int) -> Self:
        """The table, if it ends after so many rows."""
        table = copy(self)
        table._layout = replace(self._layout, data=self._layout.data[:count])
        table._labelled_rows = [found for found in self._labelled_rows if found.row < count]
        return table

    @property
    def rows_below(self) -> str:
        """The totals and notes under the table, in words; empty if there are none."""
        return left_out(self._grid, range(self._layout.data.stop, len(self._grid)))

    def only(self, rows: ArrayLike) -> Mask:
        """A flag for each row, set for these."""
        return np.isin(np.arange(len(self)), rows)

    def possible_totals(self, noun: str, key: int | None, figures: Figures | None = None) -> list[Caution]:
        """For a table whose rows add up: warnings of rows that may sum up others. A sure one is refused.

        `noun` is what a row stands for, and `key` the column that names the rows.
        """
        suspects = [
            *self._labelled_rows,
            *(() if key is None else self._totals.named_rows(key)),
            *(() if figures is None else self._totals.end_rows(figures)),
        ]
        warnings = {}
        for row, column, is_certain, figure in suspects:
            that = f"that is the {figure} of other rows" if figure else "that may sum up other rows"
            if is_certain:
                sign = f"it holds the {figure} of other rows" if figure else "that is a total"
                self.refuse(column, self.only(row), f"{sign}, so it is no {noun}; delete the row")
            warnings[row] = Caution(
                "summary_row",
                f"{self.cells_in_words(column, self.only(row))}; {that}, but is taken as a {noun}. "
                "Delete the row if it sums up others, or else rename it or move it among them",
            )
        return list(warnings.values())

    def is_row_index(self, column: int) -> bool:
        """Whether the column holds the row labels that pandas and R write before a data frame's columns."""
        name = self.names[column]
        if name in ("index", "level_0"):
            return set(self.texts(column)) == set(map(str, range(len(self))))
        if column == 0 and not name and any(self.names):
            return len(set(filter(str.isdigit, self.texts(column)))) == len(self)
        return re.fullmatch(r"Unnamed: 0(\.\d+)?|\.\.\.1", name) is not None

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
    ) -> Numbers:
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

    def _cell_in_words(self, row: int, column: int, text: str) -> str:
        place = (
            f"cell {self.cell_name(row, column)}" if self._is_transposed else f"row {self.row_numbers[row]}"
        )
        return f"{place} has {quoted(text)}" if text else f"{place} is empty"

    def cell_name(self, row: int, column: int) -> str:
        return self._grid.cell_name(self._layout.data[row], column)

    def refuse_repeats(self, column: int, values: NDArray[np.generic], what: str) -> None:
        _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
        if (counts > 1).any():
            self._refuse_stacked(column, groups, what)
            first = groups[np.argmax(counts[groups] > 1)]
            self.refuse(column, groups == first, f"each {what} may stand only once")

    def _refuse_stacked(self, column: int, groups: Positions, what: str) -> None:
        """Values repeat where several tables stand under each other, and another column tells them apart."""
        for other in range(len(self.names))[:_MOST_COLUMNS_SEARCHED]:
            parts = self.texts(other)
            distinct = list(dict.fromkeys(parts))
            is_stacked = 2 * len(distinct) <= len(self) and len(distinct) <= np.bincount(groups).max()
            if (
                other != column
                and is_stacked
                and len(set(zip(parts, groups.tolist(), strict=True))) == len(self)
            ):
                raise InputError(
                    f"{self.place(other)} has several values: "
                    f"{first_few([quoted(text) for text in distinct])}. Each {what} may stand only once, so "
                    f"pick one with `where: {{{self.key_for(other)}: ...}}`",
                    key="where",
                )

    @contextmanager
    def advising_transpose(self, what: str) -> Iterator[None]:
        """Word a failure anew if the top row holds the maturities, ages or dates that a column should."""
        try:
            yield
        except InputError:
            header, kinds = self._layout.header, self._layout.kinds
            top = header[-1] if header else self._layout.data.start
            _, *cells = [cell for cell in self._grid.row(top) if cell]
            labels_rows = (
                kinds.get(min(kinds, default=0)) is not Kind.TENOR and 0 not in self.numeric_columns()
            )
            is_figures = len(cells) > 2 and all(kind_of(cell) in _LABEL_KINDS for cell in cells)
            if self._is_transposed or not (is_figures and labels_rows and (header or 0 not in kinds)):
                raise
            raise InputError(
                f"{self.source}: the {what} run across {self._grid.rows_in_words(range(top, top + 1))}, and "
                f"not down a column; set `transpose: true`",
                key="transpose",
            ) from None

    def summary(self) -> dict[str, str]:
        """What was understood of the file. The decimal mark is that of the columns read so far."""
        header, data = self._layout.header, self._layout.data
        marks = [f"decimal {'point' if mark == '.' else 'comma'}" for mark in sorted(self._marks_used)]
        rows = f"{len(self):,} in {self._grid.rows_in_words(data)}, "
        rows += f"under the header in {self._grid.rows_in_words(header)}" if header else "with no header"
        rows += self.picked
        around = "; ".join(
            filter(None, (left_out(self._grid, range(self._layout.header.start)), self.rows_below))
        )
        unread = {"Not part of the table": around} if around else {}
        return {"File": f"{self.source}: {', '.join([self._grid.form, *marks])}", "Rows": rows, **unread}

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
            self._grid.column(other, sample) for other in self.numeric_columns()[:_MOST_COLUMNS_SEARCHED]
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

    def _refuse_doubts(
        self, column: int, cells: Cells, values: Numbers, mark: DecimalMark, unit: Unit
    ) -> None:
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
