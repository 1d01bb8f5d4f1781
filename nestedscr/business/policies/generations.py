"""Death rates that differ by generation: a table for each year, or a base table that improves.

A life born in year b has the rate q(x, b + x) at age x, where q(x, y) is the rate of calendar year y. Unless
its date of birth is known, a life aged x was born in the valuation year less x.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.life_table import LifeTable, closed
from nestedscr.numerics.arrays import Array


@dataclass(frozen=True)
class BirthYearTables:
    source: str
    valuation_year: int
    tables: dict[int, LifeTable]
    select_years = 0

    @classmethod
    def of_calendar_years(cls, source: str, valuation_year: int, periods: dict[int, LifeTable]) -> Self:
        """Each generation follows a diagonal. The last year's rates hold for all later years."""
        first, last = min(periods), max(periods)
        if missing := sorted(set(range(first, last)) - set(periods)):
            raise InputError(
                f"{source}: the year {missing[0]} is missing, and every year is needed", key="by"
            )
        if first > valuation_year:
            raise InputError(
                f"{source}: it starts in {first}, after the valuation year {valuation_year}", "by"
            )
        oldest = max(table.last_age for table in periods.values())
        rates = np.full((len(periods), oldest + 1), np.nan)
        for row, table in zip(rates, periods.values(), strict=True):
            row[table.first_age :] = [*table.rates, *[1.0] * (oldest - table.last_age)]
        ages, tables = np.arange(oldest + 1), {}
        for born in range(valuation_year - oldest - 1, valuation_year + 2):
            diagonal = rates[np.clip(born + ages - first, 0, last - first), ages]
            youngest = int(np.flatnonzero(np.isnan(diagonal)).max(initial=-1)) + 1
            if youngest <= oldest:
                tables[born] = LifeTable(source, youngest, closed(diagonal[youngest:]))
        return cls(source, valuation_year, tables)

    def death_rates(self, age: int, duration: int, birth_year: int | None = None) -> Array | None:
        table = self.tables.get(birth_year or self.valuation_year - age)
        return None if table is None else table.death_rates(age, duration)

    @property
    def closing_age(self) -> int:
        return max(table.closing_age for table in self.tables.values())

    @property
    def ages(self) -> str:
        covered = [age for age in range(self.closing_age + 1) if self.death_rates(age, 0) is not None]
        span = f"ages {covered[0]} to {covered[-1]}" if covered else "no ages"
        return f"{span} in {self.valuation_year}, for births from {min(self.tables)} to {max(self.tables)}"

    @property
    def example(self) -> str:
        born = min(self.tables, key=lambda year: abs(self.valuation_year - year - 60))
        return f"born in {born}, {self.tables[born].example}"


@dataclass(frozen=True)
class ImprovedTable:
    """q(x, y) = q(x) exp(-F(x, base year + 1) - ... - F(x, y)), for yearly improvements F."""

    base: LifeTable
    base_year: int
    valuation_year: int
    improvements: tuple[tuple[float, ...], ...]
    """F for each age from 0, in each year from `first_year`. The last year's hold for all later years."""
    first_year: int
    about: str

    def death_rates(self, age: int, duration: int, birth_year: int | None = None) -> Array | None:
        rates = self.base.death_rates(age, duration)
        if rates is not None:
            # The last rate closes the table, and stays 1.
            ages = age + np.arange(rates.size - 1)
            years = (birth_year or self.valuation_year - age) + ages
            rates[:-1] *= np.exp(
                self._improvement_until(ages, self.base_year) - self._improvement_until(ages, years)
            )
        return rates

    def _improvement_until(self, ages: np.ndarray, years: np.ndarray | int) -> Array:
        """The sum of F from the first year to these, which is negative for earlier ones."""
        yearly = np.array(self.improvements)
        passed = years - self.first_year
        place = np.clip(passed, 0, len(yearly) - 1)
        return np.asarray(np.cumsum(yearly, axis=0)[place, ages] + (passed - place) * yearly[place, ages])

    @property
    def source(self) -> str:
        return f"{self.base.source}, as of {self.base_year}; improved {self.about}"

    @property
    def select_years(self) -> int:
        return self.base.select_years

    @property
    def closing_age(self) -> int:
        return self.base.closing_age

    @property
    def ages(self) -> str:
        return self.base.ages

    @property
    def example(self) -> str:
        age = min(max(60, self.base.first_age), self.base.last_age)
        rates = self.death_rates(age, self.select_years)
        assert rates is not None
        return f"{self.base.example} in {self.base_year}, and {rates[0]:.6f} in {self.valuation_year}"


DeathRates = LifeTable | BirthYearTables | ImprovedTable
"""All three say `death_rates`, `select_years`, `closing_age`, and in words `source`, `ages` and `example`."""
