"""The cells of a text file or a sheet, before anything is known about their meaning."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from nestedscr.errors import InputError
from nestedscr.inputs.grids import compute as pc

MAX_CELLS = 50_000_000
MAX_COLUMNS = 16_384

Strings = Any
"""An Arrow array of strings. Arrow ships no types."""
Mask = NDArray[np.bool_]
Positions = NDArray[np.int64]


@dataclass(frozen=True)
class Cells:
    """One column's text. `stored` marks the numbers that a workbook held as numbers, whatever its locale."""

    text: Strings
    stored: Mask


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of trimmed cells, end to end in one array. Rows with nothing in them are left out."""

    cells: Strings
    stored: Mask
    starts: Positions
    lengths: Positions
    used: Positions
    """Each row's length without the empty cells at its end."""
    row_numbers: Positions
    """As an editor or a spreadsheet shows them."""
    form: str
    """How the file was saved, in words."""
    separator: str | None = None
    hides_percentages: bool = False
    """Whether a cell that its user sees as 3.5% may stand here as 0.035."""
    counts_from_1904: bool = False
    """Whether a day number counts from 1904, and not from 1900."""
    is_transposed: bool = False
    """If so, `row_numbers` count the file's columns, and column 0 is the file's row 1."""

    @classmethod
    def from_rows(
        cls,
        rows: Any,
        row_numbers: Positions,
        form: str,
        separator: str | None = None,
        stored: Mask | None = None,
    ) -> "Grid":
        """`rows` is an Arrow array of lists of large strings."""
        lengths = pc.list_value_length(rows).to_numpy().astype(np.int64)
        if lengths.max(initial=0) > MAX_COLUMNS:
            raise InputError(f"it has more than the limit of {MAX_COLUMNS:,} columns")
        starts = np.cumsum(lengths) - lengths
        cells = pc.utf8_trim_whitespace(rows.flatten())
        filled = np.concatenate([[-1], np.flatnonzero(mask(pc.not_equal(cells, "")))])
        used = filled[np.searchsorted(filled, starts + lengths) - 1] + 1 - starts
        keep = used > 0
        stored = np.zeros(len(cells), dtype=bool) if stored is None else stored
        return cls(cells, stored, starts[keep], lengths[keep], used[keep], row_numbers[keep], form, separator)

    def __len__(self) -> int:
        return len(self.starts)

    def row(self, index: int) -> list[str]:
        return list(self.cells.slice(self.starts[index], self.used[index]).to_pylist())

    def column(self, index: int, rows: range) -> Cells:
        present = index < self.used[rows.start : rows.stop]
        places = np.where(present, self.starts[rows.start : rows.stop] + index, 0)
        text = pc.fill_null(self.cells.take(pa.array(places, mask=~present)), "")
        return Cells(text, self.stored[places] & present)

    def width(self, rows: range) -> int:
        return int(self.used[rows.start : rows.stop].max())

    def are_adjacent(self, upper: int, lower: int) -> bool:
        """Whether no empty row lies between the two."""
        return bool(self.row_numbers[lower] - self.row_numbers[upper] == lower - upper)

    def bytes_of(self, rows: range) -> bytes:
        """The text of these rows' cells, end to end."""
        _, offsets, letters = self.cells.buffers()
        ends = np.frombuffer(offsets, np.int64)[self.cells.offset :]
        start, stop = ends[self.starts[rows[0]]], ends[self.starts[rows[-1]] + self.used[rows[-1]]]
        return bytes(letters[start:stop].to_pybytes())

    def take(self, rows: Positions) -> "Grid":
        return replace(
            self,
            starts=self.starts[rows],
            lengths=self.lengths[rows],
            used=self.used[rows],
            row_numbers=self.row_numbers[rows],
        )

    def transposed(self, rows: range) -> "Grid":
        """These rows as columns. Each keeps its number as its position, so the others become empty."""
        height, width = int(self.row_numbers[rows[-1]]), self.width(rows)
        if height > MAX_COLUMNS or height * width > MAX_CELLS:
            raise InputError(f"its {height:,} rows are too many to become columns", key="transpose")
        table = np.full((width, height), -1)
        for row in rows:
            table[: self.used[row], self.row_numbers[row] - 1] = self.starts[row] + np.arange(self.used[row])
        places = table.ravel()
        cells = pc.fill_null(self.cells.take(pa.array(places, mask=places < 0)), "")
        lists = pa.LargeListArray.from_arrays(np.arange(width + 1) * height, cells)
        stored = self.stored[places] & (places >= 0)
        turned = Grid.from_rows(lists, np.arange(1, width + 1), f"{self.form}, transposed", stored=stored)
        return replace(
            turned,
            hides_percentages=self.hides_percentages,
            counts_from_1904=self.counts_from_1904,
            is_transposed=True,
        )

    def rows_in_words(self, rows: range) -> str:
        """As the user finds them in the file."""
        first, last = (
            column_letter(number - 1) if self.is_transposed else number
            for number in self.row_numbers[[rows[0], rows[-1]]].tolist()
        )
        noun = "column" if self.is_transposed else "row"
        return f"{noun} {first}" if first == last else f"{noun}s {first} to {last}"

    def cell_name(self, row: int, column: int) -> str:
        """Such as `C4`, as the user finds it in the file."""
        number = int(self.row_numbers[row])
        return (
            f"{column_letter(number - 1)}{column + 1}"
            if self.is_transposed
            else f"{column_letter(column)}{number}"
        )


def mask(flags: Any) -> Mask:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=bool)


def cast(text: Strings, kind: Any) -> Any:
    """Arrow is slow to fail, as it words an error for every cell, so a few cells are tried first."""
    pc.cast(text[:100], kind)
    return pc.cast(text, kind)


def column_letter(index: int) -> str:
    """A for 0, AA for 26."""
    rest, last = divmod(index, 26)
    return (column_letter(rest - 1) if rest else "") + chr(ord("A") + last)


def column_index(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1])) - 1
