"""A user's table, read a typed column at a time. A bad cell is refused by file, row and column."""

import math
import re
from typing import Literal, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from nestedscr.errors import InputError
from nestedscr.inputs.dates import DateOrder, Dates, parse_dates
from nestedscr.inputs.grid import Cells, Grid, Mask, mask
from nestedscr.inputs.headings import Headings
from nestedscr.inputs.layout import Kind, Layout
from nestedscr.inputs.numbers import DecimalMark, is_missing, parse_numbers, votes
from nestedscr.inputs.text import quoted

Unit = Literal["decimal", "percent", "per_mille", "basis_points"]
Numbers = NDArray[np.float64]

_POWERS: dict[Unit, int] = {"decimal": 0, "percent": 2, "per_mille": 3, "basis_points": 4}
_UNIT_WORDS: dict[Unit, str] = {
    "percent": r"(?:^|[^\d\s])\s*%|per ?cent|\bpct\b|pourcent|prozent",
    "per_mille": r"‰|per ?mille|promille",
    "basis_points": r"\bbps?\b|basis ?points",
}
_MOST_FAULTS_SHOWN = 5
_SAMPLE = 200


class Table(Headings):
    """Columns are found with `column` or `find`, and read with `numbers`, `dates` or `texts`."""

    def __init__(
        self,
        source: str,
        grid: Grid,
        layout: Layout,
        decimal_mark: DecimalMark | None = None,
        date_order: DateOrder | None = None,
    ) -> None:
        self._grid, self._layout = grid, layout
        self._rows_read = slice(layout.data.start, layout.data.stop)
        self._stated_mark, self._date_order = decimal_mark, date_order
        self._marks_used: set[DecimalMark] = set()
        self.row_numbers = grid.row_numbers[self._rows_read]
        width = int(grid.used[layout.header.start : layout.data.stop].max())
        super().__init__(source, [grid.row(row) for row in layout.header], width)
        self._refuse_ragged_rows()

    def __len__(self) -> int:
        return len(self.row_numbers)

    def columns_of(self, *kinds: Kind) -> list[int]:
        """The columns that mostly hold one of these kinds of value."""
        return [
            column
            for column, kind in self._layout.kinds.items()
            if kind in kinds and column < len(self.names)
        ]

    def numeric_columns(self) -> list[int]:
        return self.columns_of(Kind.NUMBER)

    def texts(self, column: int) -> list[str]:
        return list(self._cells(column).text.to_pylist())

    def numbers(
        self,
        column: int,
        *,
        low: float = -math.inf,
        high: float = math.inf,
        whole: bool = False,
        missing: bool = False,
        unit: Unit = "decimal",
    ) -> Numbers:
        """With `missing`, empty cells and words such as `n/a` give NaN. A percent sign outranks `unit`."""
        cells = self._cells(column)
        values = parse_numbers(cells, self._decimal_mark(column, cells), _POWERS[unit])
        bad = np.isnan(values)
        if bad.any():
            self.refuse(column, bad & ~is_missing(cells.text) if missing else bad, "expected a number")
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
        """The unit that the column's heading names, as in `Rate (%)`."""
        name = self.names[column].replace("_", " ")
        return next(
            (unit for unit, words in _UNIT_WORDS.items() if re.search(words, name, re.IGNORECASE)), None
        )

    def percent_signs(self, column: int) -> Mask:
        return mask(pc.match_substring_regex(self._cells(column).text, "[%\uff05]"))

    def dates(self, column: int) -> Dates:
        try:
            days = parse_dates(self._cells(column).text, self._date_order)
        except InputError as error:
            raise InputError(f"{self.source}, column {self.label(column)}: {error}", key=error.key) from None
        self.refuse(column, np.isnat(days), "expected a date such as 2025-12-31, 31/12/2025 or Dec 2025")
        return days

    def refuse(self, column: int, bad: Mask, reason: str, key: str | tuple[str | int, ...] = "file") -> None:
        """Raise for the rows that `bad` marks, if there are any, showing what the first few hold."""
        rows = np.flatnonzero(bad)
        if not rows.size:
            return
        shown = rows[:_MOST_FAULTS_SHOWN]
        found = [
            f"row {self.row_numbers[row]} {f'has {quoted(cell)}' if cell else 'is empty'}"
            for row, cell in zip(shown, self._cells(column).text.take(shown).to_pylist(), strict=True)
        ]
        more = f", and {rows.size - shown.size:,} more rows" if rows.size > shown.size else ""
        raise InputError(
            f"{self.source}, column {self.label(column)}: {', '.join(found)}{more}; {reason}", key=key
        )

    def refuse_repeats(self, column: int, values: NDArray[np.generic], what: str) -> None:
        _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
        if (counts > 1).any():
            first = groups[np.argmax(counts[groups] > 1)]
            self.refuse(column, groups == first, f"each {what} may stand only once")

    def summary(self) -> dict[str, str]:
        """What was understood of the file. The decimal mark is that of the columns read so far."""
        header = self._grid.row_numbers[self._layout.header.start : self._layout.header.stop]
        marks = [f"decimal {'point' if mark == '.' else 'comma'}" for mark in sorted(self._marks_used)]
        rows = f"{len(self):,} in rows {self.row_numbers[0]} to {self.row_numbers[-1]}"
        rows += f", under the header in row {header[-1]}" if header.size else ", with no header"
        left_out = {"Not part of the table": "; ".join(self._layout.notes)} if self._layout.notes else {}
        return {"File": f"{self.source}: {', '.join([self._grid.form, *marks])}", "Rows": rows, **left_out}

    def _cells(self, column: int) -> Cells:
        return self._grid.column(column, self._rows_read)

    def _decimal_mark(self, column: int, cells: Cells) -> DecimalMark:
        marked = _marked(cells)
        if not len(marked):
            return "."
        mark = self._stated_mark or _commonest(votes(marked[:_SAMPLE].to_pylist()))
        if mark is None:
            # All of the sample reads both ways, like 1.234. Look for any cell that does not.
            sure = marked.filter(pc.invert(pc.match_substring_regex(marked, r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$")))
            mark = _commonest(votes(sure[:_SAMPLE].to_pylist()))
        if mark is None and not pc.any(pc.match_substring_regex(marked, r"\d[.,]\d{3}")).as_py():
            return "."
        mark = mark or self._mark_of_other_columns(column, marked[0].as_py())
        self._marks_used.add(mark)
        return mark

    def _mark_of_other_columns(self, column: int, example: str) -> DecimalMark:
        if self._grid.separator == "," and "," not in example:
            return "."
        sample = slice(self._rows_read.start, min(self._rows_read.stop, self._rows_read.start + _SAMPLE))
        others = (
            _marked(self._grid.column(other, sample)).to_pylist() for other in self.numeric_columns()[:50]
        )
        marks = list(votes(cell for cells in others for cell in cells))
        if len(marks) == 1:
            return marks[0]
        raise InputError(
            f"{self.source}, column {self.label(column)}: the mark in {quoted(example)} could start "
            'the decimals or group the thousands; set decimal_mark to "." or ","',
            key="decimal_mark",
        )

    def _refuse_ragged_rows(self) -> None:
        """In a text file, a cell too many or too few moves the rest of its row under the wrong names."""
        if self._grid.separator is None:
            return
        header = self._layout.header
        used, lengths = self._grid.used[self._rows_read], self._grid.lengths[self._rows_read]
        above = slice(header.start, header.stop) if header else slice(header.stop, header.stop + 1)
        most, least = int(self._grid.lengths[above].max()), int(self._grid.used[above].max())
        if (used > most).any():
            advice = (
                "a number with a comma needs quotes" if self._grid.separator == "," else "check `separator`"
            )
            self._refuse_row(int(np.argmax(used > most)), most, advice)
        if (lengths < least).any():
            self._refuse_row(
                int(np.argmax(lengths < least)), least, "a cell is missing, or the file is cut short"
            )

    def _refuse_row(self, row: int, expected: int, advice: str) -> NoReturn:
        count = self._grid.lengths[self._rows_read][row]
        raise InputError(
            f"{self.source}: row {self.row_numbers[row]} has {count} {'cell' if count == 1 else 'cells'} "
            f"where the table has {expected} ({self._grid.form}); {advice}",
            key="file",
        )


def _marked(cells: Cells) -> pa.Array:
    """The typed cells with a point or a comma in them."""
    has_mark = mask(pc.match_substring(cells.text, ".")) | mask(pc.match_substring(cells.text, ","))
    return cells.text.filter(pa.array(has_mark & ~cells.stored))


def _commonest(counts: dict[DecimalMark, int]) -> DecimalMark | None:
    return max(counts, key=counts.__getitem__) if counts else None
