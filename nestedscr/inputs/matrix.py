"""A correlation matrix, with the same names along its top and down its side."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal

import numpy as np
from pydantic import PrivateAttr

from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Grid
from nestedscr.inputs.tables.headings import nearest, simplified
from nestedscr.inputs.tables.kinds import Kind, kind_of
from nestedscr.inputs.tables.layout import Layout
from nestedscr.inputs.tables.table import Table
from nestedscr.inputs.tables.table_file import TableFile
from nestedscr.inputs.text import quoted
from nestedscr.numerics.arrays import Array

# The two halves of a computed matrix differ in their last bits, and a typing slip by far more.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class LabelledMatrix:
    names: tuple[str, ...]
    """As written down the side, and in that order."""
    values: tuple[tuple[float, ...], ...]
    """Symmetric, in decimals, and with 1 on the diagonal. It need not be positive semi-definite."""
    summary: dict[str, str]

    def pairs(self) -> dict[tuple[str, str], float]:
        """Each pair of different names, once."""
        places = combinations(range(len(self.names)), 2)
        return {(self.names[row], self.names[column]): self.values[row][column] for row, column in places}


class CorrelationFile(TableFile):
    """A matrix with names along the top and down the side, in any order. One triangle is enough."""

    unit: Literal["decimal", "percent"] | None = None
    """Of numbers with no percent sign. By default the diagonal decides: 1 or 100."""

    _matrix: LabelledMatrix = PrivateAttr()

    @property
    def matrix(self) -> LabelledMatrix:
        return self._matrix

    def summary(self) -> dict[str, str]:
        return self._matrix.summary

    def model_post_init(self, context: Any, /) -> None:
        table = self.read_table(self.file, _find_matrix)
        side = table.row(0).index(_name_of(table.row(0)))
        columns = _columns_of_rows(table, side)
        unit = self.unit or _unit_of_diagonal(table, columns)
        values = _read(table, columns, unit)
        _refuse_faults(table, columns, values, unit)
        upper = np.triu(np.where(np.isnan(values), values.T, values), 1)
        values = upper + upper.T + np.eye(len(columns))
        summary = table.summary() | {"Matrix": f"{len(columns)} names, with correlations as {unit}"}
        self._matrix = LabelledMatrix(tuple(table.texts(side)), tuple(map(tuple, values.tolist())), summary)


def _find_matrix(grid: Grid, header_row: int | None) -> Layout:
    """A triangle's rows differ in length, which the search for an ordinary table takes for damage or notes.

    So the header is the first row that names the row under it, and the matrix ends with its last named row.
    """
    rows = [[cell for cell in grid.row(row) if cell] for row in range(len(grid))]
    labels = [simplified(_name_of(row)) for row in rows]
    for header, row in enumerate(rows[:-1]):
        names = {simplified(cell) for cell in row if kind_of(cell) is not Kind.NUMBER}
        is_named = len(row) > 1 and not names.isdisjoint(labels[header + 1 : header + 3])
        if grid.row_numbers[header] == header_row or (header_row is None and is_named):
            last = max(
                below
                for below in range(header + 1, len(rows))
                if below == header + 1 or labels[below] in names or _has_figures(rows[below])
            )
            return Layout(range(header, header + 1), range(header + 1, last + 1), {}, is_ragged=True)
    raise InputError("expected a matrix with the same names along its top and down its side")


def _name_of(cells: list[str]) -> str:
    """A row's first word, or failing that its first cell."""
    filled = [cell for cell in cells if cell]
    return next((cell for cell in filled if kind_of(cell) not in (Kind.NUMBER, Kind.MISSING)), filled[0])


def _has_figures(cells: list[str]) -> bool:
    return any(kind_of(cell) is Kind.NUMBER for cell in cells)


def _columns_of_rows(table: Table, side: int) -> list[int]:
    """For each row, the column with the same name."""
    names = table.texts(side)
    labels = [simplified(name) for name in names]
    table.refuse(side, np.array(labels) == "", "every row needs a name")
    table.refuse_repeats(side, np.array(labels), "name")
    headings = list(table.names)
    if sorted(filter(None, map(simplified, headings))) == sorted(labels) and headings[side]:
        # R writes no cell for the corner, so each name stands one column to the left of its figures.
        headings.insert(side, "")
    columns: dict[str, int] = {}
    for column, heading in enumerate(headings[: len(table.names)]):
        cells = table.texts(column)
        if column == side or not (simplified(heading) in labels or _has_figures(cells)):
            continue
        if not heading:
            table.refuse(column, np.array(cells) != "", "its column has no name")
        elif simplified(heading) not in labels:
            message = f"{quoted(heading)} names a column but no row{nearest(heading, names)}"
            raise InputError(f"{table.source}: {message}", key="file")
        elif columns.setdefault(simplified(heading), column) != column:
            raise InputError(f"{table.source}: {quoted(heading)} names two columns", key="file")
    table.refuse(side, np.array([label not in columns for label in labels]), "no column has that name")
    return [columns[label] for label in labels]


def _read(table: Table, columns: list[int], unit: Literal["decimal", "percent"]) -> Array:
    """NaN for an empty cell."""
    return np.column_stack([table.numbers(at, missing=True, unit=unit, thousands=False) for at in columns])


def _unit_of_diagonal(table: Table, columns: list[int]) -> Literal["decimal", "percent"]:
    return "percent" if (np.diag(_read(table, columns, "decimal")) == 100).any() else "decimal"


def _refuse_faults(table: Table, columns: list[int], values: Array, unit: str) -> None:
    names = [_name_of(table.row(row)) for row in range(len(table))]

    def cell(row: int, column: int) -> str:
        text = table.texts(columns[column])[row]
        place = table.cell_name(row, columns[column])
        return f"cell {place} ({quoted(names[row])} with {quoted(names[column])}) " + (
            f"has {quoted(text)}" if text else "is empty"
        )

    def refuse(bad: np.ndarray, reason: str, with_mirror: bool = False) -> None:
        if bad.any():
            row, column = np.argwhere(bad)[0]
            cells = f"{cell(row, column)} and {cell(column, row)}" if with_mirror else cell(row, column)
            raise InputError(f"{table.source}: {cells}; {reason}", key="file")

    diagonal = np.eye(len(columns), dtype=bool)
    refuse(diagonal & (np.abs(values - 1) > _ROUNDING), f"read as {unit}, that is not the diagonal's 100%")
    advice = "; if these are percentages, set `unit: percent`" if unit == "decimal" else ""
    refuse(np.abs(values) > 1 + _ROUNDING, f"a correlation lies from -100% to 100%{advice}")
    reason = "the matrix must be symmetric, or have one triangle left empty"
    refuse(np.abs(values - values.T) > _ROUNDING, reason, with_mirror=True)
    missing = np.isnan(values) & np.isnan(values.T) & ~diagonal
    refuse(missing, "every pair needs a correlation, so write 0 for none", with_mirror=True)
