"""The config keys that name a set of scenarios, and the set as the market uses it."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from nestedscr.errors import InputError, within
from nestedscr.inputs.files import InputFile, stamp
from nestedscr.inputs.scenarios.figures import Figure, is_curve
from nestedscr.inputs.scenarios.long import LongReader
from nestedscr.inputs.scenarios.pieces import read_pieces
from nestedscr.inputs.scenarios.wide import WideTable, common_count
from nestedscr.inputs.tables.headings import nearest
from nestedscr.inputs.tables.table import Unit
from nestedscr.inputs.tables.table_file import Name, TableOptions
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Integer

Measure = Literal["risk_neutral", "real_world"]

MOST_SCENARIOS = 2**24
"""A scenario's number travels among the draws, whose floating-point numbers are exact up to this."""

# A typical rate beyond this is one in percent, or a bond's price.
_HIGHEST_USUAL_RATE = 0.25


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """The same scenarios of each figure. Curves hold log prices, under the names of their zero rates."""

    figures: dict[str, Figure]
    count: int
    summary: dict[str, str]


# A config is validated several times on its way to a run, and at each point of a sweep.
_READ: weakref.WeakValueDictionary[object, ScenarioSet] = weakref.WeakValueDictionary()


class ScenarioFiles(TableOptions):
    """Scenarios in one long table, in a wide table for each figure, or in both."""

    file: InputFile | None = None
    """CSV, Parquet or a workbook, with a row for each scenario and year, as `nestedscr scenarios` writes."""
    columns: dict[str, Name] = Field(default_factory=dict)
    """Headings that differ from ours, such as {scenario: Trial, equity: EQ1, zero_rates: "ZC {maturity}"}."""
    tables: dict[str, WideTable] = Field(default_factory=dict)
    """A table for each figure, with a row for each scenario, such as {discount_factor: deflators.csv}."""
    count: Annotated[Integer, Field(ge=2, le=MOST_SCENARIOS)] | None = None
    """Takes only the first so many scenarios. It is needed where the tables have unequal counts."""
    unit: Unit | None = None
    """The unit of zero rates with no percent sign, unless they are decimals."""
    compounding: Literal["annual", "continuous"] = "annual"
    """How the zero rates are compounded."""
    holds: Literal["levels", "returns"] = "levels"
    """Whether indices and price indices are levels, from any start, or each year's returns as decimals."""
    steps_per_year: Annotated[Integer, Field(ge=1, le=366)] = 1
    """For times that are counted in steps, such as 12 for months. Only the ends of years are taken."""

    @model_validator(mode="after")
    def _names_a_file(self) -> Self:
        if self.file is None and not self.tables:
            raise InputError("give `file` for a long table, or `tables` for wide ones")
        if self.file is None:
            for key in ("columns", "sheet", "header_row", "where", "transpose"):
                if getattr(self, key):
                    raise InputError("is for the long table in `file`; a wide table takes its own keys", key)
        return self

    def read(self, wanted: Sequence[str], measure: Measure) -> ScenarioSet:
        """Those of the wanted figures that the files have."""
        files = [self.file]
        for table in self.tables.values():
            files += [table.file, *(table.years or {}).values(), *(table.maturities or {}).values()]
        keys = repr([getattr(self, key) for key in ScenarioFiles.model_fields])
        identity = keys, tuple(wanted), measure, tuple(stamp(file) for file in files if file)
        if (found := _READ.get(identity)) is None:
            found = _READ[identity] = self._read(wanted, measure)
        return found

    def _read(self, wanted: Sequence[str], measure: Measure) -> ScenarioSet:
        for key, names in (("columns", ["scenario", "year", *wanted]), ("tables", list(wanted))):
            for name in getattr(self, key):
                if name not in names:
                    raise InputError(
                        f"the market has no use for {name!r}{nearest(name, names)}. Add it to `risks`, or "
                        f"give one of {', '.join(names)}",
                        (key, name),
                    )
        figures: dict[str, Figure] = {}
        summary: dict[str, str] = {}
        if self.file is not None:
            others = [name for name in wanted if name not in self.tables]
            reader = LongReader(others, self.columns, self.unit, self.steps_per_year, measure)
            figures, summary = reader.read(read_pieces(self, self.file, typed=True))
        for name, table in self.tables.items():
            inherited = {
                key: getattr(table, key) or getattr(self, key)
                for key in ("separator", "decimal_mark", "encoding")
            }
            with within("tables", name):
                figures[name] = table.model_copy(update=inherited).read(
                    name, self.unit, self.steps_per_year, self.count
                )
        # Today's curve alone may stand once for all the scenarios.
        counted = [each for each in figures.values() if each.last_year or each.count > 1] or figures.values()
        count = common_count(((each.source, each.count, each.labels) for each in counted), self.count)
        if not 2 <= count <= MOST_SCENARIOS:
            raise InputError(
                f"there are {count:,} scenarios, and a set has from 2 to {MOST_SCENARIOS:,}", "file"
            )
        taken: dict[str, Figure] = {}
        for name, figure in figures.items():
            figure = replace(figure, values=figure.values[..., :count], labels=None)
            figure = (
                figure if figure.count == count else replace(figure, values=figure.values.repeat(count, -1))
            )
            if is_curve(name):
                figure, name = self._as_log_prices(name, figure), name.replace("zero_bonds", "zero_rates")
            if taken.setdefault(name, figure) is not figure:
                raise InputError(
                    f"{figure.source} and {taken[name].source} give the same curve; keep one", "file"
                )
        return ScenarioSet(taken, count, summary)

    def _as_log_prices(self, name: str, curve: Figure) -> Figure:
        """In place, since a curve is most of a set's memory. A maturity of 0 says nothing, and is dropped."""
        skipped = int(curve.maturities[0] == 0)
        values, maturities = curve.values[:, skipped:], curve.maturities[skipped:]
        if not maturities.size:
            raise InputError(f"{curve.source} has no maturity above 0", "file")
        typical = float(np.median(np.abs(values[0, -1])))
        if name.endswith("zero_bonds"):
            _refuse(
                curve,
                values.min() <= 0 or not 0.7 < typical ** (1 / maturities[-1]) < 1.1,
                "prices of 1",
                "zero_rates",
            )
            np.log(values, out=values)
        else:
            is_unusual = typical > _HIGHEST_USUAL_RATE or values.min() <= -1
            _refuse(curve, is_unusual, f"rates as {self.unit or 'decimal'}s", "zero_bonds, or set `unit`")
            if self.compounding == "annual":
                np.log1p(values, out=values)
            values *= -maturities[:, None]
        return replace(curve, values=values, maturities=maturities)


def _refuse(curve: Figure, is_wrong: bool | np.bool_, kind: str, advice: str) -> None:
    if is_wrong:
        raise InputError(f"{curve.source}: these cannot be zero bonds' {kind}; give them as {advice}", "file")


def interpolated(maturities: Array, log_prices: Array, at: Sequence[float] | Array) -> Array:
    """A row for each of `at`, with constant forwards between the maturities and past the last."""
    times, wanted = np.append(0.0, maturities), np.asarray(at, dtype=np.float64)
    above = np.clip(np.searchsorted(times, wanted), 1, times.size - 1)
    shares = ((wanted - times[above - 1]) / (times[above] - times[above - 1]))[:, None]
    return np.asarray(
        shares * log_prices[above - 1]
        + (1 - shares) * (above > 1)[:, None] * log_prices[above - 2 + (above == 1)]
    )
