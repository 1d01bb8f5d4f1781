"""One column of a file of policies or holdings, from its cells to checked values of one key."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, cast

import numpy as np
from pydantic import ValidationError

from nestedscr.business.rows.cells import (
    FLAGS,
    SPREADSHEET_ERROR,
    as_names,
    cell_rule,
    checked_constant,
    is_whole_life,
    refusal_reason,
    unscaled,
)
from nestedscr.business.rows.columns import as_numbers
from nestedscr.business.rows.keys import SEX_CODES, SEX_KEYS, TERMS, TIMES, WHOLE_LIFE
from nestedscr.business.rows.rates import high_cells, refuse_unclear_unit
from nestedscr.business.rows.section import Column, RowKeys
from nestedscr.business.rows.times import could_be_years, exact_years, usual_period, whole_years
from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Mask
from nestedscr.inputs.tables.dates import is_date
from nestedscr.inputs.tables.numbers import MISSING_WORDS
from nestedscr.inputs.tables.periods import PERIODS_A_YEAR, Period, UnclearPeriodError
from nestedscr.inputs.tables.table import Table, Unit
from nestedscr.inputs.tables.words import as_code
from nestedscr.inputs.text import MOST_SHOWN, quoted
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import MAX_TERM, parse_number


@contextmanager
def noting(faults: list[str]) -> Iterator[None]:
    """Add a refusal to `faults` and go on, so that the user sees all of a file's faults at once."""
    try:
        yield
    except InputError as error:
        faults.append(str(error))


class ColumnReader:
    """Reads the table's column `at` as the key `name` of this kind of row."""

    def __init__(self, table: Table, at: int, kind: type[RowKeys], name: str, source: Column) -> None:
        self._table, self._at, self._kind, self._name, self._source = table, at, kind, name, source
        self._keys = kind.keys_by_type()
        self.faults: list[str] = []
        self.doubts: list[Caution] = []
        self.read_as = table.label(at) + (" as the row's total" if source.total else "")
        """How the column was understood, in words."""
        self.exact_years: Array | None = None
        """Of an age, a term or a duration, before it is rounded to whole years."""

    def read(self) -> list[Any]:
        """A value for each row, and None where the cell is empty or has been refused."""
        name, source, texts = self._name, self._source, self._table.texts(self._at)
        empty = np.array([text.lower() in MISSING_WORDS for text in texts])
        if name in self._kind.sparse or name in self._keys.texts:
            failed = np.array([bool(SPREADSHEET_ERROR.fullmatch(text)) for text in texts])
            self._refuse(failed, "a formula has failed there; give the value, or empty the cell")
        if name == "risk" and source.codes is not None and "" not in source.codes:
            self._refuse(empty, 'if such rows have no risk, say so in `codes`, with "": null')
        if source.codes is not None:
            cells = self._decoded(texts)
        elif name in SEX_KEYS:
            # H is a man beside F, but beside M the pair is Spanish and M is the woman.
            french = {"h": "male"} if "m" not in {text.lower() for text in texts} else {}
            cells = self._looked_up(
                texts, {**SEX_CODES, **french}, "give `codes` such as {1: male, 2: female}"
            )
        elif name in self._keys.flags:
            cells = self._looked_up(texts, FLAGS, "expected true or false")
        elif name in self._keys.texts and (name != "indexation" or any(text[:1].isalpha() for text in texts)):
            cells = [
                None if is_empty else text for text, is_empty in zip(as_names(texts), empty, strict=True)
            ]
        elif name in self._keys.dates and self._holds_dates(texts):
            cells = [None] * len(texts)
            with noting(self.faults):
                cells = self._table.dates(self._at, missing=True).tolist()
            empty &= not self.faults
        else:
            cells = self._numbers(texts)
        if source.codes is not None and None in source.codes.values() and not self.faults:
            empty[:] = True
        empty &= np.array([cell is None for cell in cells])
        self._judge_empty(empty)
        return self._validated(cells)

    def _judge_empty(self, empty: Mask) -> None:
        """Refuse empty cells under a key that every row needs. Under any other, say what they are read as."""
        name, field = self._name, self._kind.fields_by_key()[self._name]
        is_needed = name in (*TIMES, *self._keys.amounts, "sex", "birth_date") or field.is_required()
        if name in self._kind.sparse or (name in self._keys.texts and not is_needed):
            self.read_as += f", not given in {empty.sum():,} of the rows" if empty.any() else ""
        elif is_needed:
            self._refuse(empty, "every row needs a value")
        elif empty.any():
            self.read_as += f" with the business's own value in {empty.sum():,} empty cells"

    def _holds_dates(self, texts: list[str]) -> bool:
        """A spreadsheet's day number, such as 46000, is a date unless the column is known to count days."""
        name, source = self._name, self._source
        dated = [text for text in set(texts) if is_date(text)]
        if name not in TIMES or any(parse_number(text) is None for text in dated):
            return True
        return bool(dated) and (source.unit or self._period()) == "years" and source.scale == 1

    def _validated(self, cells: list[Any]) -> list[Any]:
        adapter = cell_rule(self._kind, self._name)
        values: dict[Any, Any] = {None: None}
        reasons: dict[Any, str] = {}
        for cell in dict.fromkeys(cell for cell in cells if cell is not None):
            try:
                values[cell] = adapter.validate_python(cell)
            except ValidationError as error:
                reasons[cell] = refusal_reason(error)
        for reason in list(dict.fromkeys(reasons.values()))[:MOST_SHOWN]:
            self._refuse(np.array([reasons.get(cell) == reason for cell in cells]), reason)
        return [values.get(cell) for cell in cells]

    def _decoded(self, texts: list[str]) -> list[Any]:
        name, source = self._name, self._source
        key = ("columns", name, "codes")
        if source.scale != 1 or (source.unit is not None and name not in TERMS):
            raise InputError("`codes` give final values, so leave out `unit` and `scale`", key=key)
        stated = source.codes or {}
        codes = {
            as_code(code): checked_constant(self._kind, name, value, (*key, code))
            for code, value in stated.items()
        }
        if len(codes) < len(stated):
            raise InputError("two codes differ only in case, accents or leading zeros", key=key)
        if name in TERMS and set(codes.values()) == {WHOLE_LIFE}:
            return self._numbers([WHOLE_LIFE if as_code(text) in codes else text for text in texts])
        return self._looked_up(texts, codes, f"`codes` has only {', '.join(map(quoted, stated))}")

    def _looked_up(self, texts: list[str], codes: dict[str, Any], advice: str) -> list[Any]:
        found = {text: codes[code] for text in set(texts) if (code := as_code(text)) in codes}
        unknown = [text not in found and text.lower() not in MISSING_WORDS for text in texts]
        self._refuse(np.array(unknown), f"unknown code; {advice}")
        return [found.get(text) for text in texts]

    def _numbers(self, texts: list[str]) -> list[Any]:
        table, at, name, source = self._table, self._at, self._name, self._source
        unit = source.unit
        if unit is not None and ((unit in PERIODS_A_YEAR) != (name in TIMES) or name in self._keys.amounts):
            raise InputError(f"`{name}` cannot be in {unit}; use `scale`", key=("columns", name, "unit"))
        if name in TIMES:
            unit = unit or self._period()
        elif name not in self._keys.amounts:
            with noting(self.faults):
                refuse_unclear_unit(table, at, name, source)
        self.read_as += f" in {unit.replace('_', ' ')}" if unit not in (None, "decimal", "years") else ""
        self.read_as += f" times {source.scale:g}" if source.scale != 1 else ""
        for_life = self._for_life(unit, texts)
        per = cast(Unit, "decimal" if name in TIMES else unit or "decimal")
        read = partial(table.numbers, at, missing=True, unit=per)
        numbers = None
        with suppress(InputError):
            numbers = read()
        if numbers is None:
            # Beside words or a faulty cell, the plain numbers can still be read and checked.
            has_no_unit = name in (*TIMES, *self._keys.amounts)
            numbers = as_numbers([parse_number(text) if has_no_unit else None for text in texts])
            is_word = np.isnan(numbers) & ~np.array(for_life)
            if name in TERMS:
                self._refuse(is_word, f"expected a number of years, or {WHOLE_LIFE}")
            else:
                with noting(self.faults):
                    read()
        numbers = numbers * source.scale
        if (
            name in ("age", "entry_age")
            and source.unit is None
            and unit != "years"
            and could_be_years(numbers)
        ):
            named = str(unit).replace("_", " ")
            raise self._needs_unit(f"the heading says {named}, but these ages could be years")
        self.doubts += (
            unscaled(table, at, name, source)
            if name in self._keys.amounts
            else high_cells(table, at, name, source, numbers)
        )
        if name in TIMES:
            self.exact_years = exact_years(numbers, cast(Period, unit))
            numbers = whole_years(name, self.exact_years, cast(Period, unit))
        return [
            WHOLE_LIFE if is_for_life else None if math.isnan(number) else number
            for number, is_for_life in zip(numbers.tolist(), for_life, strict=True)
        ]

    def _period(self) -> Period:
        try:
            return usual_period(self._table.names[self._at], self._source.scale)
        except UnclearPeriodError as error:
            raise self._needs_unit(str(error)) from None

    def _needs_unit(self, reason: str) -> InputError:
        return InputError(
            f"{self._table.place(self._at)}: {reason}; give `{self._name}` "
            "in `columns` as {column: ..., unit: ...}",
            key=("columns", self._name),
        )

    def _for_life(self, unit: str | None, texts: list[str]) -> list[bool]:
        """In days or weeks, a row of nines can also be a true term."""
        marked = np.array([self._name in TERMS and is_whole_life(text) for text in texts])
        if unit in ("days", "weeks") and marked.any():
            years = exact_years(as_numbers([parse_number(text) for text in texts]), cast(Period, unit))
            if (possible := marked & (years <= MAX_TERM)).any():
                marked &= ~possible
                self.doubts.append(
                    Caution(
                        "whole_life_marker",
                        f"{self._table.cells_in_words(self._at, possible)}; that is read as "
                        f"{unit}. If it marks whole life, give `codes` such as {{9999: {WHOLE_LIFE}}}",
                    )
                )
        return list(marked.tolist())

    def _refuse(self, bad: Mask, reason: str) -> None:
        with noting(self.faults):
            self._table.refuse(self._at, bad, reason)
