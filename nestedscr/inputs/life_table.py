"""A life table, from a column of survivors or of death rates."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Mask
from nestedscr.inputs.tables.headings import simplified
from nestedscr.inputs.tables.table import Numbers, Table, Unit
from nestedscr.inputs.tables.words import words

OLDEST_AGE = 149
Holds = Literal["survivors", "death_rates"]
Refuse = Callable[[Mask, str], None]
"""Raises for the marked values, naming their places."""

_AGE_NAMES = ("age", "x", "alter", "ages", "attained age", "age x")
_HEADINGS: dict[Holds, str] = {
    "survivors": r"l\(?[xy]\)?\b|survivors|survivants|uberlebende|lebende",
    "death_rates": r"q\(?[xy]|deathrate|mortalit|sterb",
}
_RADIXES = (1, 100, 1000)


@dataclass(frozen=True)
class LifeTable:
    source: str
    first_age: int
    rates: tuple[float, ...]
    """One-year death rates from the first age on. Only the last may be 1."""
    first_select_age: int = 0
    select: tuple[tuple[float | None, ...], ...] = ()
    """For each age at entry, the rates of the first policy years; None where the ultimate one holds."""

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.rates) - 1

    @property
    def closing_age(self) -> int:
        """The age at which death within the year is certain."""
        return self.last_age + (self.rates[-1] < 1)

    def death_rates(self, age: int, duration: int) -> Numbers | None:
        """From `age` to the closing age, `duration` years after entry. None if the table lacks that life."""
        if not 0 <= age <= self.last_age:
            return None
        rates = np.array([*[np.nan] * self.first_age, *self.rates, 1.0])[age : self.closing_age + 1]
        if self.select and duration < len(self.select[0]):
            row = age - duration - self.first_select_age
            if not 0 <= row < len(self.select):
                return None
            select = np.array(self.select[row][duration:], dtype=np.float64)[: rates.size - 1]
            rates[: select.size] = np.where(np.isnan(select), rates[: select.size], select)
        return None if np.isnan(rates).any() else rates

    @property
    def ages(self) -> str:
        ages = f"ages {self.first_age} to {self.last_age}"
        if not self.select:
            return ages
        entry = f"{self.first_select_age} to {self.first_select_age + len(self.select) - 1}"
        return f"{ages}, select for {len(self.select[0])} years from entry at ages {entry}"


def closed(rates: Numbers) -> tuple[float, ...]:
    """The rates up to the first that is certain."""
    certain = np.flatnonzero(rates >= 1)
    return tuple(rates[: certain[0] + 1 if certain.size else None].tolist())


def as_death_rates(ages: Numbers, values: Numbers, holds: Holds, has_unit: bool, refuse: Refuse) -> Numbers:
    """Check values in the order of their ages, and turn survivors into rates."""
    refuse(values < 0, "expected at least 0")
    if holds == "survivors":
        refuse(np.append(False, np.diff(values) > 0), "survivors cannot rise with age")
        refuse((ages == ages[0]) & (values == 0), "the table starts with no survivors")
        alive = values[values > 0]
        return np.asarray(-np.diff(alive, append=0.0) / alive)
    if has_unit:
        refuse(values > 1, "in this `unit`, that is a death rate above 1")
        return values
    # A table of young ages stays under 1 even in per mille.
    unlikely = (values > 1) | ((ages >= 5) & (ages <= 45) & (values > 0.25) & (values < 1))
    refuse(unlikely, "these death rates look like per mille or percent; set `unit` to per_mille or percent")
    return values


def read_life_table(
    table: Table, column: str | None, age_column: str | None, holds: Holds | None, unit: Unit | None
) -> LifeTable:
    value_at = None if column is None else table.column(column, key="column")
    age_at = (
        _age_column(table, value_at) if age_column is None else table.column(age_column, key="age_column")
    )
    value_at = _value_column(table, age_at) if value_at is None else value_at
    if value_at == age_at:
        raise InputError(f"{table.place(age_at)} holds the ages", key="column")
    values = table.numbers(value_at, missing=True)
    ages, rows = _rows_by_age(table, age_at, value_at, values)

    def refuse(bad: Mask, reason: str) -> None:
        table.refuse(value_at, np.isin(np.arange(len(table)), rows[bad]), reason)

    holds = holds or _what_it_holds(table, value_at, values[rows])
    if holds == "death_rates":
        unit = unit or _named_unit(table, value_at, values, rows)
        values = table.numbers(value_at, missing=True, unit=unit or "decimal")
    rates = as_death_rates(ages, values[rows], holds, unit is not None, refuse)
    read_as = holds + (f" in {unit}" if holds == "death_rates" and unit not in (None, "decimal") else "")
    source = f"{read_as.replace('_', ' ')} from {table.place(value_at)}"
    return LifeTable(source, int(ages[0]), closed(rates))


def _age_column(table: Table, value_at: int | None) -> int:
    """Where tables stand side by side, the ages nearest to the left of the values."""
    found = next((found for name in _AGE_NAMES if (found := table.matches(name))), None)
    found = found or [at for at in table.numeric_columns() if _counts_ages(table.texts(at))]
    if not found:
        return table.column(None, "age", key="age_column")
    return max((at for at in found if value_at is not None and at < value_at), default=found[0])


def _counts_ages(cells: list[str]) -> bool:
    """Numbers from 1 might only count the rows, so they need a heading or `age_column`."""
    ages = [int(match[1]) for cell in cells if (match := re.fullmatch(r"(\d{1,3})(?:[.,]0*|\+)?", cell))]
    return 2 * len(ages) > len(cells) and min(ages) != 1 and set(np.diff(ages)) in ({1}, {-1})


def _value_column(table: Table, age_at: int) -> int:
    others = [at for at in table.numeric_columns() if at != age_at]
    if len(others) == 1:
        return others[0]
    named = {name: table.matches(name) for name in ("lx", "qx", "ly", "qy")}
    if not named["ly"] and not named["qy"] and max(map(len, named.values())) == 1:
        if named["lx"] and named["qx"] and not _agree(table, named["lx"][0], named["qx"][0]):
            raise InputError(
                f"{table.source}: columns {table.listing(named['lx'] + named['qx'])} give different death "
                "rates, as when Lx holds years lived; choose one in `column`",
                key="column",
            )
        return (named["lx"] or named["qx"])[0]
    choice = f"choose one of {table.listing(others)} in `column`" if others else "it has only ages"
    raise InputError(f"{table.source}: cannot tell which column holds the table; {choice}", key="column")


def _agree(table: Table, survivors_at: int, rates_at: int) -> bool:
    """Whether the survivors give the death rates, in any unit and apart from rounding."""
    alive = table.numbers(survivors_at, missing=True)
    rates = table.numbers(rates_at, missing=True, unit="decimal")
    rows = [row for row in np.argsort(-alive, kind="stable") if alive[row] > 0]
    implied, given = -np.diff(alive[rows]) / alive[rows][:-1], rates[rows][:-1]
    both = (implied > 0) & (given > 0)
    ratio = np.median(given[both] / implied[both]) if both.any() else 1.0
    return any(abs(ratio / radix - 1) < 0.01 for radix in _RADIXES)


def _rows_by_age(table: Table, age_at: int, value_at: int, values: Numbers) -> tuple[Numbers, np.ndarray]:
    """The ages from the first to the last that has a value, and their rows."""
    cells = table.texts(age_at)
    if all(re.fullmatch(r"\d{1,3}", cell) for cell in [*cells[:-1], cells[-1].removesuffix("+")]):
        ages = np.array([float(cell.removesuffix("+")) for cell in cells])
    else:
        ages = table.numbers(age_at, whole=True, missing=True)
    given = ~np.isnan(values)
    table.refuse(age_at, given & ~((ages >= 0) & (ages <= OLDEST_AGE)), f"expected an age up to {OLDEST_AGE}")
    table.refuse(value_at, np.full(len(table), not given.any()), "expected a number")
    inside = (ages >= ages[given].min()) & (ages <= ages[given].max())
    table.refuse_repeats(age_at, np.where(inside, ages, -1.0 - np.arange(len(table))), "age")
    table.refuse(value_at, inside & ~given, "expected a number")
    rows = np.flatnonzero(inside)[np.argsort(ages[inside])]
    gaps = np.isin(np.arange(len(table)), rows[1:][np.diff(ages[rows]) != 1])
    table.refuse(age_at, gaps, "the age before is missing, and every age is needed")
    return ages[rows], rows


def _what_it_holds(table: Table, column: int, values: Numbers) -> Holds:
    steps = np.diff(values)
    falls = (steps < 0).sum() > (steps > 0).sum()
    spellings = simplified(table.names[column]), words(table.names[column])
    named = [
        holds for holds, pattern in _HEADINGS.items() if any(re.match(pattern, one) for one in spellings)
    ]
    if named == ["survivors"] or (values[0] > 1000 and values[0] >= values[-1]):
        return "survivors"
    if falls and values[0] in _RADIXES:
        return "survivors"
    if named or not falls:
        return "death_rates"
    # Yearly survival probabilities and life expectancies fall with age too.
    raise InputError(
        f"{table.place(column)} falls with age from {values[0]:g}, which is usual for "
        "neither survivors nor death rates; check `column`, or set `holds` to survivors or death_rates",
        key="holds",
    )


def _named_unit(table: Table, column: int, values: Numbers, rows: np.ndarray) -> Unit | None:
    named = table.unit_named(column)
    bare = table.bare_numbers(column) & np.isin(np.arange(len(table)), rows)
    if named is None and table.percent_signs(column).any():
        # A table closes with a rate of 1, which a user types without a sign.
        bare[rows[-1]] &= values[rows[-1]] != 1
        table.refuse(column, bare, "other rows have a percent sign; add it here too, or set `unit`")
    if named is None or not bare.any():
        return None
    # A spreadsheet shows 0.0115 as 1.15%, so such a heading also stands above decimals.
    reason = f"the heading says {named.replace('_', ' ')}, but these could be decimals; set `unit`"
    table.refuse(column, bare & (values[bare].max() <= 1), reason)
    return named
