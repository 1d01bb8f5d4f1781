"""Where in a grid the table is: its header, its data, and the titles and notes around them."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Grid
from nestedscr.inputs.tables.kinds import Kind, kind_of
from nestedscr.inputs.tables.periods import has_unclear_j
from nestedscr.inputs.tables.totals import TotalFinder, is_summary
from nestedscr.inputs.tables.upper_rows import is_title
from nestedscr.inputs.text import quoted

# Cells are classed one at a time, so only the top of a table is looked at, and less of a wide one.
_CELLS_SEARCHED, _LEAST_ROWS_SEARCHED, _MOST_ROWS_SEARCHED = 10_000, 12, 120
_MOST_HEADER_ROWS = 4
_MOST_FOOTER_ROWS = 20
_MOST_TENORS = 2_500
# How a number starts that is mistyped, in error or yet to come: 12O0, #REF!, tbd.
_DAMAGED = re.compile(r"[-+~<>]?\d|#[A-Z]|=|\?|tb[cd]$")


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
    width = grid.width(range(len(grid)))
    depth = max(_LEAST_ROWS_SEARCHED, min(_MOST_ROWS_SEARCHED, _CELLS_SEARCHED // width))
    rows = [_row_kinds(grid.row(row)) for row in range(stated.stop if stated else 0, len(grid))[:depth]]
    kinds = _column_kinds(rows, width)
    header = _without_titles(grid, _find_header(grid, rows, kinds)) if stated is None else stated
    data = _without_footers(grid, range(header.stop, len(grid)), kinds)
    if not data:
        raise InputError("it has no rows of data under its header")
    if stated is None and grid.separator is not None:
        header = _without_wide_rows(grid, header, data)
    names = " ".join(cell for row in header for cell in grid.row(row))
    for column in [column for column, kind in kinds.items() if kind is Kind.TENOR]:
        if has_unclear_j(grid.column(column, data[:_MOST_TENORS]).text.to_pylist(), names):
            del kinds[column]
    return Layout(header, data, kinds)


def transposed(grid: Grid, header_row: int | None) -> Grid:
    """Without the titles and notes, which would become columns. The table starts at any `header_row`."""
    if not len(grid):
        return grid
    rows, width = range(len(grid)), grid.width(range(len(grid)))
    if header_row:
        first = _stated_header(grid, header_row).start
    else:
        first = next(row for row in rows if 2 * grid.used[row] > width)
    last = next((row for row in reversed(rows[first:]) if sum(map(bool, grid.row(row))) > 1), first)
    return grid.transposed(rows[first : last + 1])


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
    """Judged from the later of the rows that are rich in values, to leave out titles and headers."""
    richness = [sum(kind in (Kind.NUMBER, Kind.DATE) for kind in row) for row in rows]
    rich = [row for row, count in zip(rows, richness, strict=True) if count and 2 * count >= max(richness)]
    kinds: dict[int, Kind] = {}
    for column in range(width):
        seen = [row[column] for row in rich[len(rich) // 3 :] if column < len(row)]
        # Later rows come first, so that they win a tie.
        counts = Counter(kind for kind in reversed(seen) if kind not in (Kind.EMPTY, Kind.MISSING))
        if counts and (commonest := counts.most_common(1)[0][0]) is not Kind.WORD:
            kinds[column] = commonest
    return kinds


def _find_header(grid: Grid, rows: list[list[Kind]], kinds: dict[int, Kind]) -> range:
    """The rows of words just above the data. A row with any value in it is data, and so is never skipped."""
    if not kinds:
        return range(1)
    values, misfits = zip(*(_values_and_misfits(row, kinds) for row in rows), strict=True)
    clean = (row for row in range(len(rows)) if not misfits[row] and 2 * values[row] > len(kinds))
    first_data = next(clean, next((row for row in range(len(rows)) if values[row]), 1))
    wordy = [row for row in range(first_data) if not values[row]]
    wordy = [row for row in wordy if not _is_damaged_data(grid, row, rows, kinds, wordy)]
    # A lone cell is a title, unless the table has only one column.
    named = [row for row in wordy if grid.used[row] > 1 or len(rows[first_data]) == 1]
    if not named:
        if _has_empty_corner(grid, top := len(wordy), kinds):
            return range(top, top + 1)
        above = first_data - 1
        if above >= 0 and grid.used[above] > 1 and _is_header_of_numbers(grid.row(above), rows[above]):
            return range(above, first_data)
        start = next((row for row in range(first_data) if row not in wordy), first_data)
        return range(start, start)
    last = start = named[-1]
    while start - 1 in named and last - start + 1 < _MOST_HEADER_ROWS and grid.are_adjacent(start - 1, start):
        start -= 1
    # pandas puts the name of its column of dates on a row of its own, and a row of units may be one dash.
    below = grid.row(last + 1)[0] if last + 1 in wordy else ""
    return range(start, last + 1 + (below == "-" or (kinds.get(0) is Kind.DATE and below.isalpha())))


def _values_and_misfits(row: list[Kind], kinds: dict[int, Kind]) -> tuple[int, int]:
    """How many of the row's cells suit their columns of values, and how many do not."""
    cells = [(row[column], kind) for column, kind in kinds.items() if column < len(row)]
    values = sum(seen in (kind, Kind.NUMBER, Kind.MISSING) for seen, kind in cells)
    return values, sum(seen is not Kind.EMPTY for seen, _ in cells) - values


def _without_titles(grid: Grid, header: range) -> range:
    for row in reversed(header[:-1]):
        if is_title(grid.row(row), grid.row(row + 1), grid.width(range(row + 1, header.stop))):
            return range(row + 1, header.stop)
    return header


def _without_wide_rows(grid: Grid, header: range, data: range) -> range:
    """A line above the names that is wider than the table is an export's own, as Prophet's types are."""
    if len(header) < 2 or grid.used[header[-1]] < grid.width(data):
        return header
    width = grid.lengths[header[-1] : data.stop].max()
    return range(
        max((row + 1 for row in header if grid.used[row] > width), default=header.start), header.stop
    )


def _is_damaged_data(
    grid: Grid, row: int, rows: list[list[Kind]], kinds: dict[int, Kind], wordy: list[int]
) -> bool:
    """Under a whole header, `4O, #REF!` is a first row of data to refuse, not a second row of names."""
    cells = grid.row(row)
    if max(kinds) >= len(cells) or not all(_DAMAGED.match(cells[column]) for column in kinds):
        return False
    return any(
        all(column < len(rows[above]) and rows[above][column] is not Kind.EMPTY for column in kinds)
        for above in wordy
        if above < row and grid.are_adjacent(above, row)
    )


def _is_header_of_numbers(cells: list[str], kinds: list[Kind]) -> bool:
    """Such as `age, 2024, 2025`."""
    numbers = [cell for cell, kind in zip(cells, kinds, strict=True) if kind is Kind.NUMBER]
    return Kind.WORD in kinds and (all(cell.isdigit() for cell in numbers) or cells[0].isalpha())


def _has_empty_corner(grid: Grid, row: int, kinds: dict[int, Kind]) -> bool:
    """Such as `, 2024, 2025`: names that are whole numbers, and none over the column that labels the rows."""
    if 0 not in kinds or row + 1 >= len(grid):
        return False
    corner, *names = grid.row(row)
    return not corner and all(map(str.isdigit, names))


def _without_footers(grid: Grid, data: range, kinds: dict[int, Kind]) -> range:
    """Totals and notes end a table. So does a row that may be data, if an empty row sets it apart."""
    totals, end = TotalFinder(grid, data, kinds), data.stop
    spacing = np.diff(grid.row_numbers[max(data.start - 1, 0) : data.start + _MOST_FOOTER_ROWS])
    for row in reversed(data[1:][-_MOST_FOOTER_ROWS:]):
        cells = [cell for cell in grid.row(row) if cell]
        is_remark = len(cells) < grid.used[data.start] and _is_remark(grid.row(row), kinds)
        is_prose = " " in cells[0] or not cells[0][0].isalnum() or cells[0].endswith(":")
        is_note = is_remark and is_prose and all(kind_of(cell) is Kind.WORD for cell in cells)
        is_certain = is_note or totals.is_closing_total(row - data.start)
        if not (is_certain or is_remark or totals.opens_with_summary(row - data.start)):
            break
        is_apart = grid.row_numbers[row] - grid.row_numbers[row - 1] > spacing.min()
        if is_apart or (is_certain and end == row + 1):
            end = row
    return range(data.start, end)


def _is_remark(cells: list[str], kinds: dict[int, Kind]) -> bool:
    """Words, and perhaps a date where the table has none."""
    seen = [(kind_of(cell), kinds.get(at)) for at, cell in enumerate(cells) if cell]
    return seen[0][0] is Kind.WORD and all(
        kind is Kind.WORD or (kind is Kind.DATE and usual is not Kind.DATE) for kind, usual in seen
    )


def left_out(grid: Grid, rows: range) -> str:
    """Rows that are not part of the table, in words."""
    if not rows:
        return ""
    cells = [cell for cell in grid.row(rows[0]) if cell]
    opening = quoted(next(filter(is_summary, cells), cells[0]))
    return f"{grid.rows_in_words(rows)} ({opening}{' ...' if len(rows) > 1 else ''})"
