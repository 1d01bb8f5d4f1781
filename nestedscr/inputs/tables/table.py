"""A user's table: the rows that count, checked for totals and damage."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Grid, Mask, Positions
from nestedscr.inputs.tables.dates import DateOrder, day_named
from nestedscr.inputs.tables.headings import nearest
from nestedscr.inputs.tables.kinds import Kind, kind_of
from nestedscr.inputs.tables.layout import Layout, left_out
from nestedscr.inputs.tables.numbers import DecimalMark
from nestedscr.inputs.tables.ragged import refuse_ragged_rows
from nestedscr.inputs.tables.totals import Figures, TotalFinder
from nestedscr.inputs.tables.typed_columns import MOST_COLUMNS_SEARCHED, TypedColumns
from nestedscr.inputs.tables.words import Unit as Unit
from nestedscr.inputs.tables.words import as_code
from nestedscr.inputs.text import first_few, quoted
from nestedscr.parameters import parse_number

Where = Mapping[str, str | Sequence[str]]
"""For some columns, the value or values of the rows to keep."""

_LABEL_KINDS = (Kind.NUMBER, Kind.TENOR, Kind.DATE)


class Table(TypedColumns):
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
        super().__init__(source, grid, layout, decimal_mark, date_order)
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

    def refuse_repeats(self, column: int, values: NDArray[np.generic], what: str) -> None:
        _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
        if (counts > 1).any():
            self._refuse_stacked(column, groups, what)
            first = groups[np.argmax(counts[groups] > 1)]
            self.refuse(column, groups == first, f"each {what} may stand only once")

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

    @property
    def _totals(self) -> TotalFinder:
        return TotalFinder(self._grid, self._layout.data, self._layout.kinds)

    def _refuse_stacked(self, column: int, groups: Positions, what: str) -> None:
        """Values repeat where several tables stand under each other, and another column tells them apart."""
        for other in range(len(self.names))[:MOST_COLUMNS_SEARCHED]:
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
