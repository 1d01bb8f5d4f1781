"""In a text file, a cell too many or too few moves the rest of its row under the wrong names."""

import re
from typing import NoReturn

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Grid
from nestedscr.inputs.tables.layout import Layout

_MOST_SUSPECTS = 1000
_SPLIT_NUMBER = re.compile(r"(?:^|,)[-+]?\d+,(?:\d+ ?%?|\d{3}\.\d+)(?:,|$)")
_NEEDS_QUOTES = "a number with a comma needs quotes"


def refuse_ragged_rows(source: str, grid: Grid, layout: Layout) -> None:
    if grid.separator is None or layout.is_ragged:
        return
    header, data = layout.header, slice(layout.data.start, layout.data.stop)
    used, lengths = grid.used[data], grid.lengths[data]
    above = slice(header.start, header.stop) if header else slice(header.stop, header.stop + 1)
    most, least = int(grid.lengths[above].max()), int(grid.used[above].max())

    def refuse(row: int, count: int, expected: int, advice: str) -> NoReturn:
        raise InputError(
            f"{source}: row {grid.row_numbers[data][row]} has {count} {'cell' if count == 1 else 'cells'} "
            f"where the table has {expected} ({grid.form}); {advice}",
            key="file",
        )

    if (used > most).any():
        row = int(np.argmax(used > most))
        refuse(row, lengths[row], most, _NEEDS_QUOTES if grid.separator == "," else "check `separator`")
    if (lengths < least).any():
        row = int(np.argmax(lengths < least))
        refuse(row, lengths[row], least, "a cell is missing, or the file is cut short")
    if grid.separator != ",":
        return
    # Empty cells at the end of a row can hide the one that a comma in a number adds.
    usual = max(int(np.median(lengths)), most)
    unnamed = (used == least + 1) & bool(header)
    for row in np.flatnonzero((lengths > usual) | unnamed)[:_MOST_SUSPECTS].tolist():
        cells = grid.row(data.start + row)
        if not _SPLIT_NUMBER.search(",".join(cell.replace(",", " ") for cell in cells)):
            continue
        if lengths[row] > usual:
            refuse(row, lengths[row], usual, _NEEDS_QUOTES)
        if cells[-1][0].isdigit():
            refuse(row, used[row], least, f"{_NEEDS_QUOTES}, and a last column of numbers a name")
