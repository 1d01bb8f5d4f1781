"""A file of policies or holdings, read through the mapping of its columns."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, cast

import numpy as np
from pydantic import ValidationError

from nestedscr.business.rows.cells import (
    FLAGS,
    SPREADSHEET_ERROR,
    as_ids,
    as_names,
    birth_dates,
    cell_rule,
    is_constant,
    is_whole_life,
    overlooked,
    possible_positions,
    refusal_reason,
    unscaled,
)
from nestedscr.business.rows.columns import Columns, as_numbers, given
from nestedscr.business.rows.keys import RIVALS, SEX_CODES, SEX_KEYS, TERMS, TIMES, WHOLE_LIFE
from nestedscr.business.rows.places import RowSource
from nestedscr.business.rows.rates import high_cells, high_constants, refuse_unclear_unit
from nestedscr.business.rows.section import Column, RowFile, RowKeys
from nestedscr.business.rows.times import (
    could_be_years,
    exact_years,
    reconciled,
    usual_period,
    whole_years,
)
from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Mask
from nestedscr.inputs.tables.dates import is_date
from nestedscr.inputs.tables.headings import nearest
from nestedscr.inputs.tables.numbers import MISSING_WORDS
from nestedscr.inputs.tables.periods import PERIODS_A_YEAR, Period, UnclearPeriodError
from nestedscr.inputs.tables.table import Unit
from nestedscr.inputs.tables.totals import Figures
from nestedscr.inputs.tables.words import as_code
from nestedscr.inputs.text import MOST_SHOWN, quoted
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import MAX_TERM, parse_number


class FileColumns(Columns):
    def __init__(self, file: RowFile, kind: type[RowKeys]) -> None:
        self._table, self._fields = file.table(), kind.fields_by_key()
        super().__init__(kind, [str(place + 1) for place in range(len(self._table))])
        self._keys = kind.keys_by_type()
        self.valuation_date = file.valuation_date or self.valuation_date
        self._faulty: set[str] = set()
        self._read_as: dict[str, str] = {}
        self._exact_years: dict[str, Array] = {}
        sources = self._sources(file)
        self._places = {
            name: self._table.column(source.column, key=("columns", name))
            for name, source in sources.items()
            if isinstance(source, Column)
        }
        for name in self._fields:
            if name not in sources and (at := self._unused_column(name, sources)) is not None:
                sources[name], self._places[name] = Column(column=name), at
        labels = tuple((name, self._table.label(at)) for name, at in self._places.items())
        self.source = RowSource(kind.noun, kind.section, self._table.source, labels)
        self.row_numbers = self._table.row_numbers.tolist()
        for name in self._fields:
            self._read(name, sources.get(name))
        if "original_term" in self.values:
            term, duration = self.values["original_term"], self.values["duration"]
            exact = self._exact_years.get("original_term", term), self._exact_years.get("duration", duration)
            self.values["original_term"], self.values["duration"] = reconciled(term, duration, *exact)
        unused = [at for at, name in enumerate(self._table.names) if name and at not in self._places.values()]
        self.notes = self._notes(unused)
        self._birth_dates = birth_dates(self._table, unused)
        self.doubts += (
            *high_constants(self._table.source, file.columns),
            *overlooked(self._table, unused, self._fields.keys() - sources.keys()),
            *possible_positions(self._table, unused, sources),
        )
        if not self._faults:
            self.doubts += tuple(
                self._table.possible_totals(kind.noun, self._places.get("id"), self._figures())
            )
        for name, source in sources.items():
            if isinstance(source, Column) and source.total:
                self._divide_by_count(name)

    def _figures(self) -> Figures:
        values = self.values
        # A total of holdings always sums their market values. Round book values can add up by chance.
        names = ["market_value"] if "market_value" in self._places else self._keys.amounts
        amounts = {self._places[name]: values[name] for name in names if name in self._places}
        ages = given(values["age"], values["entry_age"]) if "age" in values else None
        return Figures(amounts, values["count"], ages)

    def _divide_by_count(self, name: str) -> None:
        if name not in self._keys.amounts or name == "count":
            raise InputError(f"`{name}` is no amount, so it has no total", ("columns", name, "total"))
        totals, count = self.values[name], self.values["count"]
        self.refuse("count", (count == 0) & (np.abs(totals) > 0), f"it is 0, but the row's `{name}` is not")
        self.values[name] = totals / np.where(count == 0, 1.0, count)

    def place(self, name: str, chosen: Mask) -> str:
        if name in self._places:
            return self._table.cells_in_words(self._places[name], chosen)
        rows = f"row {self._table.row_numbers[chosen][0]} and {chosen.sum() - 1:,} more"
        where = "" if chosen.all() else f", {rows.removesuffix(' and 0 more')}"
        return f"{self._table.source}{where}, `{name}`"

    def refuse(self, name: str, bad: Mask, reason: str) -> None:
        if name in self._places:
            self._noting(name, partial(self._table.refuse, self._places[name], bad, reason))
        else:
            super().refuse(name, bad, reason)

    def advice_on_missing(self, name: str) -> str:
        if name != "age" or (at := self._birth_dates) is None:
            return ""
        key = self._table.key_for(at)
        source = f"{{column: {key}}}" if key.isdigit() else key
        date = "" if self.valuation_date else ", with a `valuation_date`"
        found = f"Column {self._table.label(at)} seems to hold dates of birth"
        return f". {found}; to read them, give `columns: {{birth_date: {source}}}`{date}"

    def is_faulty(self, name: str) -> bool:
        return name in self._faulty

    def _noting(self, name: str, action: Callable[[], Any]) -> Any:
        try:
            return action()
        except InputError as error:
            self._faults.append(str(error))
            self._faulty.add(name)
            return None

    def _sources(self, file: RowFile) -> dict[str, Any]:
        """For each key that `columns` has: a `Column`, or a checked constant."""
        sources: dict[str, Any] = {}
        for name, source in file.columns.items():
            key, known = ("columns", name), self._fields
            if name not in known:
                raise InputError(
                    f"a {self.kind.noun} has no key {quoted(name)}{nearest(name, known)}; "
                    f"write `our key: your column`. The keys are {', '.join(known)}",
                    key=key,
                )
            is_given = not isinstance(source, str | Column) or (
                isinstance(source, str) and not self._table.matches(source) and is_constant(name, source)
            )
            # Exports often have a column headed `index`, which never holds the kinds.
            if is_given or (name, source) == ("kind", "index"):
                sources[name] = self._checked(name, source, key)
            elif source == "":
                raise InputError("expected a column's name or a constant", key=key)
            else:
                sources[name] = source if isinstance(source, Column) else Column(column=str(source))
        return sources

    def _checked(self, name: str, value: Any, key: tuple[str, ...]) -> Any:
        try:
            return cell_rule(self.kind, name).validate_python(value)
        except ValidationError as error:
            raise InputError(
                str(error.errors()[0].get("ctx", {}).get("error", refusal_reason(error))), key
            ) from None

    def _unused_column(self, name: str, sources: dict[str, Any]) -> int | None:
        rivals = next((group for group in RIVALS if name in group), ())
        if any(sources.get(rival) is not None for rival in rivals):
            return None
        at = self._table.find(name, key=("columns", name))
        return None if at in self._places.values() else at

    def _read(self, name: str, source: Any) -> None:
        table, field = self._table, self._fields[name]
        if name == "id":
            self.ids = self.ids if source is None else [str(source)] * len(table)
            if name in self._places:
                self.ids = as_ids(table.texts(self._places[name]))
                self.refuse(name, np.array(self.ids) == "", f"every {self.kind.noun} needs an id")
        elif isinstance(source, Column):
            self.keep(name, self._column(name, source))
        elif source is None and field.is_required():
            table.column(None, name, key=("columns", name))
            raise InputError(f"say which column holds `{name}`", key="columns")
        else:
            self.keep(name, [field.default if source is None else source], repeats=len(table))
            self._read_as |= {} if source is None else {name: f"always {source}"}

    def _column(self, name: str, source: Column) -> list[Any]:
        at = self._places[name]
        self._read_as[name] = self._table.label(at) + (" as the row's total" if source.total else "")
        texts = self._table.texts(at)
        empty = np.array([text.lower() in MISSING_WORDS for text in texts])
        if name in self.kind.sparse or name in self._keys.texts:
            failed = np.array([bool(SPREADSHEET_ERROR.fullmatch(text)) for text in texts])
            self.refuse(name, failed, "a formula has failed there; give the value, or empty the cell")
        if name == "risk" and source.codes is not None and "" not in source.codes:
            self.refuse(name, empty, 'if such rows have no risk, say so in `codes`, with "": null')
        if source.codes is not None:
            cells = self._decoded(name, source, texts)
        elif name in SEX_KEYS:
            # H is a man beside F, but beside M the pair is Spanish and M is the woman.
            french = {"h": "male"} if "m" not in {text.lower() for text in texts} else {}
            cells = self._looked_up(
                name, texts, {**SEX_CODES, **french}, "give `codes` such as {1: male, 2: female}"
            )
        elif name in self._keys.flags:
            cells = self._looked_up(name, texts, FLAGS, "expected true or false")
        elif name in self._keys.texts and (name != "indexation" or any(text[:1].isalpha() for text in texts)):
            cells = [
                None if is_empty else text for text, is_empty in zip(as_names(texts), empty, strict=True)
            ]
        elif name in self._keys.dates and self._holds_dates(name, source, texts):
            days = self._noting(name, partial(self._table.dates, at, missing=True))
            cells = [None] * len(texts) if days is None else days.tolist()
            empty &= days is not None
        else:
            cells = self._numbers(name, source, texts)
        if source.codes is not None and None in source.codes.values() and not self.is_faulty(name):
            empty[:] = True
        empty &= np.array([cell is None for cell in cells])
        is_needed = (
            name in (*TIMES, *self._keys.amounts, "sex", "birth_date") or self._fields[name].is_required()
        )
        if name in self.kind.sparse or (name in self._keys.texts and not is_needed):
            self._read_as[name] += f", not given in {empty.sum():,} of the rows" if empty.any() else ""
        elif is_needed:
            self.refuse(name, empty, "every row needs a value")
        elif empty.any():
            self._read_as[name] += f" with the business's own value in {empty.sum():,} empty cells"
        return self._validated(name, cells)

    def _holds_dates(self, name: str, source: Column, texts: list[str]) -> bool:
        """A spreadsheet's day number, such as 46000, is a date unless the column is known to count days."""
        dated = [text for text in set(texts) if is_date(text)]
        if name not in TIMES or any(parse_number(text) is None for text in dated):
            return True
        return bool(dated) and (source.unit or self._period(name, source)) == "years" and source.scale == 1

    def _validated(self, name: str, cells: list[Any]) -> list[Any]:
        adapter = cell_rule(self.kind, name)
        values: dict[Any, Any] = {None: None}
        reasons: dict[Any, str] = {}
        for cell in dict.fromkeys(cell for cell in cells if cell is not None):
            try:
                values[cell] = adapter.validate_python(cell)
            except ValidationError as error:
                reasons[cell] = refusal_reason(error)
        for reason in list(dict.fromkeys(reasons.values()))[:MOST_SHOWN]:
            self.refuse(name, np.array([reasons.get(cell) == reason for cell in cells]), reason)
        return [values.get(cell) for cell in cells]

    def _decoded(self, name: str, source: Column, texts: list[str]) -> list[Any]:
        key = ("columns", name, "codes")
        if source.scale != 1 or (source.unit is not None and name not in TERMS):
            raise InputError("`codes` give final values, so leave out `unit` and `scale`", key=key)
        stated = source.codes or {}
        codes = {as_code(code): self._checked(name, value, (*key, code)) for code, value in stated.items()}
        if len(codes) < len(stated):
            raise InputError("two codes differ only in case, accents or leading zeros", key=key)
        if name in TERMS and set(codes.values()) == {WHOLE_LIFE}:
            return self._numbers(
                name, source, [WHOLE_LIFE if as_code(text) in codes else text for text in texts]
            )
        return self._looked_up(name, texts, codes, f"`codes` has only {', '.join(map(quoted, stated))}")

    def _looked_up(self, name: str, texts: list[str], codes: dict[str, Any], advice: str) -> list[Any]:
        found = {text: codes[code] for text in set(texts) if (code := as_code(text)) in codes}
        unknown = [text not in found and text.lower() not in MISSING_WORDS for text in texts]
        self.refuse(name, np.array(unknown), f"unknown code; {advice}")
        return [found.get(text) for text in texts]

    def _numbers(self, name: str, source: Column, texts: list[str]) -> list[Any]:
        table, at = self._table, self._places[name]
        unit = source.unit
        if unit is not None and ((unit in PERIODS_A_YEAR) != (name in TIMES) or name in self._keys.amounts):
            raise InputError(f"`{name}` cannot be in {unit}; use `scale`", key=("columns", name, "unit"))
        if name in TIMES:
            unit = unit or self._period(name, source)
        elif name not in self._keys.amounts:
            self._noting(name, partial(refuse_unclear_unit, table, at, name, source))
        self._read_as[name] += (
            f" in {unit.replace('_', ' ')}" if unit not in (None, "decimal", "years") else ""
        )
        self._read_as[name] += f" times {source.scale:g}" if source.scale != 1 else ""
        for_life = self._for_life(name, unit, texts)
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
                self.refuse(name, is_word, f"expected a number of years, or {WHOLE_LIFE}")
            else:
                self._noting(name, read)
        numbers = numbers * source.scale
        if (
            name in ("age", "entry_age")
            and source.unit is None
            and unit != "years"
            and could_be_years(numbers)
        ):
            named = str(unit).replace("_", " ")
            raise self._needs_unit(name, f"the heading says {named}, but these ages could be years")
        self.doubts += tuple(
            unscaled(table, at, name, source)
            if name in self._keys.amounts
            else high_cells(table, at, name, source, numbers)
        )
        if name in TIMES:
            self._exact_years[name] = exact_years(numbers, cast(Period, unit))
            numbers = whole_years(name, self._exact_years[name], cast(Period, unit))
        return [
            WHOLE_LIFE if is_for_life else None if math.isnan(number) else number
            for number, is_for_life in zip(numbers.tolist(), for_life, strict=True)
        ]

    def _period(self, name: str, source: Column) -> Period:
        at = self._places[name]
        try:
            return usual_period(self._table.names[at], source.scale)
        except UnclearPeriodError as error:
            raise self._needs_unit(name, str(error)) from None

    def _needs_unit(self, name: str, reason: str) -> InputError:
        return InputError(
            f"{self._table.place(self._places[name])}: {reason}; give `{name}` "
            "in `columns` as {column: ..., unit: ...}",
            key=("columns", name),
        )

    def _for_life(self, name: str, unit: str | None, texts: list[str]) -> list[bool]:
        """In days or weeks, a row of nines can also be a true term."""
        marked = np.array([name in TERMS and is_whole_life(text) for text in texts])
        if unit in ("days", "weeks") and marked.any():
            years = exact_years(as_numbers([parse_number(text) for text in texts]), cast(Period, unit))
            if (possible := marked & (years <= MAX_TERM)).any():
                marked &= ~possible
                self.doubts += (
                    Caution(
                        "whole_life_marker",
                        f"{self._table.cells_in_words(self._places[name], possible)}; that is read as "
                        f"{unit}. If it marks whole life, give `codes` such as {{9999: {WHOLE_LIFE}}}",
                    ),
                )
        return list(marked.tolist())

    def _notes(self, unused: list[int]) -> dict[str, str]:
        table = self._table
        read = {"id": table.label(self._places["id"])} if "id" in self._places else {}
        notes = {
            f"{self.kind.noun.capitalize()} {label.lower()}" if " " not in label else label: text
            for label, text in table.summary().items()
        }
        notes["Columns read"] = "; ".join(f"{name}: {how}" for name, how in (read | self._read_as).items())
        return notes | ({"Columns not used": table.listing(unused)} if unused else {})
