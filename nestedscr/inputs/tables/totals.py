"""Rows that sum up others, and would be counted twice as data.

A row gives itself away by its label, by where that stands, and by its figures. A total at the foot of a
table is left out, one among the data is refused, and a row that only may be one gets a warning.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nestedscr.inputs.grids import compute as pc
from nestedscr.inputs.grids.grid import Grid, Positions, mask
from nestedscr.inputs.tables.kinds import Kind
from nestedscr.inputs.tables.numbers import parse_numbers
from nestedscr.inputs.tables.words import words
from nestedscr.numerics.arrays import Array

# Totals are shown with fewer digits than the rows that they sum up.
_ROUNDING = 1e-3
# A block of total, average, minimum and maximum.
_ROWS_AT_AN_END = 4

_SUM = "sum|somme|summe"
_TOTAL = f"total|totals|totaux|totale|totaal|gesamt|insgesamt|{_SUM}"
_SUBTOTAL = r"(sub|sous|grand) ?tota(l|ls|le|al|ux)|sub ?sum|(zwischen|teil|gesamt)(summe|ergebnis|total)"
_STATISTIC = (
    "suma|somma|som|average|avg|mean|moyenne|mittelwert|mittel|durchschnitt|media|promedio|gemiddelde|ø|"
    "median|mediane|mediana|min|minimum|max|maximum|count|nombre|anzahl|"
    "std|std ?dev|st ?dev|standard deviation|ecart type|standardabweichung|variance|varianz"
)
_BEFORE = "grand|overall|weighted|gewichtete[rs]?"
_AFTER = "generale?|ponderee?|value|(of|de|des|der|von) .+"
# Every word for a total holds one of these.
_STEMS = ("tota", "sum", "som", "gesamt", "ergebnis")


class LabelKind(IntEnum):
    """How surely a cell's words mark a row that sums up others."""

    NONE = 0
    MENTION = 1
    """`GMDB Total`, but also `Total disability`."""
    SUMMARY = 2
    """`Average` or `Sum of savings`. Such a word could still name a policy or a scenario."""
    TOTAL = 3
    """`Total` alone, which could be a kind of cover."""
    SUBTOTAL = 4
    """`Subtotal` or `Sous-total épargne`, which name nothing else."""


_LABELS = {
    LabelKind.SUBTOTAL: rf"\b({_SUBTOTAL})\b",
    LabelKind.TOTAL: rf"^(grand )?({_TOTAL})( generale?)?$",
    LabelKind.SUMMARY: rf"^(({_BEFORE}) )?({_TOTAL}|{_STATISTIC})( ({_AFTER}))?$",
    LabelKind.MENTION: rf"\b({_TOTAL}|suma|somma|som|ergebnis)\b",
}


@lru_cache(maxsize=10_000)
def label_kind(cell: str) -> LabelKind:
    text = re.sub(r"\W+", " ", words(cell)).strip()
    return next((kind for kind, pattern in _LABELS.items() if re.search(pattern, text)), LabelKind.NONE)


def is_summary(cell: str) -> bool:
    return label_kind(cell) >= LabelKind.SUMMARY


class SuspectRow(NamedTuple):
    """A row, counted within the data, and the column whose cell gives it away."""

    row: int
    column: int
    is_certain: bool
    figure: str = ""
    """`sum` or `average`, if the row holds that of other rows."""


@dataclass(frozen=True)
class Figures:
    """What a reader knows of its rows, which lets a total be found that has no label."""

    amounts: Mapping[int, Array]
    """The columns worth summing up, with their values."""
    counts: Array
    """How many policies or units each row stands for."""
    ages: Array | None = None


@dataclass(frozen=True)
class TotalFinder:
    grid: Grid
    data: range
    """The grid's rows under the header. The methods count rows from the first of these."""
    kinds: Mapping[int, Kind]

    def is_closing_total(self, row: int) -> bool:
        """For a row at the foot: a total, or a statistic such as `Average` that stands under one."""
        cells = self._row(row)
        if any(is_summary(cell) and self._stands_as_total(row, column) for column, cell in enumerate(cells)):
            return True
        return row > 1 and is_summary(next(filter(None, cells))) and self._opens_with_total(row - 1)

    def opens_with_summary(self, row: int) -> bool:
        column = self._summary_column(row)
        return column is not None and not any(self._row(row)[:column])

    def labelled_rows(self) -> Iterator[SuspectRow]:
        """Rows anywhere in the data that have a word for a total."""
        for column, rows in self._mentions():
            placed = [row for row in rows.tolist() if self._stands_as_total(row, column)]
            yield from (SuspectRow(row, column, True) for row in placed)
            summing = [] if placed else self._summing(rows).tolist()
            for row in summing:
                label = self._row(row)[column]
                # One row's figure may be the sum of its neighbours by chance, and `Lump sum` is no total.
                if len(summing) > 1 or is_summary(label):
                    yield SuspectRow(row, column, True, "sum")
                elif not re.search(rf". ({_SUM})$", words(label)):
                    yield SuspectRow(row, column, row in (0, len(self.data) - 1), "sum")

    def named_rows(self, key_column: int) -> Iterator[SuspectRow]:
        """`Average` or `Max` can be the name of a row, but seldom is. `Total` never is."""
        for row, name in enumerate(self._texts(key_column)):
            if not name[-1:].isdigit() and is_summary(name):
                yield SuspectRow(row, key_column, label_kind(name) >= LabelKind.TOTAL)

    def end_rows(self, figures: Figures) -> Iterator[SuspectRow]:
        """Rows at either end with the figures or the label of a summary. Both together leave no doubt."""
        places = np.arange(len(self.data))
        ends = np.union1d(places[:_ROWS_AT_AN_END], places[-_ROWS_AT_AN_END:]).tolist()
        labels = {row: column for row in ends if (column := self._summary_column(row)) is not None}
        for row in ends:
            longer_side = places[:row] if 2 * row >= places.size else places[row + 1 :]
            others = np.setdiff1d(longer_side, list(labels))
            # Further in than the outermost row, a few round amounts add up by chance.
            is_telling = others.size > _ROWS_AT_AN_END or others.size + len({row, *labels}) == places.size
            for column in figures.amounts if is_telling else ():
                if figure := _figure(figures, column, row, others, row in labels):
                    yield SuspectRow(row, labels.get(row, column), row in labels, figure)
                    break
            else:
                if self.opens_with_summary(row):
                    yield SuspectRow(row, labels[row], False)

    def _row(self, row: int) -> list[str]:
        return self.grid.row(self.data[row])

    def _texts(self, column: int) -> list[str]:
        return list(self.grid.column(column, self.data).text.to_pylist())

    def _opens_with_total(self, row: int) -> bool:
        """Or with a statistic that stands under one."""
        kinds = (label_kind(next(filter(None, self._row(above)))) for above in range(row, 0, -1))
        return next((kind for kind in kinds if kind != LabelKind.SUMMARY), LabelKind.NONE) >= LabelKind.TOTAL

    def _summary_column(self, row: int) -> int | None:
        """Where the row has a word such as `Average`. In several rows, that would be a class of data."""
        labels = ((column, cell) for column, cell in enumerate(self._row(row)) if is_summary(cell))
        return next((column for column, cell in labels if self._texts(column).count(cell) == 1), None)

    def _stands_as_total(self, row: int, column: int) -> bool:
        """Whether a label stands where no name of data would."""
        cells = self._row(row)
        label = cells[column]
        if label_kind(label) == LabelKind.SUBTOTAL or column in self.kinds:
            return True
        if is_summary(label) and column < min(self.kinds, default=0):
            above = self.grid.column(column, range(max(self.data.start - 1, 0), self.data[row])).text
            if all(is_summary(cell) for cell in above.unique().to_pylist() if cell):
                return True  # It is alone in the margin to the left of the table.
        # A spreadsheet's own subtotals are labelled after their group, as in `GMDB Total`.
        groups = {re.sub(r"^\S+ ", "", label), re.sub(r" \S+$", "", label)} - {label}
        names_group = row > 0 and any(name in self._row(row - 1) for name in groups if not name.isdigit())
        return not any(cells[:column]) and (label_kind(label) == LabelKind.TOTAL or names_group)

    def _mentions(self) -> Iterator[tuple[int, Positions]]:
        """Each column that has words for a total, with their rows."""
        # A search of the bare bytes spares most large tables a search of each cell.
        letters = self.grid.bytes_of(self.data).lower()
        if not any(stem.encode() in letters for stem in _STEMS):
            return
        for column in range(self.grid.width(self.data)):
            text = self.grid.column(column, self.data).text
            rows = np.flatnonzero(mask(pc.match_substring_regex(text, "|".join(_STEMS), ignore_case=True)))
            labels = dict(zip(rows.tolist(), text.take(rows).to_pylist(), strict=True))
            # A label that stands in two rows running is a class of data, such as a kind of cover.
            classes = {label for row, label in labels.items() if labels.get(row + 1) == label}
            found = [
                row
                for row, label in labels.items()
                if label_kind(label) >= (LabelKind.SUBTOTAL if label in classes else LabelKind.MENTION)
            ]
            if found:
                yield column, np.array(found)

    def _summing(self, rows: Positions) -> Positions:
        """Those of the rows that hold the sum of the rows above them, or of those below, if most do."""
        last = len(self.data) - 1
        for column in (column for column, kind in self.kinds.items() if kind is Kind.NUMBER):
            cells = self.grid.column(column, self.data)
            for values in (np.nan_to_num(parse_numbers(cells, mark)) for mark in (".", ",")):
                if (found := _sums_of_rows_above(values, rows)).size:
                    return found
                if (found := _sums_of_rows_above(values[::-1], last - rows[::-1])).size:
                    return last - found[::-1]
        return rows[:0]


def _sums_of_rows_above(values: Array, rows: Positions) -> Positions:
    starts = np.append(0, rows[:-1] + 1)
    starts, rows = starts[rows - starts > 1], rows[rows - starts > 1]
    running, own = np.append(0, np.cumsum(values)), values[rows]
    # Rows that are numbered 1, 2, 3 add up by chance, and so does a figure repeated after zeros.
    is_sum = _is_near(own, running[rows] - running[starts]) & ~np.isin(own - values[rows - 1], (0, 1))
    return np.asarray(rows[is_sum] if 2 * is_sum.sum() > rows.size else rows[:0])


def _figure(figures: Figures, column: int, row: int, others: Positions, is_labelled: bool) -> str:
    """`sum` or `average`, if the row's amount is that of the others, plain or weighted by their counts."""
    values = figures.amounts[column]
    own, amounts, counts = values[row], values[others], figures.counts[others]
    if np.count_nonzero(amounts) < 2 or not np.isfinite(amounts).all() or not counts.sum() > 0:
        return ""
    weighted = amounts if values is figures.counts else amounts * counts
    if _is_near(own, np.array([amounts.sum(), weighted.sum()])).any():
        return "sum"
    if (
        np.ptp(amounts) == 0
        or not _is_near(own, np.array([amounts.mean(), weighted.sum() / counts.sum()])).any()
    ):
        return ""
    if is_labelled:
        return "average"
    # An amount may be the average by chance, so the row's age must be one too.
    if figures.ages is None or own in amounts or others.size < 3:
        return ""
    weights = [each for each in (counts, amounts, amounts * counts) if each.sum() > 0]
    ages = [np.average(figures.ages[others], weights=each) for each in weights]
    return "average" if any(abs(figures.ages[row] - age) <= 0.5 for age in ages) else ""


def _is_near(own: Array, figure: Array) -> np.ndarray:
    return np.asarray(np.abs(own - figure) < _ROUNDING * np.abs(own))
