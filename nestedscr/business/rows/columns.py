"""Policies or holdings as columns, with their faults gathered so that all are shown at once."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nestedscr.business.rows.keys import DATES, TEXTS, WHOLE_LIFE
from nestedscr.business.rows.section import RowKeys
from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Mask
from nestedscr.inputs.tables.dates import Dates
from nestedscr.numerics.arrays import Array

MOST_SHOWN = 5
_MOST_FAULTS = 12
_AS_NUMBERS = {None: math.nan, "male": 0.0, "female": 1.0, WHOLE_LIFE: math.inf}

Texts = NDArray[np.str_]


class Columns:
    """An array for each key of a row."""

    def __init__(self, kind: type[RowKeys], ids: list[str]) -> None:
        self.kind = kind
        self.ids = ids
        self.values: dict[str, Array] = {}
        """NaN where no number is given, 1 for female and infinite for whole life."""
        self.texts: dict[str, Texts] = {}
        """For the keys in `TEXTS`. Empty where no text is given."""
        self.dates: dict[str, Dates] = {}
        """For the keys in `DATES`. NaT where no date is given."""
        self.notes: dict[str, str] = {}
        self.doubts: tuple[Caution, ...] = ()
        self._faults: list[str] = []

    def keep(self, name: str, cells: list[Any], repeats: int = 1) -> None:
        """Store a key's checked values, each under its own type."""
        if name in TEXTS:
            texts = [cell if isinstance(cell, str) else "" for cell in cells]
            self.texts[name] = np.repeat(np.array(texts, dtype=np.str_), repeats)
            cells = [None if isinstance(cell, str) else cell for cell in cells]
        if name in DATES:
            dates = [cell if isinstance(cell, date) else None for cell in cells]
            self.dates[name] = np.repeat(np.array(dates, dtype="datetime64[D]"), repeats)
            cells = [None if isinstance(cell, date) else cell for cell in cells]
        self.values[name] = np.repeat(as_numbers(cells), repeats)

    def place(self, name: str, chosen: Mask) -> str:
        """Where the user finds this key of the chosen rows."""
        places = [self._listed_at(row) for row in np.flatnonzero(chosen).tolist()]
        more = f" and {len(places) - MOST_SHOWN:,} more" if len(places) > MOST_SHOWN else ""
        noun = self.kind.noun if len(places) == 1 else self.kind.section
        return f"{noun} {', '.join(places[:MOST_SHOWN])}{more} in the list, `{name}`"

    def _listed_at(self, row: int) -> str:
        return str(row + 1)

    def refuse(self, name: str, bad: Mask, reason: str) -> None:
        """Note a fault of the rows that `bad` marks, if there are any."""
        if bad.any():
            self._faults.append(f"{self.place(name, bad)}: {reason}")

    def is_faulty(self, name: str) -> bool:
        """Whether NaN under this key may stand for a cell that has already been refused."""
        return False

    def raise_faults(self) -> None:
        raise_together(self._faults, self.kind.section)


class ListedColumns(Columns):
    """Rows that are typed in a config. `places` count from 1, in a list that may hold other entries too."""

    def __init__(self, rows: Sequence[Any], kind: type[RowKeys], places: Sequence[int] = ()) -> None:
        self._places = [str(place) for place in places or range(1, len(rows) + 1)]
        super().__init__(kind, [row.id or place for row, place in zip(rows, self._places, strict=True)])
        for name, field in kind.model_fields.items():
            if name != "id":
                self.keep(field.alias or name, [getattr(row, name) for row in rows])

    def _listed_at(self, row: int) -> str:
        return self._places[row]


def raise_together(faults: Sequence[str], key: str) -> None:
    if len(faults) > 1:
        faults = [f"{len(faults)} faults:", *faults[:_MOST_FAULTS]]
    if faults:
        raise InputError("\n  ".join(faults), key=key)


def as_numbers(values: list[Any]) -> Array:
    return np.array([_AS_NUMBERS.get(value, value) for value in values], dtype=np.float64)


def given(values: Array, default: Array | float) -> Array:
    return np.where(np.isnan(values), default, values)
