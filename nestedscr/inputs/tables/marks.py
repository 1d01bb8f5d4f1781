"""Which of the point and the comma starts a column's decimals."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from nestedscr.inputs.grids import compute as pc
from nestedscr.inputs.grids.grid import Cells, Mask, Strings, mask
from nestedscr.inputs.tables.numbers import DecimalMark, possible_marks

SAMPLE = 200

_READS_BOTH_WAYS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_MONTH_AND_YEAR = re.compile(r"[01]?\d\.(?:19|20)\d\d")


def marked(cells: Cells) -> Strings:
    """The typed cells with a point or a comma in them."""
    has_mark = mask(pc.match_substring(cells.text, ".")) | mask(pc.match_substring(cells.text, ","))
    return cells.text.filter(pa.array(has_mark & ~cells.stored))


def from_cells(text: Strings) -> DecimalMark | None:
    """The mark that most cells need, or None if all of them read both ways, like 1.234."""
    votes = _votes(text[:SAMPLE].to_pylist())
    if not votes:
        sure = text.filter(pc.invert(pc.match_substring_regex(text, _READS_BOTH_WAYS)))
        votes = _votes(sure[:SAMPLE].to_pylist())
    if not votes:
        return None
    return "," if votes[","] > votes["."] else "."


def from_columns(columns: Iterable[Cells]) -> list[DecimalMark]:
    """Each mark that some cell needs. A month such as 03.2025 says nothing."""
    cells = (cell for column in columns for cell in marked(column).to_pylist())
    return list(_votes(cell for cell in cells if not _MONTH_AND_YEAR.fullmatch(cell)))


def first_doubtful(text: Strings) -> str | None:
    candidates = text.filter(pc.match_substring_regex(text, r"\d[.,]\d{3}"))
    return next((cell for cell in candidates[:SAMPLE].to_pylist() if possible_marks(cell)), None)


def slips(cells: Cells, values: NDArray[np.float64], mark: DecimalMark) -> Mask:
    """Cells like 2,875 among 2.5 and 3.1, which as thousands are a hundred times every other value."""
    grouped = mask(pc.match_substring(cells.text, "," if mark == "." else ".")) & ~cells.stored
    if grouped.any():
        grouped &= mask(pc.match_substring_regex(cells.text, _READS_BOTH_WAYS))
        largest = np.abs(np.nan_to_num(values[~grouped])).max(initial=0)
        if largest and grouped.mean() < 0.5 and (np.abs(values[grouped]) > 100 * largest).all():
            return grouped
    return np.zeros(values.size, dtype=bool)


def _votes(cells: Iterable[str]) -> Counter[DecimalMark]:
    return Counter(marks[0] for marks in map(possible_marks, cells) if len(marks) == 1)
