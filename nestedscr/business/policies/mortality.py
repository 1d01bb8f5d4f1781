"""Where death rates come from: a file or Makeham's law, for all lives or for each sex."""

import math
import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr, SerializerFunctionWrapHandler, model_serializer, model_validator

from nestedscr.business.policies.generations import BirthYearTables, DeathRates, ImprovedTable
from nestedscr.errors import InputError, within
from nestedscr.inputs.by_age import OLDEST_AGE, AgeSeries, AgeTable
from nestedscr.inputs.files import InputFile
from nestedscr.inputs.life_table import Holds, LifeTable, closed, read_life_table, read_life_tables_by_year
from nestedscr.inputs.tables.table import Unit
from nestedscr.inputs.tables.table_file import Name, TableOptions
from nestedscr.inputs.tables.words import words
from nestedscr.inputs.xtbml import XtbmlFile, is_xtbml
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Integer, Number, Parameters, config_valuation_date, percent_range

Sex = Literal["male", "female"]
SEXES: tuple[Sex, ...] = ("male", "female")
CalendarYear = Annotated[Integer, Field(ge=1800, le=2400)]

_NAMES_BIRTH = re.compile(
    r"\b(gen|generations?|cohorte?|kohorte|birth|born|yob|naissance|geburtsjahr|(geburts)?jahrgang)\b"
)
# No published scale has death rates fall, or rise, faster than this a year.
_MOST_IMPROVEMENT = 0.15


class Makeham(Parameters):
    """The force of mortality at age x is a + b c^x."""

    a: Annotated[Number, Field(ge=0, le=1)]
    """The part that does not depend on age."""
    b: Annotated[Number, Field(ge=0, le=1)]
    """The part that grows with age, at age 0."""
    c: Annotated[Number, Field(ge=1, le=2)]
    """Its yearly growth factor, about 1.1."""
    last_age: Annotated[Integer, Field(ge=1, lt=OLDEST_AGE)] = 120
    """Death is certain past this age."""

    def table(self) -> LifeTable:
        over_a_year = (self.c - 1) / math.log(self.c) if self.c > 1 else 1.0
        force = self.a + self.b * over_a_year * self.c ** np.arange(self.last_age + 1.0)
        return LifeTable(
            f"Makeham, a = {self.a:g}, b = {self.b:g}, c = {self.c:g}", 0, closed(-np.expm1(-force))
        )


class AgeFileKeys(TableOptions):
    """The keys of a file with a figure for each age."""

    file: InputFile | None = None
    """A CSV, workbook or XTbML file."""
    column: Name | None = None
    """The column of figures. Needed only if there are several."""
    age_column: Name | None = None
    """The column of ages. By default it is found."""
    year_column: Name | None = None
    """The column of years, where a table for each year stands under the last. By default it is found."""
    unit: Unit | None = None
    """Of rates that are not decimals."""

    def _read_ages(self, *keys_for_xtbml: str) -> tuple[AgeTable, XtbmlFile | None]:
        assert self.file is not None
        if not is_xtbml(self.file):
            return AgeTable(self.read_table(self.file), self.column, self.age_column, self.year_column), None
        self._refuse_all_but("an XTbML file", "file", "unit", "encoding", "where", *keys_for_xtbml)
        xtbml = XtbmlFile(self.file, self.encoding, self.unit, self.where)
        return AgeTable(xtbml.table, "Value", "Age"), xtbml

    def _refuse_all_but(self, what: str, *used: str) -> None:
        for name, field in type(self).model_fields.items():
            if name not in used and getattr(self, name) != field.default:
                raise InputError(f"this key has no meaning with {what}", key=name)


class Improvement(AgeFileKeys):
    """How fast death rates fall each year: one `rate`, or a `file` by age, or by age and calendar year."""

    rate: Annotated[Number, percent_range(-_MOST_IMPROVEMENT, _MOST_IMPROVEMENT)] | None = None
    """The same at every age, such as 1.5%."""
    base_year: CalendarYear | None = None
    """The year whose death rates the base table holds. Required."""
    compounding: Literal["annual", "continuous"] | None = None
    """After n years, q (1 - rate)^n or q exp(-rate n). A file needs it; `rate` is annual by default."""

    def improve(self, base: LifeTable, valuation_year: int) -> ImprovedTable:
        if (self.file is None) == (self.rate is None):
            raise InputError("give either `file` or `rate`")
        if self.base_year is None:
            raise InputError("give `base_year`, the year whose death rates the base table holds")
        if self.rate is not None:
            self._refuse_all_but("one `rate`", "rate", "base_year", "compounding")
            by_year, about = {self.base_year: np.full(OLDEST_AGE + 1, self.rate)}, f"{self.rate:.3%} a year"
        elif self.compounding is None:
            raise InputError(
                "give `compounding`: annual if death rates fall as (1 - rate)^n, as in American scales, or "
                "continuous if as exp(-rate n), as in DAV 2004 R"
            )
        else:
            by_year, about = self._read(self.base_year)
        rates = np.array(list(by_year.values()))
        forces = rates if self.compounding == "continuous" else -np.log1p(-rates)
        about = f"by {about}, with {self.compounding or 'annual'} compounding"
        return ImprovedTable(
            base, self.base_year, valuation_year, tuple(map(tuple, forces.tolist())), min(by_year), about
        )

    def _read(self, base_year: int) -> tuple[dict[int, Array], str]:
        ages, _ = self._read_ages("base_year", "compounding")
        table = ages.table
        by_year = ages.series_by_year() if ages.has_years else {base_year: ages.series()}
        if missing := sorted(set(range(min(base_year + 1, *by_year), max(by_year))) - set(by_year)):
            raise InputError(
                f"{table.source} has no rates for {missing[0]}, and every year is needed", "file"
            )
        columns = {series.column for series in by_year.values()}
        values = {
            column: table.numbers(column, missing=True, unit=self.unit or "decimal") for column in columns
        }
        for column, rates in values.items():
            if self.unit is None and (named := table.unit_named(column)):
                reason = (
                    f"the heading says {named.replace('_', ' ')}, but may stand over decimals too; set `unit`"
                )
                table.refuse(column, table.bare_numbers(column), reason, key="unit")
            reason = "death rates do not change that fast in a year; check `column` and `unit`"
            table.refuse(column, np.abs(rates) > _MOST_IMPROVEMENT, reason, key="unit")

        def for_all_ages(series: AgeSeries) -> Array:
            """An age outside the file takes the rate of the nearest age."""
            places = np.clip(np.arange(OLDEST_AGE + 1) - series.first_age, 0, series.rows.size - 1)
            return values[series.column][series.rows[places]]

        place = table.place(*columns) if len(columns) == 1 else table.source
        return {
            year: for_all_ages(series) for year, series in by_year.items()
        }, f"the rates in {place}{table.picked}"


class MortalityTable(AgeFileKeys):
    """One life table. Give `file`, with survivors or death rates by age, or `makeham`."""

    holds: Holds | None = None
    """What the column holds. A central rate m becomes m / (1 + m / 2). By default it is found."""
    select: bool = True
    """Whether to use an XTbML file's select rates, or only its ultimate table."""
    by: Literal["birth_year", "calendar_year"] | None = None
    """What the years are, in a file with a table for each. A column headed like `generation` needs none."""
    makeham: Makeham | None = None
    """A law of mortality in place of a file."""
    improvement: Improvement | None = None
    """Makes the death rates fall from year to year, select rates and Makeham's law included."""
    valuation_year: CalendarYear | None = None
    """With `by` or `improvement`: a life aged x was born in this year less x. Default: `valuation_date`'s."""
    factor: Annotated[Number, percent_range(0, 10)] = 1
    """Multiplies every death rate."""

    _table: DeathRates | None = PrivateAttr(None)

    def model_post_init(self, context: Any, /) -> None:
        if (self.file is None) == (self.makeham is None):
            raise InputError("give either `file` or `makeham`")
        if self.makeham is not None:
            self._refuse_all_but("Makeham's law", "makeham", "factor", "improvement", "valuation_year")
        table = self.makeham.table() if self.makeham else self._read()
        if self.improvement is not None:
            if not isinstance(table, LifeTable):
                raise InputError("the file has a table for each year, so it already improves", "improvement")
            year = self._year("improving death rates need")
            with within("improvement"):
                table = self.improvement.improve(table, year)
        self._table = table

    def _read(self) -> DeathRates:
        ages, xtbml = self._read_ages("holds", "select", "by", "improvement", "valuation_year", "factor")
        table, years = ages.table, ages.year_column
        if xtbml:
            xtbml.refuse_other_content(self.holds is not None)
        is_by_birth = years is not None and _NAMES_BIRTH.search(words(table.heading(years))) is not None
        if self.by is None and not ages.has_years:
            life_table = read_life_table(ages, self.holds, self.unit)
            return xtbml.with_select_rates(life_table) if xtbml and self.select else life_table
        if years is None:
            found, pick = f"{table.source} has a table for each year", "`column`"
        else:
            found = f"{table.place(years)} has several values, so there is a table for each year"
            pick = f"`where: {{{table.key_for(years)}: {max(table.texts(years))}}}`"
        if self.by is None and not is_by_birth:
            raise InputError(
                f"{found}. Pick one with {pick}, or follow each generation with `by: birth_year` or "
                "`by: calendar_year`",
                key="by",
            )
        year = self._year(f"{found}. Pick one with {pick}, or follow each generation, which needs")
        tables = read_life_tables_by_year(ages, self.holds, self.unit)
        source = f"{tables[max(tables)].source}, by {(self.by or 'birth_year').replace('_', ' ')}"
        if self.by == "calendar_year":
            return BirthYearTables.of_calendar_years(f"{source} until {max(tables)}", year, tables)
        return BirthYearTables(source, year, tables)

    def _year(self, what_needs_it: str) -> int:
        day = config_valuation_date()
        if (year := self.valuation_year or (day.year if day else None)) is None:
            raise InputError(f"{what_needs_it} the config's `valuation_date`, or `valuation_year` here")
        return year

    @property
    def table(self) -> DeathRates:
        assert self._table is not None
        return self._table


class Mortality(MortalityTable):
    """One life table for everybody, or one each under `male` and `female`."""

    male: MortalityTable | None = None
    """The table for men. Keys that it shares with `female`, such as `file`, may stand beside the two."""
    female: MortalityTable | None = None
    """The table for women."""

    @model_validator(mode="before")
    @classmethod
    def _hand_down_shared_keys(cls, given: Any) -> Any:
        """They also stay where they were typed, so that a sweep and the resolved config find them there."""
        if not isinstance(given, dict) or not any(isinstance(given.get(sex), dict) for sex in SEXES):
            return given
        shared = {name: value for name, value in _stated(MortalityTable, given).items() if name != "factor"}
        return given | {sex: _over(shared, given[sex]) for sex in SEXES if isinstance(given.get(sex), dict)}

    @model_serializer(mode="wrap")
    def _write_shared_keys_once(self, write: SerializerFunctionWrapHandler) -> Any:
        """So that a change to a key beside `male` and `female` in a stored config still reaches them."""
        written = write(self)
        for sex in SEXES:
            if written.get(sex):
                written[sex] = _own_keys(written[sex], getattr(self, sex), self)
        return written

    def model_post_init(self, context: Any, /) -> None:
        if self.male is None and self.female is None:
            super().model_post_init(context)
        elif self.male is None or self.female is None:
            raise InputError("give a table for both sexes, or one for everybody without `male` or `female`")
        else:
            for name, field in MortalityTable.model_fields.items():
                if getattr(self, name) != field.default:
                    self.refuse_if_overruled(name)

    def refuse_if_overruled(self, name: str) -> None:
        """Raise InputError if this key stands beside `male` and `female`, and neither takes its value."""
        if self.male is None or self.female is None or name in ("factor", "improvement"):
            return
        if name in MortalityTable.model_fields and getattr(self, name) not in (
            None,
            getattr(self.male, name),
            getattr(self.female, name),
        ):
            raise InputError(
                f"this has no effect, as `male` and `female` each have their own `{name}`; "
                f"change male.{name} and female.{name} instead, or leave those out",
                key=name,
            )

    @property
    def tables(self) -> tuple[tuple[DeathRates, float], ...]:
        """Each table with its whole factor: one, or the men's and then the women's."""
        if self.male is None or self.female is None:
            return ((self.table, self.factor),)
        return tuple((each.table, each.factor * self.factor) for each in (self.male, self.female))

    def death_rates(self, age: int, years: int, sex: Sex | None = None, duration: int = 0) -> Array:
        """Of a life aged `age` today, in each of the next `years`. They are 1 once the table has closed."""
        if len(self.tables) > 1 and sex not in SEXES:
            raise InputError("mortality has a table for each sex, so `sex` must be male or female")
        table, factor = self.tables[-1 if sex == "female" else 0]
        if (rates := table.death_rates(int(age), int(duration))) is None:
            raise InputError(f"a life aged {age} is outside the mortality table, which has {table.ages}")
        return np.append(np.minimum(factor * rates[:-1], 1), np.ones(years))[:years]

    def summary(self) -> dict[str, str]:
        labels = ("Mortality",) if len(self.tables) == 1 else ("Mortality of men", "Mortality of women")
        lines = {}
        for label, (table, factor) in zip(labels, self.tables, strict=True):
            lines[label] = (
                f"{table.source}; {table.ages}; {table.example}"
                + (f"; all rates times {factor:g}" if factor != 1 else "")
                + f"; death is certain at {table.closing_age}"
            )
        return lines


def _stated(section: type[Parameters], given: dict[str, Any]) -> dict[str, Any]:
    fields = section.model_fields
    return {name: value for name, value in given.items() if name in fields and value != fields[name].default}


def _over(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A sex's own keys over the shared ones. Likewise within `improvement`, whose file they often share."""
    below, above = shared.get("improvement"), own.get("improvement")
    if isinstance(below, dict) and isinstance(above, dict):
        own = own | {"improvement": _stated(Improvement, below) | above}
    return shared | own


def _own_keys(written: dict[str, Any], own: Parameters, shared: Parameters) -> dict[str, Any]:
    """The reverse of `_over`."""
    kept: dict[str, Any] = {}
    for name, value in written.items():
        mine, theirs = getattr(own, name), getattr(shared, name)
        if isinstance(mine, Improvement) and isinstance(theirs, Improvement):
            kept |= {name: inner} if (inner := _own_keys(value, mine, theirs)) else {}
        elif name == "factor" or mine != theirs:
            kept[name] = value
    return kept
