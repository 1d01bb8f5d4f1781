"""Policies or holdings as columns, with their faults gathered so that all are shown at once."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nestedscr.business.rows.keys import WHOLE_LIFE
from nestedscr.business.rows.places import RowSource
from nestedscr.business.rows.section import RowKeys
from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Mask
from nestedscr.inputs.tables.dates import Dates
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import config_valuation_date

_MOST_FAULTS = 12
_DAYS_A_YEAR = 365.25
_AS_NUMBERS = {None: math.nan, "male": 0.0, "female": 1.0, WHOLE_LIFE: math.inf}

Texts = NDArray[np.str_]


class Columns:
    """An array for each key of a row."""

    def __init__(self, kind: type[RowKeys], ids: list[str]) -> None:
        self.kind = kind
        self.ids = ids
        self.source = RowSource(kind.noun, kind.section)
        self.row_numbers = list(range(1, len(ids) + 1))
        """As the user counts them, in the list or in the file."""
        self.values: dict[str, Array] = {}
        """NaN where no number is given, 1 for female and infinite for whole life."""
        self.texts: dict[str, Texts] = {}
        """For the keys that hold text. Empty where no text is given."""
        self.dates: dict[str, Dates] = {}
        """For the keys that may hold dates. NaT where no date is given."""
        self.valuation_date = config_valuation_date()
        self.notes: dict[str, str] = {}
        self.doubts: tuple[Caution, ...] = ()
        self._faults: list[str] = []

    def keep(self, name: str, cells: list[Any], repeats: int = 1) -> None:
        """Store a key's checked values, each under its own type."""
        if name in self.kind.keys_by_type().texts:
            texts = [cell if isinstance(cell, str) else "" for cell in cells]
            self.texts[name] = np.repeat(np.array(texts, dtype=np.str_), repeats)
            cells = [None if isinstance(cell, str) else cell for cell in cells]
        if name in self.kind.keys_by_type().dates:
            dates = [cell if isinstance(cell, date) else None for cell in cells]
            self.dates[name] = np.repeat(np.array(dates, dtype="datetime64[D]"), repeats)
            cells = [None if isinstance(cell, date) else cell for cell in cells]
        self.values[name] = np.repeat(as_numbers(cells), repeats)

    def place(self, name: str, chosen: Mask) -> str:
        """Where the user finds this key of the chosen rows."""
        return self.source.place(name, [self.row_numbers[row] for row in np.flatnonzero(chosen)])

    def refuse(self, name: str, bad: Mask, reason: str) -> None:
        """Note a fault of the rows that `bad` marks, if there are any."""
        if bad.any():
            self._faults.append(f"{self.place(name, bad)}: {reason}")

    def years_until(self, name: str) -> Array:
        """From the valuation date to this key's dates. NaN where there is none, or no valuation date."""
        dates = self.dates[name]
        if self.valuation_date is None:
            self.refuse(name, ~np.isnat(dates), "a date needs the config's `valuation_date`")
            return np.full(dates.size, np.nan)
        return np.asarray(
            (dates - np.datetime64(self.valuation_date)) / np.timedelta64(1, "D") / _DAYS_A_YEAR
        )

    def advice_on_missing(self, name: str) -> str:
        """What to add to the message that a key is missing."""
        return ""

    def is_faulty(self, name: str) -> bool:
        """Whether NaN under this key may stand for a cell that has already been refused."""
        return False

    def raise_faults(self) -> None:
        raise_together(self._faults, self.kind.section)


class ListedColumns(Columns):
    """Rows that are typed in a config. `places` count from 1, in a list that may hold other entries too."""

    def __init__(self, rows: Sequence[Any], kind: type[RowKeys], places: Sequence[int] = ()) -> None:
        numbers = list(places or range(1, len(rows) + 1))
        super().__init__(kind, [row.id or str(number) for row, number in zip(rows, numbers, strict=True)])
        self.row_numbers = numbers
        for name, field in kind.model_fields.items():
            if name != "id":
                self.keep(field.alias or name, [getattr(row, name) for row in rows])


def raise_together(faults: Sequence[str], key: str) -> None:
    if len(faults) > 1:
        faults = [f"{len(faults)} faults:", *faults[:_MOST_FAULTS]]
    if faults:
        raise InputError("\n  ".join(faults), key=key)


def as_numbers(values: list[Any]) -> Array:
    return np.array([_AS_NUMBERS.get(value, value) for value in values], dtype=np.float64)


def given(values: Array, default: Array | float) -> Array:
    return np.where(np.isnan(values), default, values)
