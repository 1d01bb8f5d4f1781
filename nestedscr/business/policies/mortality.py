"""Where death rates come from: a file or Makeham's law, for all lives or for each sex."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from nestedscr.errors import InputError
from nestedscr.inputs.files import InputFile
from nestedscr.inputs.life_table import OLDEST_AGE, Holds, LifeTable, closed, read_life_table
from nestedscr.inputs.tables.table import Unit
from nestedscr.inputs.tables.table_file import Name, TableOptions
from nestedscr.inputs.xtbml import is_xtbml, read_xtbml
from nestedscr.parameters import Integer, Number, Parameters, percent_range

Sex = Literal["male", "female"]
SEXES: tuple[Sex, ...] = ("male", "female")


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


class MortalityTable(TableOptions):
    """One life table. Give `file` or `makeham`."""

    file: InputFile | None = None
    """Survivors or death rates by age, in a CSV, workbook or XTbML file."""
    column: Name | None = None
    """The column of survivors or death rates. Needed only if there are several."""
    age_column: Name | None = None
    """The column of ages. By default it is found."""
    holds: Holds | None = None
    """Whether the column holds survivors or death rates. By default it is found."""
    unit: Unit | None = None
    """Of death rates that are not decimals."""
    select: bool = True
    """Whether to use an XTbML file's select rates, or only its ultimate table."""
    makeham: Makeham | None = None
    """A law of mortality in place of a file."""
    factor: Annotated[Number, percent_range(0, 10)] = 1
    """Multiplies every death rate."""

    _table: LifeTable | None = PrivateAttr(None)

    def model_post_init(self, context: Any, /) -> None:
        if (self.file is None) == (self.makeham is None):
            raise InputError("give either `file` or `makeham`")
        if self.makeham is not None:
            self._refuse_all_but("Makeham's law", "makeham")
            self._table = self.makeham.table()
        elif self.file is not None and is_xtbml(self.file):
            self._refuse_all_but("an XTbML file", "file", "holds", "unit", "select", "encoding")
            self._table = read_xtbml(self.file, self.holds, self.unit, self.select, self.encoding)
        elif self.file is not None:
            table = self.read_table(self.file)
            self._table = read_life_table(table, self.column, self.age_column, self.holds, self.unit)

    def _refuse_all_but(self, what: str, *used: str) -> None:
        for name, field in MortalityTable.model_fields.items():
            if name not in (*used, "factor") and getattr(self, name) != field.default:
                raise InputError(f"this key has no meaning with {what}", key=name)

    @property
    def table(self) -> LifeTable:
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
        fields = MortalityTable.model_fields
        shared = {
            name: value
            for name, value in given.items()
            if name in fields and name != "factor" and value != fields[name].default
        }
        return given | {sex: shared | given[sex] for sex in SEXES if isinstance(given.get(sex), dict)}

    def model_post_init(self, context: Any, /) -> None:
        if self.male is None and self.female is None:
            super().model_post_init(context)
        elif self.male is None or self.female is None:
            raise InputError("give a table for both sexes, or one for everybody without `male` or `female`")
        else:
            for name, field in MortalityTable.model_fields.items():
                if getattr(self, name) != field.default:
                    self.refuse_if_overruled(name)

    @staticmethod
    def sharing_keys(dump: dict[str, Any]) -> dict[str, Any]:
        """A dumped section without the keys under each sex that only repeat one beside them."""
        return dump | {
            sex: {
                name: value
                for name, value in dump[sex].items()
                if name == "factor" or value != dump.get(name)
            }
            for sex in SEXES
            if dump.get(sex)
        }

    def refuse_if_overruled(self, name: str) -> None:
        """Raise InputError if this key stands beside `male` and `female`, and neither takes its value."""
        if self.male is None or self.female is None or name == "factor":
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
    def tables(self) -> tuple[tuple[LifeTable, float], ...]:
        """Each table with its whole factor: one, or the men's and then the women's."""
        if self.male is None or self.female is None:
            return ((self.table, self.factor),)
        return tuple((each.table, each.factor * self.factor) for each in (self.male, self.female))

    def summary(self) -> dict[str, str]:
        labels = ("Mortality",) if len(self.tables) == 1 else ("Mortality of men", "Mortality of women")
        lines = {}
        for label, (table, factor) in zip(labels, self.tables, strict=True):
            age = min(max(60, table.first_age), table.last_age)
            lines[label] = (
                f"{table.source}; {table.ages}; q({age}) = {table.rates[age - table.first_age]:.6f}"
                + (f"; all rates times {factor:g}" if factor != 1 else "")
                + f"; death is certain at {table.closing_age}"
            )
        return lines
