"""Scenarios as arrays, and what the readers of long and wide tables share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nestedscr.errors import InputError
from nestedscr.inputs.scenarios.pieces import Piece
from nestedscr.inputs.tables.periods import PERIODS_A_YEAR, tenor_in_years
from nestedscr.inputs.tables.words import words
from nestedscr.inputs.text import first_few, quoted
from nestedscr.numerics.arrays import Array

SCENARIO_NAMES = ("scenario", "path", "trial", "simulation", "sim", "iteration", "scen", "szenario", "id")
MOST_YEARS = 200

Labels = NDArray[Any]
"""Scenarios' numbers, or else their names."""

# A time such as 0.99999 years is a year's end that was rounded on its way.
_ROUNDING = 1e-3
_EARLIEST_CALENDAR_YEAR = 1900


@dataclass(frozen=True, eq=False)
class Figure:
    """One series, or one curve, of all the scenarios."""

    values: Array
    """By year from `first_year`, by maturity if it is a curve, and by scenario."""
    source: str
    first_year: int = 0
    maturities: Array = field(default_factory=lambda: np.empty(0))
    labels: Labels | None = None

    @property
    def count(self) -> int:
        return int(self.values.shape[-1])

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.values) - 1


def is_curve(name: str) -> bool:
    return name.endswith(("zero_rates", "zero_bonds"))


def period_in(text: str, steps_per_year: float = 1) -> float | None:
    """In years, from a heading such as `7`, `0,25`, `6M`, `Year 3`, `t=3` or R's `X3`."""
    if (years := tenor_in_years(text)) is not None:
        return years
    found = re.fullmatch(r"([^\W\d]*)[ _=.:]*(\d+(?:[.,]\d+)?(?:[eE][-+]\d\d)?)", text)
    if found is None:
        return None
    number = found[2].replace(",", ".")
    named = tenor_in_years(f"{number} {found[1]}")
    is_plain = words(found[1]) in ("", "t", "x", "time", "step", "timestep", "period", "maturity", "term")
    return float(number) / steps_per_year if is_plain else named


def read_times(piece: Piece, column: int, steps_per_year: float) -> Array:
    """A column of years, of months or the like if its heading says so, or of cells such as `10Y`."""
    if column not in piece.numeric_columns():
        distinct, rows = np.unique(piece.texts(column), return_inverse=True)
        times = np.array([period_in(text, steps_per_year) for text in distinct.tolist()], np.float64)[rows]
        piece.refuse(column, np.isnan(times), "expected a number of years, or a period such as 10Y")
        return times
    per_year = PERIODS_A_YEAR[piece.period(column)]
    return piece.numbers(column, thousands=False) / (steps_per_year if per_year == 1 else per_year)


def read_labels(piece: Piece, column: int) -> Labels:
    if column in piece.numeric_columns():
        return piece.numbers(column)
    labels = np.array(piece.texts(column))
    piece.refuse(column, labels == "", "every row needs its scenario's number or name")
    return labels


def in_order(labels: Labels) -> tuple[Labels, NDArray[np.intp]]:
    """The scenarios by their numbers, or by name as they first appear; and each row's place among them."""
    distinct, first, places = np.unique(labels, return_index=True, return_inverse=True)
    if labels.dtype.kind == "f":
        return distinct, places
    order = np.argsort(first)
    return distinct[order], np.argsort(order)[places]


def label_in_words(label: Any) -> str:
    return f"{label:.15g}" if isinstance(label, float) else quoted(str(label))


def are_year_ends(times: Array) -> NDArray[np.bool_]:
    return np.asarray(np.abs(times - np.round(times)) < _ROUNDING)


def counted_from(years: Sequence[float] | Array, source: str) -> int:
    """What stands for today among these year ends, which must follow each other: 0, or a calendar year."""
    found = np.unique(np.round(years)).astype(np.int64)
    if not found.size or found[0] < 0:
        raise InputError(f"{source} needs the ends of years from 0, which is today", "file")
    today = int(found[0]) if found[0] >= _EARLIEST_CALENDAR_YEAR else 0
    if found[-1] - today > MOST_YEARS:
        raise InputError(
            f"{source} runs to {found[-1]:,}; if it counts months or quarters, set `steps_per_year`",
            "steps_per_year",
        )
    if (missing := np.setdiff1d(np.arange(today + 1, found[-1]), found)).size:
        listed = first_few([str(year) for year in missing.tolist()], "more years")
        raise InputError(f"{source} lacks year {listed}; a projection needs the end of every year", "file")
    return today
