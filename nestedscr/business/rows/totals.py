"""Rows at either end of a file of policies or holdings whose figures show that they sum up the others."""

from collections.abc import Iterator, Mapping

import numpy as np

from nestedscr.business.rows.keys import AMOUNTS
from nestedscr.cautions import Caution
from nestedscr.inputs.grids.grid import Mask
from nestedscr.inputs.tables.summaries import is_summary
from nestedscr.inputs.tables.table import Table
from nestedscr.numerics.arrays import Array

_ROWS_AT_AN_END = 4
_ROUNDING = 1e-3


def summing_rows(
    table: Table, places: Mapping[str, int], values: Mapping[str, Array], noun: str
) -> Iterator[Caution]:
    """Warnings of a row that has the figures or the label of a summary. One that has both is refused."""
    size = len(table)
    ends = [row for row in {*range(_ROWS_AT_AN_END), *range(size - _ROWS_AT_AN_END, size)} if 0 <= row < size]
    labels = {row: at for row in ends if (at := _label(table, row)) is not None}
    amounts = [name for name in AMOUNTS if name in places]
    for row in sorted(ends):
        others = _others(size, row, list(labels))
        chosen = np.arange(size) == row
        found = ((name, _figure(values, name, row, others, row in labels)) for name in amounts)
        name, figure = next((pair for pair in found if pair[1]), ("", ""))
        if figure and row in labels:
            reason = f"its `{name}` is the {figure} of the other rows, so it is no {noun}; delete the row"
            table.refuse(labels[row], chosen, reason)
        elif figure:
            yield Caution(
                "summary_row",
                f"{table.cells_in_words(places[name], chosen)}; that is the {figure} of the other rows, but "
                f"is taken as a {noun}. Delete the row if it sums them up, or else move it among them",
            )
        elif row in labels and labels[row] != places.get("id") and not any(table.row(row)[: labels[row]]):
            yield Caution(
                "summary_row",
                f"{table.cells_in_words(labels[row], chosen)}; that is taken as a {noun}. "
                "Delete it if it sums up others",
            )


def _label(table: Table, row: int) -> int | None:
    """The column in which this row has a word such as `Average`. In several rows it would be a class."""
    for at, cell in enumerate(table.row(row)):
        if is_summary(cell) and table.texts(at).count(cell) == 1:
            return at
    return None


def _others(size: int, row: int, labelled: list[int]) -> Mask:
    """The rows that this one could sum up: those on its longer side, without other summaries."""
    places = np.arange(size)
    others: Mask = (places < row if 2 * row >= size else places > row) & ~np.isin(places, labelled)
    is_outermost = others.sum() + len({row, *labelled}) == size
    # Further in, a few round amounts add up by chance.
    return others if is_outermost or others.sum() > _ROWS_AT_AN_END else np.zeros_like(others)


def _figure(values: Mapping[str, Array], name: str, row: int, others: Mask, is_labelled: bool) -> str:
    """`sum` or `average`, if the row's amount is that of the others."""
    own, amounts, counts = values[name][row], values[name][others], values["count"][others]
    if np.count_nonzero(amounts) < 2 or not np.isfinite(amounts).all() or not counts.sum() > 0:
        return ""
    totals = [amounts.sum()] if name == "count" else [amounts.sum(), (amounts * counts).sum()]
    if _is_among(own, totals):
        return "sum"
    if own in amounts and not is_labelled:
        return ""
    is_mean = np.ptp(amounts) > 0 and _is_among(own, [amounts.mean(), totals[-1] / counts.sum()])
    if is_mean and (is_labelled or _has_mean_age(values, row, others, [counts, amounts, amounts * counts])):
        return "average"
    return ""


def _has_mean_age(values: Mapping[str, Array], row: int, others: Mask, weights: list[Array]) -> bool:
    if "age" not in values:
        return False
    ages = values["entry_age" if np.isnan(values["age"][row]) else "age"]
    means = [(ages[others] * weight).sum() / weight.sum() for weight in weights if weight.sum() > 0]
    return bool(others.sum() > 2 and any(abs(ages[row] - mean) <= 0.5 for mean in means))


def _is_among(own: float, figures: list[float]) -> bool:
    return any(abs(own - figure) < _ROUNDING * own for figure in figures)
