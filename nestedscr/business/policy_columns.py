"""Policies as columns, from a list or a file, with their faults gathered so that all are shown at once."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Annotated, Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from nestedscr.business.policies import SEX_CODES, WHOLE_LIFE, Column, Policy, PolicyFile
from nestedscr.errors import InputError
from nestedscr.inputs.grid import Mask
from nestedscr.inputs.headings import nearest, simplified
from nestedscr.inputs.numbers import MISSING_WORDS, periods_a_year
from nestedscr.inputs.table import Table
from nestedscr.inputs.text import quoted
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import parse_number

_MOST_SHOWN = 5
_MOST_FAULTS = 12
_AS_NUMBERS = {None: math.nan, "male": 0.0, "female": 1.0, WHOLE_LIFE: math.inf}
_TERMS = ("term", "original_term")
_TIMES = (*_TERMS, "age", "entry_age", "duration")
_AMOUNTS = ("count", "premium", "account", "highest_value")
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "vrai", "oui", "wahr", "ja"), True),
    **dict.fromkeys(("false", "no", "n", "0", "faux", "non", "falsch", "nein"), False),
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


class Columns:
    """An array for each key of a policy: NaN if not given, 1 for female and infinite for whole life."""

    def __init__(self, values: dict[str, Array], ids: list[str]) -> None:
        self.values = values
        self.ids = ids
        self.notes: dict[str, str] = {}
        self._faults: list[str] = []

    def refuse(self, name: str, bad: Mask, reason: str) -> None:
        """Note a fault of the policies that `bad` marks, if there are any."""
        places = [str(row + 1) for row in np.flatnonzero(bad)]
        more = f" and {len(places) - _MOST_SHOWN:,} more" if len(places) > _MOST_SHOWN else ""
        if places:
            which = f"{'policy' if len(places) == 1 else 'policies'} {', '.join(places[:_MOST_SHOWN])}{more}"
            self._faults.append(f"{which} in the list, `{name}`: {reason}")

    def is_faulty(self, name: str) -> bool:
        """Whether NaN under this key may stand for a cell that has already been refused."""
        return False

    def raise_faults(self) -> None:
        faults = self._faults[:_MOST_FAULTS]
        if len(faults) > 1:
            faults = [f"{len(self._faults)} faults:", *faults]
        if faults:
            raise InputError("\n  ".join(faults), key="policies")


def policy_columns(policies: Sequence[Policy] | PolicyFile, kind: type[Policy]) -> Columns:
    if isinstance(policies, PolicyFile):
        try:
            return _FileColumns(policies, kind)
        except InputError as error:
            raise InputError(str(error), key=("policies", *error.key)) from None
    names = [name for name in kind.model_fields if name != "id"]
    values = {name: _as_numbers([getattr(policy, name) for policy in policies]) for name in names}
    return Columns(values, [policy.id or str(place) for place, policy in enumerate(policies, 1)])


def _as_numbers(values: list[Any]) -> Array:
    return np.array([_AS_NUMBERS.get(value, value) for value in values], dtype=np.float64)


@cache
def _adapter(kind: type[Policy], name: str) -> TypeAdapter[Any]:
    """A cell is checked by the very rule that checks that key of a listed policy."""
    field = kind.model_fields[name]
    checked: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    return TypeAdapter(checked)


def _reason(error: ValidationError) -> str:
    first = error.errors()[0]
    context = first.get("ctx", {})
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"expected {words} {context[bound]:g}"
    if "error" in context:
        # The cell's value is shown with its row, and leaving it out lets like faults share a line.
        reason = re.sub(r"^.*%, outside the range", "expected a rate", str(context["error"]))
        return re.sub(
            r"; if you mean.*", "; for a column in percent, give it as {column: ..., unit: percent}", reason
        )
    words = {"int": "a whole number", "bool": "true or false", "literal": context.get("expected")}
    return f"expected {words.get(first['type'].split('_')[0], 'a number')}"


class _FileColumns(Columns):
    def __init__(self, policies: PolicyFile, kind: type[Policy]) -> None:
        self._table, self._kind = policies.table(), kind
        super().__init__({}, [str(place + 1) for place in range(len(self._table))])
        self._faulty: set[str] = set()
        self._read_as: dict[str, str] = {}
        sources = self._sources(policies)
        self._places = {
            name: self._table.column(source.column, key=("columns", name))
            for name, source in sources.items()
            if isinstance(source, Column)
        }
        for name in kind.model_fields:
            if name not in sources and (at := self._unused_column(name)) is not None:
                sources[name], self._places[name] = Column(column=name), at
        for name in kind.model_fields:
            self._read(name, sources.get(name))
        self.notes = self._notes()

    def refuse(self, name: str, bad: Mask, reason: str) -> None:
        if name in self._places:
            self._noting(name, partial(self._table.refuse, self._places[name], bad, reason))
        elif bad.any():
            rows = f"row {self._table.row_numbers[bad][0]} and {bad.sum() - 1:,} more"
            where = "" if bad.all() else f", {rows.removesuffix(' and 0 more')}"
            self._faults.append(f"{self._table.source}{where}, `{name}`: {reason}")

    def is_faulty(self, name: str) -> bool:
        return name in self._faulty

    def _noting(self, name: str, action: Callable[[], Any]) -> Any:
        try:
            return action()
        except InputError as error:
            self._faults.append(str(error))
            self._faulty.add(name)
            return None

    def _sources(self, policies: PolicyFile) -> dict[str, Any]:
        """For each key that `columns` has: a `Column`, or a checked constant."""
        sources: dict[str, Any] = {}
        for name, source in policies.columns.items():
            key, known = ("columns", name), self._kind.model_fields
            if name not in known:
                message = (
                    f"a policy has no key {quoted(name)}{nearest(name, known)}; write `our key: your column`"
                )
                raise InputError(f"{message}. The keys are {', '.join(known)}", key=key)
            is_constant = not isinstance(source, str | Column) or (
                isinstance(source, str) and not self._table.matches(source) and _is_value(name, source)
            )
            if is_constant:
                sources[name] = self._checked(name, source, key)
            elif source == "":
                raise InputError("expected a column's name or a constant", key=key)
            else:
                sources[name] = source if isinstance(source, Column) else Column(column=str(source))
        return sources

    def _checked(self, name: str, value: Any, key: tuple[str, ...]) -> Any:
        try:
            return _adapter(self._kind, name).validate_python(value)
        except ValidationError as error:
            raise InputError(
                str(error.errors()[0].get("ctx", {}).get("error", _reason(error))), key
            ) from None

    def _unused_column(self, name: str) -> int | None:
        rivals = next((pair for pair in (_TERMS, ("age", "entry_age")) if name in pair), ())
        if any(rival in self._places for rival in rivals):
            return None
        at = self._table.find(name, key=("columns", name))
        return None if at in self._places.values() else at

    def _read(self, name: str, source: Any) -> None:
        table, field = self._table, self._kind.model_fields[name]
        if name == "id":
            self.ids = self.ids if source is None else [str(source)] * len(table)
            if name in self._places:
                self.ids = table.texts(self._places[name])
                self.refuse(name, np.array(self.ids) == "", "every policy needs an id")
        elif isinstance(source, Column):
            self.values[name] = self._column(name, source)
        elif source is None and field.is_required():
            table.column(None, name, key=("columns", name))
            raise InputError(f"say which column holds `{name}`", key="columns")
        else:
            self.values[name] = np.repeat(
                _as_numbers([field.default if source is None else source]), len(table)
            )
            self._read_as |= {} if source is None else {name: f"always {source}"}

    def _column(self, name: str, source: Column) -> Array:
        at = self._places[name]
        self._read_as[name] = self._table.label(at)
        texts = self._table.texts(at)
        empty = np.array([text.lower() in MISSING_WORDS for text in texts])
        if source.codes is not None:
            cells = self._decoded(name, source, texts)
        elif name == "sex":
            # H is a man beside F, but beside M the pair is Spanish and M is the woman.
            french = {"h": "male"} if "m" not in {text.lower() for text in texts} else {}
            cells = self._looked_up(
                name, texts, {**SEX_CODES, **french}, "give `codes` such as {1: male, 2: female}"
            )
        elif self._kind.model_fields[name].annotation == bool | None:
            cells = self._looked_up(name, texts, _FLAGS, "expected true or false")
        else:
            cells = self._numbers(name, source, texts)
        empty &= np.array([cell is None for cell in cells])
        if name in (*_TIMES, *_AMOUNTS, "sex") or self._kind.model_fields[name].is_required():
            self.refuse(name, empty, "every row needs a value")
        elif empty.any():
            self._read_as[name] += f" with the business's own value in {empty.sum():,} empty cells"
        return self._validated(name, cells)

    def _validated(self, name: str, cells: list[Any]) -> Array:
        adapter = _adapter(self._kind, name)
        values: dict[Any, Any] = {None: None}
        reasons: dict[Any, str] = {}
        for cell in dict.fromkeys(cell for cell in cells if cell is not None):
            try:
                values[cell] = adapter.validate_python(cell)
            except ValidationError as error:
                reasons[cell] = _reason(error)
        for reason in list(dict.fromkeys(reasons.values()))[:_MOST_SHOWN]:
            self.refuse(name, np.array([reasons.get(cell) == reason for cell in cells]), reason)
        return _as_numbers([values.get(cell) for cell in cells])

    def _decoded(self, name: str, source: Column, texts: list[str]) -> list[Any]:
        key = ("columns", name, "codes")
        if source.scale != 1 or (source.unit is not None and name not in _TERMS):
            raise InputError("`codes` give final values, so leave out `unit` and `scale`", key=key)
        given = source.codes or {}
        codes = {_code(code): self._checked(name, value, (*key, code)) for code, value in given.items()}
        if len(codes) < len(given):
            raise InputError("two codes differ only in case or spelling", key=key)
        if name in _TERMS and set(codes.values()) == {WHOLE_LIFE}:
            return self._numbers(name, source, ["9999" if _code(text) in codes else text for text in texts])
        return self._looked_up(name, texts, codes, f"`codes` has only {', '.join(map(quoted, given))}")

    def _looked_up(self, name: str, texts: list[str], codes: dict[str, Any], advice: str) -> list[Any]:
        found = {text: codes.get(_code(text)) for text in set(texts)}
        unknown = [found[text] is None and text.lower() not in MISSING_WORDS for text in texts]
        self.refuse(name, np.array(unknown), f"unknown code; {advice}")
        return [found[text] for text in texts]

    def _numbers(self, name: str, source: Column, texts: list[str]) -> list[Any]:
        table, at = self._table, self._places[name]
        unit = source.unit or _usual_unit(table, at, name)
        if source.unit is not None and (
            (unit in ("years", "months")) != (name in _TIMES) or name in _AMOUNTS
        ):
            raise InputError(f"`{name}` cannot be in {unit}; use `scale`", key=("columns", name, "unit"))
        if unit is None and name not in (*_TIMES, *_AMOUNTS) and not table.percent_signs(at).any():
            named = table.unit_named(at)
            reason = (
                f"the heading says {named}, but may stand over decimals too; give {{column: ..., unit: ...}}"
            )
            self.refuse(name, np.full(len(table), named is not None), reason.replace("_", " "))
        self._read_as[name] += (
            f" in {unit.replace('_', ' ')}" if unit not in (None, "decimal", "years") else ""
        )
        self._read_as[name] += f" times {source.scale:g}" if source.scale != 1 else ""
        for_life = [name in _TERMS and _is_whole_life(text) for text in texts]
        read = partial(
            table.numbers, at, missing=True, unit="decimal" if name in _TIMES else unit or "decimal"
        )
        numbers = None
        with suppress(InputError):
            numbers = read()
        if numbers is None:
            # Beside words or a faulty cell, the plain numbers can still be read and checked.
            numbers = _as_numbers([parse_number(text) if name in _TERMS else None for text in texts])
            is_word = np.isnan(numbers) & ~np.array(for_life)
            if name in _TERMS:
                self.refuse(name, is_word, f"expected a number of years, or {WHOLE_LIFE}")
            else:
                self._noting(name, read)
        numbers = _in_years(name, numbers * source.scale, unit) if name in _TIMES else numbers * source.scale
        return [
            WHOLE_LIFE if is_for_life else None if math.isnan(number) else number
            for number, is_for_life in zip(numbers.tolist(), for_life, strict=True)
        ]

    def _notes(self) -> dict[str, str]:
        table = self._table
        unused = [at for at, name in enumerate(table.names) if name and at not in self._places.values()]
        read = {"id": table.label(self._places["id"])} if "id" in self._places else {}
        notes = {
            f"Policy {label.lower()}" if " " not in label else label: text
            for label, text in table.summary().items()
        }
        notes["Columns read"] = "; ".join(f"{name}: {how}" for name, how in (read | self._read_as).items())
        return notes | ({"Columns not used": table.listing(unused)} if unused else {})


def _is_value(name: str, text: str) -> bool:
    """A single letter is a column's, even where it could be a sex."""
    is_sex = name == "sex" and len(text) > 1 and simplified(text) in SEX_CODES
    return is_sex or parse_number(text) is not None or (name in _TERMS and _is_whole_life(text))


def _is_whole_life(text: str) -> bool:
    return bool(re.fullmatch(r"9{3,5}(?:[.,]0+)?|9[ ,]999|whole[ _-]?life", text, re.IGNORECASE))


def _code(text: str) -> str:
    """A workbook holds the code 1 as 1.0, and YAML reads the code `yes` as True."""
    number = parse_number(text)
    plain = simplified(text) if number is None else repr(number)
    return {"yes": "true", "no": "false", "on": "true", "off": "false"}.get(plain, plain)


def _usual_unit(table: Table, column: int, name: str) -> str | None:
    return "months" if name in _TIMES and periods_a_year(table.names[column]) == 12 else None


def _in_years(name: str, numbers: Array, unit: str | None) -> Array:
    """The model moves in whole years. Months, and a duration's fraction, go to the nearest year."""
    if unit != "months" and name != "duration":
        return numbers
    years = np.floor(numbers / (12 if unit == "months" else 1) + 0.5)
    return np.where(numbers <= 0, numbers, np.maximum(years, 1.0 if name in _TERMS else 0.0))
