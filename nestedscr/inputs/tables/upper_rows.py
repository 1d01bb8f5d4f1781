"""A row of words above the columns' names: a title, a row of units, or the names of groups."""

import re
from collections.abc import Sequence

from nestedscr.inputs.tables.periods import (
    UnclearPeriodError,
    dates_a_report,
    is_period,
    names_a_span,
    period_named,
)
from nestedscr.inputs.tables.words import multiple, rate_unit, words

Row = Sequence[str]

_UNIT_WORD = re.compile(
    r"units?|unites?|einheit(en)?|in|en|per|pour|pro|cent|percent|pct|prozent|mille|promille|bps?|basis|points?"
    r"|[kmt]?(eur|usd|gbp|chf)|k"
)


def is_title(row: Row, below: Row, width: int) -> bool:
    """A cell or two, or a row wider than the table, that speak of a period, above a full row of names."""
    cells, names = [cell for cell in row if cell], [cell for cell in below if cell]
    fits_no_header = not _is_row_of_units(below) and (len(row) > width or len(cells) <= 2 < len(names))
    if not fits_no_header or len(set(names)) < width - _margin(below) or _is_row_of_units(row):
        return False
    timed = [cell for cell in cells if _speaks_of_period(cell)]
    if not timed or any(rate_unit(cell) or multiple(cell) > 1 for cell in cells):
        return False
    return all(
        dates_a_report(cell) or (_is_like_title(row, below) and is_period(words(cell), counted=False))
        for cell in timed
    )


def is_unsure(row: Row, below: Row, origin: int, column: int) -> bool:
    """Whether the cell at `origin` has a unit that may not be meant for this column.

    An empty cell may be the rest of a merged one, or the place of a column that has no unit.
    """
    cell = row[origin]
    is_timed = _speaks_of_period(cell) and not dates_a_report(cell)
    if not is_timed and not rate_unit(cell):
        return False
    may_be_title = _is_like_title(row, below) and not _is_row_of_units(row)
    if is_timed:
        is_sparse = sum(map(bool, row)) < sum(map(bool, below))
        may_be_remark = is_period(words(cell), counted=False) or (is_sparse and not names_a_span(cell))
        return origin != column or may_be_title or (may_be_remark and not _is_row_of_units(row))
    is_figure = re.search(r"\d ?b", words(cell)) is not None
    return may_be_title or is_figure or (origin != column and _is_bare_unit(cell))


def _speaks_of_period(cell: str) -> bool:
    try:
        return period_named(cell) != "years"
    except UnclearPeriodError:
        return True


def _is_like_title(row: Row, below: Row) -> bool:
    """Its cells run from the table's left edge and stop short, over names that need no groups."""
    filled, names = [at for at, cell in enumerate(row) if cell], [cell for cell in below if cell]
    is_at_left = filled[0] <= _margin(below) and filled[-1] - filled[0] < len(filled)
    return is_at_left and len(filled) < len(names) == len(set(names)) and not _is_row_of_units(below)


def _margin(row: Row) -> int:
    return next((at for at, cell in enumerate(row) if cell), 0)


def _is_row_of_units(row: Row) -> bool:
    return all(map(_is_bare_unit, row))


def _is_bare_unit(cell: str) -> bool:
    tokens = re.findall(r"[a-z]+|\d+", words(cell))
    return all(is_period(token) or _UNIT_WORD.fullmatch(token) for token in tokens)
