"""Rows that sum up others and stand among them, where they would be counted as data."""

import re

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from nestedscr.inputs.grids.grid import Grid, Mask, Positions, mask
from nestedscr.inputs.tables.layout import Kind, Layout
from nestedscr.inputs.tables.numbers import parse_numbers
from nestedscr.inputs.tables.summaries import TOTAL_STEMS, is_subtotal, is_total, mentions_total

_ROUNDING = 1e-3


def find_subtotals(grid: Grid, layout: Layout) -> tuple[int, Mask] | None:
    """The first column that labels such rows, and which rows of the data they are."""
    data = slice(layout.data.start, layout.data.stop)
    if not _may_have_labels(grid, data):
        return None
    for column in range(int(grid.used[data].max())):
        text = grid.column(column, data).text
        rows = np.flatnonzero(mask(pc.match_substring_regex(text, "|".join(TOTAL_STEMS), ignore_case=True)))
        labels = np.array(text.take(rows).to_pylist(), dtype=object)
        totals = set(filter(mentions_total, set(labels)))
        is_label = np.array([label in totals for label in labels], dtype=bool)
        if is_label.any():
            found = _summing(grid, layout, column, rows[is_label], labels[is_label])
            if found.size:
                return column, np.isin(np.arange(len(text)), found)
    return None


def _may_have_labels(grid: Grid, data: slice) -> bool:
    """A search of the bare bytes spares most large tables a search of each cell."""
    if data.stop <= data.start:
        return False
    cells, last = grid.cells, data.stop - 1
    offsets = np.frombuffer(cells.buffers()[1], f"i{4 if cells.type == 'string' else 8}")[cells.offset :]
    start, stop = offsets[grid.starts[data.start]], offsets[grid.starts[last] + grid.used[last]]
    letters = cells.buffers()[2][start:stop].to_pybytes().lower()
    return any(stem.encode() in letters for stem in TOTAL_STEMS)


def _summing(
    grid: Grid, layout: Layout, column: int, rows: Positions, labels: NDArray[np.object_]
) -> Positions:
    """`Subtotal` is never data. `Total` may be a kind of cover, and `Total Protect` a product."""
    subtotals = set(filter(is_subtotal, set(labels)))
    if subtotals:
        return rows[[label in subtotals for label in labels]]
    categories = set(labels[1:][(np.diff(rows) == 1) & (labels[1:] == labels[:-1])])
    is_single: Mask = np.array([label not in categories for label in labels], dtype=bool)
    rows, labels = rows[is_single], labels[is_single]
    if not rows.size:
        return rows
    if column in layout.kinds or _add_up(grid, layout, rows):
        return rows

    def names_its_row(row: int, label: str) -> bool:
        cells = grid.row(layout.data.start + row)
        above = grid.row(layout.data.start + max(row - 1, 0))
        if is_total(label):
            return not any(cells[:column])
        # A spreadsheet's own subtotals are labelled after their group, as in `GMDB Total`.
        group = re.sub(r"^\S+ ", "", label), re.sub(r" \S+$", "", label)
        return not any(cells[:column]) and any(name in above for name in group if not name.isdigit())

    return rows[[names_its_row(row, label) for row, label in zip(rows.tolist(), labels, strict=True)]]


def _add_up(grid: Grid, layout: Layout, rows: Positions) -> bool:
    """Whether, in some column, most of these rows hold the sum of the rows above them, or of those below."""
    return _follow_their_rows(grid, layout, rows, 1) or _follow_their_rows(
        grid, layout, len(layout.data) - 1 - rows[::-1], -1
    )


def _follow_their_rows(grid: Grid, layout: Layout, rows: Positions, step: int) -> bool:
    """With a `step` of -1 the table is read from its end, and `rows` count from there."""
    starts = np.append(0, rows[:-1] + 1)
    has_several = rows - starts > 1
    starts, rows = starts[has_several], rows[has_several]
    for column in (column for column, kind in layout.kinds.items() if kind is Kind.NUMBER and rows.size):
        cells = grid.column(column, slice(layout.data.start, layout.data.stop))
        for values in (np.nan_to_num(parse_numbers(cells, mark))[::step] for mark in (".", ",")):
            running, own = np.append(0, np.cumsum(values)), values[rows]
            is_sum = np.abs(running[rows] - running[starts] - own) < _ROUNDING * np.abs(own)
            # Rows that are numbered 1, 2, 3 add up by chance, and so does a figure repeated after zeros.
            if (is_sum & ~np.isin(own - values[rows - 1], (0, 1))).mean() > 0.5:
                return True
    return False
