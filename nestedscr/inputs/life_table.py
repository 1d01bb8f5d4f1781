"""Life tables, from columns of survivors or of death rates."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.by_age import AgeSeries, AgeTable
from nestedscr.inputs.grids.grid import Mask
from nestedscr.inputs.tables.headings import simplified
from nestedscr.inputs.tables.table import Table, Unit
from nestedscr.inputs.tables.words import words
from nestedscr.inputs.text import first_few
from nestedscr.numerics.arrays import Array

Holds = Literal["survivors", "death_rates", "central_rates"]

_HEADINGS: dict[Holds, str] = {
    "survivors": r"l\(?[xy]\)?\b|survivors|survivants|uberlebende|lebende",
    # `qx (central)` is the central one of several projections.
    "central_rates": r"(?!.*q ?\(?[xy])(n?m ?\(?x\b|m\(?y\)?$"
    r"|.*(central (death |mortality )?rate|taux centra))",
    "death_rates": r"q\(?[xy]|deathrate|mortalit|sterb",
}
# A column that starts from one of these and falls holds survivors, as does one that starts above them.
_RADIXES = (1, 100, 1000)
# Only the very old die at more than this rate.
_HIGH_RATE = 0.25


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

    @property
    def select_years(self) -> int:
        return len(self.select[0]) if self.select else 0

    def death_rates(self, age: int, duration: int, birth_year: int | None = None) -> Array | None:
        """From `age` to the closing age, `duration` years after entry. None if the table lacks that life.

        Only tables by generation need `birth_year`.
        """
        if not 0 <= age <= self.last_age:
            return None
        rates = np.array([*[np.nan] * self.first_age, *self.rates, 1.0])[age : self.closing_age + 1]
        if duration < self.select_years:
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
        return f"{ages}, select for {self.select_years} years from entry at ages {entry}"

    @property
    def example(self) -> str:
        """A rate to check against the source."""
        age = min(max(60, self.first_age), self.last_age)
        return f"q({age}) = {self.rates[age - self.first_age]:.6f}"


def closed(rates: Array) -> tuple[float, ...]:
    """The rates up to the first that is certain. Zeros after the highest ages only fill the column."""
    positive = np.flatnonzero(rates > 0)
    if positive.size and rates[positive[-1]] > _HIGH_RATE:
        rates = rates[: positive[-1] + 1]
    certain = np.flatnonzero(rates >= 1)
    return tuple(np.minimum(rates[: certain[0] + 1 if certain.size else None], 1.0).tolist())


def read_life_table(ages: AgeTable, holds: Holds | None, unit: Unit | None) -> LifeTable:
    return _life_tables(ages.table, [ages.series(_usual_column)], holds, unit)[0]


def read_life_tables_by_year(ages: AgeTable, holds: Holds | None, unit: Unit | None) -> dict[int, LifeTable]:
    by_year = ages.series_by_year(_usual_column)
    return dict(zip(by_year, _life_tables(ages.table, list(by_year.values()), holds, unit), strict=True))


def _life_tables(
    table: Table, series: list[AgeSeries], holds: Holds | None, unit: Unit | None
) -> list[LifeTable]:
    """All of a file's series hold the same, in the same unit. The last has the most ages, and so decides."""
    numbers = cache(lambda column, unit: table.numbers(column, missing=True, unit=unit or "decimal"))
    last = series[-1]
    holds = holds or _what_it_holds(
        table, last.column, np.trim_zeros(numbers(last.column, None)[last.rows], "f")
    )
    unit = None if holds == "survivors" else unit or _named_unit(table, last, numbers(last.column, None))
    read_as = (holds + (f" in {unit}" if unit not in (None, "decimal") else "")).replace("_", " ")
    place = table.place(last.column) if series[0].column == last.column else table.source
    tables = []
    for one in series:
        values = numbers(one.column, unit)[one.rows]
        _refuse(table, one, values < 0, "expected at least 0")
        if holds == "survivors":
            _refuse(table, one, np.full(values.size, not values.any()), "the table has no survivors")
            # Zeros fill the ages that a generation had reached before the table was made.
            one = one.from_row(int(np.argmax(values > 0)))
            rates = _rates_of_survivors(table, one, values[-one.rows.size :])
        else:
            _refuse_wrong_unit(table, one, values, unit, 1 if holds == "death_rates" else np.inf)
            rates = values if holds == "death_rates" else values / (1 + values / 2)
        # One table of many may also fill those ages with no deaths, which must not pass for a rate.
        filled = int(np.argmax(rates > 0)) if len(series) > 1 or table.picked else 0
        filled = filled if rates[filled] < 1 else 0
        source = f"{read_as} from {place}{table.picked}"
        tables.append(LifeTable(source, one.first_age + filled, closed(rates[filled:])))
    return tables


def _refuse(table: Table, series: AgeSeries, bad: Mask, reason: str, key: str = "file") -> None:
    table.refuse(series.column, table.only(series.rows[bad]), reason, key)


def _rates_of_survivors(table: Table, series: AgeSeries, values: Array) -> Array:
    _refuse(table, series, np.append(False, np.diff(values) > 0), "survivors cannot rise with age")
    alive = values[values > 0]
    return np.asarray(-np.diff(alive, append=0.0) / alive)


def _refuse_wrong_unit(
    table: Table, series: AgeSeries, values: Array, unit: Unit | None, most: float
) -> None:
    """Rates above 1 mean another unit, unless the table was loaded, and passes 1 only at its highest ages."""
    ages = series.first_age + np.arange(values.size)
    # No table in percent or per mille has rates this low at these ages.
    is_decimal = ((values > 0) & (((ages >= 85) & (values <= 1)) | ((ages >= 55) & (values < 0.05)))).any()
    is_loaded = is_decimal and not ((values[:-1] > 1) & (values[1:] < _HIGH_RATE) & (values[1:] > 0)).any()
    if is_loaded and unit is None:
        above = first_few([str(age) for age in ages[values > most]])
        reason = f"the rates are above 1 at ages {above}; if the table is loaded, `unit: decimal` caps them"
        _refuse(table, series, values > most, reason, "unit")
    elif is_decimal and not is_loaded:
        _refuse(table, series, values > 1, "that is a death rate above 1, among rates far below it")
    elif unit is not None and not is_loaded:
        _refuse(table, series, values > 1, "in this `unit`, that is a death rate above 1")
    if unit is None:
        # A table of young ages stays under 1 even in per mille.
        unlikely = (ages >= 5) & (ages <= 45) & (values > _HIGH_RATE) & (values < 1)
        reason = (
            "these death rates look like per mille or percent; set `unit` to per_mille, percent or per_100000"
        )
        _refuse(table, series, unlikely | ((values > 1) & (not is_decimal)), reason, "unit")


def _usual_column(ages: AgeTable) -> int:
    """Survivors, or else death rates, unless the women's stand beside them."""
    table = ages.table
    lx, qx, mx, *womens = (table.matches(name) for name in ("lx", "qx", "mx", "ly", "qy", "my", "fx"))
    if any(womens[: 2 if lx or qx else None]) or len(lx) > 1 or len(qx) > 1 or len(lx or qx or mx) != 1:
        raise ages.unchosen()
    if lx and qx and ages.year_column is not None:
        return qx[0]
    if lx and qx and not _agree(table, lx[0], qx[0]):
        raise InputError(
            f"{table.source}: columns {table.listing(lx + qx)} give different death rates, as when Lx holds "
            "years lived; choose one in `column`",
            key="column",
        )
    return (lx or qx or mx)[0]


def _agree(table: Table, survivors_at: int, rates_at: int) -> bool:
    """Whether the survivors give the death rates, in any unit and apart from rounding."""
    alive, rates = table.numbers(survivors_at, missing=True), table.numbers(rates_at, missing=True)
    rows = [row for row in np.argsort(-alive, kind="stable") if alive[row] > 0]
    implied, given = -np.diff(alive[rows]) / alive[rows][:-1], rates[rows][:-1]
    both = (implied > 0) & (given > 0)
    ratio = np.median(given[both] / implied[both]) if both.any() else 1.0
    return any(abs(ratio / radix - 1) < 0.01 for radix in (*_RADIXES, 100_000))


def _what_it_holds(table: Table, column: int, values: Array) -> Holds:
    steps, first = np.diff(values), values[0] if values.size else 0
    falls = (steps < 0).sum() > (steps > 0).sum()
    spellings = simplified(table.names[column]), words(table.names[column]), words(table.heading(column))
    named = next(
        (holds for holds, sign in _HEADINGS.items() if any(re.match(sign, one) for one in spellings)), None
    )
    if (
        named == "survivors"
        or (first > _RADIXES[-1] and first >= values[-1])
        or (falls and first in _RADIXES)
    ):
        return "survivors"
    if named or not falls:
        return named or "death_rates"
    # Yearly survival probabilities and life expectancies fall with age too.
    raise InputError(
        f"{table.place(column)} falls with age from {first:g}, which is usual for neither survivors nor "
        f"death rates; check `column`, or set `holds` to survivors or death_rates",
        key="holds",
    )


def _named_unit(table: Table, series: AgeSeries, values: Array) -> Unit | None:
    column, rows = series.column, series.rows
    named = table.unit_named(column)
    bare = table.bare_numbers(column) & table.only(rows)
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
