"""Where in a grid the table is: its header, its data, and the titles and notes around them."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Grid
from nestedscr.inputs.tables.dates import is_date
from nestedscr.inputs.tables.numbers import MISSING_WORDS, possible_marks
from nestedscr.inputs.tables.periods import has_unclear_j, tenor_in_years
from nestedscr.inputs.tables.summaries import is_summary, is_total
from nestedscr.inputs.tables.upper_rows import is_title
from nestedscr.inputs.text import quoted

_ROWS_SEARCHED = 120
_MOST_HEADER_ROWS = 4
_MOST_NOTE_ROWS = 20
_MOST_TENORS = 2_500
_DAMAGED = re.compile(r"[-+~<>]?\d|#[A-Z]|=|\?|tb[cd]$")


class Kind(Enum):
    EMPTY = auto()
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TENOR = auto()
    WORD = auto()


def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if cell.lower() in MISSING_WORDS:
        return Kind.MISSING
    if possible_marks(cell):
        return Kind.NUMBER
    if is_date(cell):
        return Kind.DATE
    return Kind.WORD if tenor_in_years(cell) is None else Kind.TENOR


@dataclass(frozen=True)
class Layout:
    header: range
    data: range
    """Both count the grid's rows."""
    kinds: dict[int, Kind]
    """What each column of numbers, dates or tenors mostly holds."""
    is_ragged: bool = False
    """Whether rows may differ in length, as a triangle's do."""


@lru_cache(maxsize=8)
def find_layout(grid: Grid, header_row: int | None = None) -> Layout:
    if not len(grid):
        raise InputError("it is empty")
    stated = None if header_row is None else _stated_header(grid, header_row)
    first = stated.stop if stated is not None else 0
    width = int(grid.used.max())
    depth = max(12, min(_ROWS_SEARCHED, 10_000 // width))
    rows = [_row_kinds(grid.row(row)) for row in range(first, min(len(grid), first + depth))]
    kinds = _column_kinds(rows, width)
    header = _without_titles(grid, _find_header(grid, rows, kinds)) if stated is None else stated
    end = _end_of_data(grid, header.stop, kinds)
    if end <= header.stop:
        raise InputError("it has no rows of data under its header")
    names = " ".join(cell for row in header for cell in grid.row(row))
    for column in [column for column, kind in kinds.items() if kind is Kind.TENOR]:
        cells = grid.column(column, slice(header.stop, min(end, header.stop + _MOST_TENORS)))
        if has_unclear_j(cells.text.to_pylist(), names):
            del kinds[column]
    return Layout(header, range(header.stop, end), kinds)


def _row_kinds(cells: list[str]) -> list[Kind]:
    """In a row of units, which has no value and no name at its start, a dash means "no unit"."""
    kinds = [kind_of(cell) for cell in cells]
    if cells[0] in ("", "-") and Kind.NUMBER not in kinds and Kind.DATE not in kinds:
        return [Kind.WORD if cell == "-" else kind for cell, kind in zip(cells, kinds, strict=True)]
    return kinds


def _stated_header(grid: Grid, header_row: int) -> range:
    if header_row == 0:
        return range(0)
    found = np.flatnonzero(grid.row_numbers == header_row)
    if not found.size:
        raise InputError(f"row {header_row} is empty, so it cannot be the header", key="header_row")
    return range(int(found[0]), int(found[0]) + 1)


def _column_kinds(rows: list[list[Kind]], width: int) -> dict[int, Kind]:
    """Judged from the first row that is as rich in values as any, to leave out titles and headers."""
    values = (Kind.NUMBER, Kind.DATE, Kind.TENOR)
    richness = [sum(kind in (Kind.NUMBER, Kind.DATE) for kind in row) for row in rows]
    rich = [row for row, count in zip(rows, richness, strict=True) if count and 2 * count >= max(richness)]
    kinds: dict[int, Kind] = {}
    for column in range(width):
        seen = [row[column] for row in rich[len(rich) // 3 :] if column < len(row)]
        # Later rows come first, so that they win a tie.
        counts = Counter(kind for kind in reversed(seen) if kind not in (Kind.EMPTY, Kind.MISSING))
        if counts and (commonest := counts.most_common(1)[0][0]) in values:
            kinds[column] = commonest
    return kinds


def _find_header(grid: Grid, rows: list[list[Kind]], kinds: dict[int, Kind]) -> range:
    """The rows of words just above the data. A row with any value in it is data, and so is never skipped."""
    if not kinds:
        return range(1)

    def tally(row: list[Kind]) -> tuple[int, int]:
        cells = [(row[column], kind) for column, kind in kinds.items() if column < len(row)]
        values = sum(seen in (kind, Kind.NUMBER, Kind.MISSING) for seen, kind in cells)
        return values, sum(seen is not Kind.EMPTY for seen, _ in cells) - values

    tallies = [tally(row) for row in rows]
    clean = [row for row, (values, words) in enumerate(tallies) if not words and 2 * values > len(kinds)]
    first_data = clean[0] if clean else next((row for row, (values, _) in enumerate(tallies) if values), 1)
    wordy = [row for row in range(first_data) if not tallies[row][0]]
    wordy = [row for row in wordy if not _is_damaged_data(grid, row, rows, kinds, wordy)]
    named = [row for row in wordy if grid.used[row] > 1 or len(rows[first_data]) == 1]
    if not named:
        above = first_data - 1
        if above >= 0 and grid.used[above] > 1 and _could_be_header(grid.row(above), rows[above]):
            return range(above, first_data)
        start = next((row for row in range(first_data) if row not in wordy), first_data)
        return range(start, start)
    last = start = named[-1]
    while (
        start - 1 in named
        and last - start + 1 < _MOST_HEADER_ROWS
        and grid.row_numbers[start] - grid.row_numbers[start - 1] == 1
    ):
        start -= 1
    # pandas puts the name of its column of dates on a row of its own, and a row of units may be one dash.
    below = grid.row(last + 1)[0] if last + 1 in wordy else ""
    return range(start, last + 1 + (below == "-" or (kinds.get(0) is Kind.DATE and below.isalpha())))


def _without_titles(grid: Grid, header: range) -> range:
    for row in reversed(header[:-1]):
        if is_title(grid.row(row), grid.row(row + 1), int(grid.used[row + 1 : header.stop].max())):
            return range(row + 1, header.stop)
    return header


def _is_damaged_data(
    grid: Grid, row: int, rows: list[list[Kind]], kinds: dict[int, Kind], wordy: list[int]
) -> bool:
    """Under a whole header, `4O, #REF!` is a first row of data to refuse, not a second row of names."""
    cells = grid.row(row)
    if max(kinds) >= len(cells) or not all(_DAMAGED.match(cells[column]) for column in kinds):
        return False
    return any(
        all(rows[above][column : column + 1] not in ([], [Kind.EMPTY]) for column in kinds)
        for above in wordy
        if above < row and grid.row_numbers[row] - grid.row_numbers[above] == row - above
    )


def _could_be_header(cells: list[str], kinds: list[Kind]) -> bool:
    """Such as `age, 2024, 2025`."""
    numbers = [cell for cell, kind in zip(cells, kinds, strict=True) if kind is Kind.NUMBER]
    return Kind.WORD in kinds and (all(cell.isdigit() for cell in numbers) or cells[0].isalpha())


def _end_of_data(grid: Grid, start: int, kinds: dict[int, Kind]) -> int:
    """A last row that may be either data or a footer is a footer if an empty row sets it apart."""
    end = len(grid)
    spacing = np.diff(grid.row_numbers[max(start - 1, 0) : start + _MOST_NOTE_ROWS])
    for row in range(len(grid) - 1, max(start, len(grid) - _MOST_NOTE_ROWS - 1), -1):
        cells = [cell for cell in grid.row(row) if cell]
        is_remark = len(cells) < grid.used[start] and _is_remark(grid.row(row), kinds)
        is_prose = " " in cells[0] or not cells[0][0].isalnum() or cells[0].endswith(":")
        is_note = is_remark and is_prose and all(kind_of(cell) is Kind.WORD for cell in cells)
        is_sure = is_note or _is_in_totals(grid, row, start) or _sums_up(grid, row, start, kinds)
        if not (is_sure or is_remark or _has_own_summary(grid, row, start)):
            break
        is_apart = grid.row_numbers[row] - grid.row_numbers[row - 1] > spacing.min()
        if is_apart or (is_sure and end == row + 1):
            end = row
    return end


def _is_remark(cells: list[str], kinds: dict[int, Kind]) -> bool:
    """Words, and perhaps a date where the table has none."""
    seen = [(kind_of(cell), kinds.get(at)) for at, cell in enumerate(cells) if cell]
    return seen[0][0] is Kind.WORD and all(
        kind is Kind.WORD or (kind is Kind.DATE and usual is not Kind.DATE) for kind, usual in seen
    )


def _has_own_summary(grid: Grid, row: int, start: int) -> bool:
    """Whether the row opens with a word such as `Average` that is not a class of other rows too."""
    column, label = next((at, cell) for at, cell in enumerate(grid.row(row)) if cell)
    if not is_summary(label):
        return False
    return list(grid.column(column, slice(start, len(grid))).text.to_pylist()).count(label) == 1


def _is_in_totals(grid: Grid, row: int, start: int) -> bool:
    """A total, or a statistic such as `Average` that stands under one."""
    for above in range(row, max(start, row - _MOST_NOTE_ROWS), -1):
        label = next(cell for cell in grid.row(above) if cell)
        if is_total(label) or not is_summary(label):
            return is_total(label)
    return False


def _sums_up(grid: Grid, row: int, start: int, kinds: dict[int, Kind]) -> bool:
    """Among names, `Average` may be one more. Among figures, or in the left margin, it is no data."""

    def is_margin(column: int) -> bool:
        above = grid.column(column, slice(max(start - 1, 0), row)).text.to_pylist()
        return column < min(kinds, default=0) and all(is_summary(cell) for cell in above if cell)

    return any(is_summary(cell) and (at in kinds or is_margin(at)) for at, cell in enumerate(grid.row(row)))


def left_out(grid: Grid, rows: range) -> str:
    """Rows that are not part of the table, in words."""
    if not rows:
        return ""
    first, last = grid.row_numbers[rows[0]], grid.row_numbers[rows[-1]]
    cells = [cell for cell in grid.row(rows[0]) if cell]
    opening = quoted(next(filter(is_summary, cells), cells[0]))
    return f"row {first} ({opening})" if first == last else f"rows {first} to {last} ({opening} ...)"
