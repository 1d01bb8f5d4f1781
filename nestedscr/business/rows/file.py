"""A file of policies or holdings: which of its columns, or what constant, gives each key."""

from typing import Any

import numpy as np

from nestedscr.business.rows.cells import (
    as_ids,
    birth_dates,
    checked_constant,
    is_constant,
    overlooked,
    possible_positions,
)
from nestedscr.business.rows.columns import Columns, given
from nestedscr.business.rows.keys import RIVALS
from nestedscr.business.rows.places import RowSource
from nestedscr.business.rows.rates import high_constants
from nestedscr.business.rows.reader import ColumnReader, noting
from nestedscr.business.rows.section import Column, RowFile, RowKeys
from nestedscr.business.rows.times import reconciled
from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Mask
from nestedscr.inputs.tables.headings import nearest
from nestedscr.inputs.tables.totals import Figures
from nestedscr.inputs.text import quoted
from nestedscr.numerics.arrays import Array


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
            with noting(faults := list[str]()):
                self._table.refuse(self._places[name], bad, reason)
            self._note_faults(name, faults)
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

    def _note_faults(self, name: str, faults: list[str]) -> None:
        if faults:
            self._faults += faults
            self._faulty.add(name)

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
                sources[name] = checked_constant(self.kind, name, source, key)
            elif source == "":
                raise InputError("expected a column's name or a constant", key=key)
            else:
                sources[name] = source if isinstance(source, Column) else Column(column=str(source))
        return sources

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
            self._read_column(name, source)
        elif source is None and field.is_required():
            table.column(None, name, key=("columns", name))
            raise InputError(f"say which column holds `{name}`", key="columns")
        else:
            self.keep(name, [field.default if source is None else source], repeats=len(table))
            self._read_as |= {} if source is None else {name: f"always {source}"}

    def _read_column(self, name: str, source: Column) -> None:
        reader = ColumnReader(self._table, self._places[name], self.kind, name, source)
        self.keep(name, reader.read())
        self._note_faults(name, reader.faults)
        self.doubts += tuple(reader.doubts)
        self._read_as[name] = reader.read_as
        if reader.exact_years is not None:
            self._exact_years[name] = reader.exact_years

    def _notes(self, unused: list[int]) -> dict[str, str]:
        table = self._table
        read = {"id": table.label(self._places["id"])} if "id" in self._places else {}
        notes = {
            f"{self.kind.noun.capitalize()} {label.lower()}" if " " not in label else label: text
            for label, text in table.summary().items()
        }
        notes["Columns read"] = "; ".join(f"{name}: {how}" for name, how in (read | self._read_as).items())
        return notes | ({"Columns not used": table.listing(unused)} if unused else {})
