"""The wide layout: a table for each figure, with a row for each scenario and a column for each year.

A curve has a third dimension. It is a file for each year with the maturities across, or a file for each
maturity, or one table with a column that gives each row's maturity.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from nestedscr.errors import InputError
from nestedscr.inputs.files import InputFile, matching
from nestedscr.inputs.scenarios.figures import (
    SCENARIO_NAMES,
    Figure,
    Labels,
    are_year_ends,
    counted_from,
    in_order,
    is_curve,
    label_in_words,
    period_in,
    read_labels,
    read_times,
)
from nestedscr.inputs.scenarios.pieces import Piece, read_pieces
from nestedscr.inputs.tables.table import Unit
from nestedscr.inputs.tables.table_file import Name, TableOptions
from nestedscr.inputs.text import quoted
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Integer, Number

_PLACES = {"{year}": "years", "{maturity}": "maturities"}


class _Rows(NamedTuple):
    """One file's numbers, by the period that heads their column and by row."""

    periods: Array
    values: Array
    labels: Labels | None
    maturities: Array | None
    source: str


class WideTable(TableOptions):
    """One figure of all the scenarios, with a row for each. Its header gives the years, from 0."""

    file: InputFile | None = None
    """The table. For a curve, a name with {year} or {maturity} in it stands for a file for each."""
    years: Annotated[dict[Annotated[Integer, Field(ge=0)], InputFile], Field(min_length=1)] | None = None
    """A curve's file for each year, whose header gives the maturities. {year} in `file` fills this in."""
    maturities: Annotated[dict[Annotated[Number, Field(gt=0)], InputFile], Field(min_length=1)] | None = None
    """A curve's file for each maturity. {maturity} in `file` fills this in."""
    maturity_column: Name | None = None
    """For a curve in one table, the column that gives each row's maturity."""
    scenario_column: Name | None = None
    """The column of the scenarios' numbers, if there is one. By default it is found."""

    @model_validator(mode="before")
    @classmethod
    def _list_files(cls, given: Any, info: ValidationInfo) -> Any:
        """So that a stored run names each file, and has a copy of it."""
        given = {"file": given} if isinstance(given, str | Path) else given
        name = str(given.get("file")) if isinstance(given, dict) else ""
        for place, key in _PLACES.items():
            if place in name:
                folder = Path((info.context or {}).get("folder") or Path.cwd())
                return {
                    **{k: v for k, v in given.items() if k != "file"},
                    key: _files_like(folder, name, place),
                }
        return given

    @model_validator(mode="after")
    def _names_files_once(self) -> Self:
        if sum(each is not None for each in (self.file, self.years, self.maturities)) != 1:
            raise InputError("give one of `file`, `years` and `maturities`")
        return self

    def read(self, name: str, unit: Unit | None, steps_per_year: float, count: int | None) -> Figure:
        is_split = self.file is None or self.maturity_column is not None
        if is_curve(name) != is_split:
            raise InputError(
                "a curve needs {year} or {maturity} in the name of its files, or a `maturity_column`"
                if is_curve(name)
                else f"{name} is no curve, so it is one table with a column for each year"
            )
        unit = unit if name.endswith("zero_rates") else None
        if self.years is not None:
            files = dict(sorted(self.years.items()))
            today = counted_from(list(files), f"the list of files like {next(iter(files.values())).name}")
            parts = [self._rows(file, unit, 1) for file in files.values()]
            values, labels = _stacked(parts, "maturities", count, today in files)
            return Figure(values, parts[0].source, min(files) - today, parts[0].periods, labels)
        if self.maturities is not None:
            maturities = sorted(self.maturities)
            parts = [self._rows(self.maturities[each], unit, steps_per_year) for each in maturities]
        else:
            assert self.file is not None
            maturities, parts = _by_maturity(self._rows(self.file, unit, steps_per_year))
        values, labels = _stacked(parts, "years", count, False)
        kept, source = are_year_ends(parts[0].periods), parts[0].source
        today = counted_from(parts[0].periods[kept], source)
        first_year = round(parts[0].periods[kept][0]) - today
        values = values[:, kept].transpose(1, 0, 2)
        return Figure(values if is_split else values[:, 0], source, first_year, np.array(maturities), labels)

    def _rows(self, file: Path, unit: Unit | None, steps_per_year: float) -> _Rows:
        values, labels, maturities = list[Array](), [], []
        for piece in read_pieces(self, file):
            if not values:
                periods, scenario, maturity, fixed = self._find_columns(piece, steps_per_year)
            values.append(
                np.array([piece.numbers(at, unit=unit or "decimal", thousands=False) for at in periods])
            )
            labels += [] if scenario is None else [read_labels(piece, scenario)]
            maturities += [] if maturity is None else [read_times(piece, maturity, 1)]
            for at, cell in fixed.items():
                reason = (
                    f"its heading is no year or maturity, and its first row has {quoted(cell)}. Mend the "
                    "heading, or choose one figure's rows with `where`"
                )
                piece.refuse(at, np.array(piece.texts(at)) != cell, reason, "where")
        named, terms = (np.concatenate(each) if each else None for each in (labels, maturities))
        return _Rows(np.array(list(periods.values())), np.hstack(values), named, terms, piece.source)

    def _find_columns(
        self, piece: Piece, steps_per_year: float
    ) -> tuple[dict[int, float], int | None, int | None, dict[int, str]]:
        """The columns of periods, of scenarios and of maturities, and any others with their first cells."""
        found = (period_in(name, steps_per_year) for name in piece.names)
        periods = {at: period for at, period in enumerate(found) if period is not None}
        if not periods or (np.diff(list(periods.values())) <= 0).any():
            raise InputError(
                f"{piece.source} needs a header of rising years or maturities, such as 0, 1, 2, but has "
                f"{piece.listing(range(min(len(piece.names), 6)))}; for a table on its side, set `transpose`",
                "file",
            )
        others = [at for at in range(len(piece.names)) if at not in periods]
        maturity = (
            None
            if self.maturity_column is None
            else piece.column(self.maturity_column, key="maturity_column")
        )
        if self.scenario_column is not None:
            scenario: int | None = piece.column(self.scenario_column, key="scenario_column")
        else:
            scenario = piece.find(*SCENARIO_NAMES, key="scenario_column")
            before = [at for at in others if at < min(periods) and at != maturity and any(piece.texts(at))]
            if scenario is None and before and _could_name_scenarios(piece.texts(before[-1])):
                scenario = before[-1]
        fixed = {at: piece.texts(at)[0] for at in others if at not in (scenario, maturity)}
        # pandas and R number the rows in a first column with no name.
        return periods, scenario, maturity, {at: cell for at, cell in fixed.items() if at or piece.names[at]}


def _could_name_scenarios(cells: list[str]) -> bool:
    """Figures under a damaged heading cannot, or the scenarios would be sorted by them."""
    return len(set(cells)) > 1 and not any(re.search(r"\d[.,]\d*[1-9]", cell) for cell in cells)


def _files_like(folder: Path, name: str, place: str) -> dict[float, str]:
    before, _, after = str(Path(name.replace("\\", "/")).expanduser()).partition(place)
    wild = [re.escape(part).replace(r"\*", ".*?").replace(r"\?", ".") for part in (before, after)]
    pattern = re.compile(rf"{wild[0]}(?<!\d)(\d+(?:[.,]\d+)?[YyMm]??)(?!\d){wild[1]}")
    files: dict[float, str] = {}
    for path in matching(folder, f"{before}*{after}"):
        found = pattern.fullmatch(path)
        if found and (period := period_in(found[1])) is not None and files.setdefault(period, path) != path:
            raise InputError(
                f"{files[period]} and {path} both have {found[1]} for {place}; narrow the name", "file"
            )
    if not files:
        raise InputError(f"no file matches {folder / name}; files are found relative to the config", "file")
    return files


def _by_maturity(rows: _Rows) -> tuple[list[float], list[_Rows]]:
    if rows.maturities is None:
        return [], [rows]
    maturities = np.unique(rows.maturities).tolist()
    chosen = (rows.maturities == each for each in maturities)
    return maturities, [
        rows._replace(values=rows.values[:, at], labels=None if rows.labels is None else rows.labels[at])
        for at in chosen
    ]


def _stacked(
    parts: list[_Rows], across: str, count: int | None, starts_today: bool
) -> tuple[Array, Labels | None]:
    """By part, period and scenario. Today's curve may stand once for all the scenarios."""
    for part in parts:
        if not np.array_equal(part.periods, parts[0].periods):
            raise InputError(f"{part.source} has other {across} than {parts[0].source}", "file")
    parts = [_sorted(part) for part in parts]
    if starts_today and parts[0].values.shape[1] == 1:
        count = count if parts[1:] else None
        parts[0] = parts[0]._replace(
            values=parts[0].values.repeat(parts[-1].values.shape[1], axis=1), labels=None
        )
    taken = common_count(((part.source, part.values.shape[1], part.labels) for part in parts), count)
    labels = parts[-1].labels
    return np.array([part.values[:, :taken] for part in parts]), None if labels is None else labels[:taken]


def _sorted(rows: _Rows) -> _Rows:
    if rows.labels is None:
        return rows
    scenarios, places = in_order(rows.labels)
    if scenarios.size < places.size:
        twice = label_in_words(scenarios[np.argmax(np.bincount(places))])
        raise InputError(
            f"{rows.source} has several rows for scenario {twice}; choose some with `where`", "file"
        )
    return rows._replace(values=rows.values[:, np.argsort(places)], labels=scenarios)


def common_count(tables: Iterable[tuple[str, int, Labels | None]], count: int | None) -> int:
    """How many scenarios to take of tables with these sources, counts and labels, which must agree."""
    listed = list(tables)
    (fewest, least, _), (most, largest, _) = (pick(listed, key=lambda each: each[1]) for pick in (min, max))
    if count is None and least < largest:
        raise InputError(
            f"{most} has {largest:,} scenarios, but {fewest} has {least:,}; if the first {least:,} of each "
            f"belong together, take those with `count: {least}`",
            "count",
        )
    if count is not None and count > least:
        raise InputError(f"{fewest} has only {least:,} scenarios", "count")
    labelled = [(source, labels[: count or least]) for source, _, labels in listed if labels is not None]
    for source, labels in labelled[1:]:
        if not np.array_equal(labels, labelled[0][1]):
            raise InputError(f"{source} does not have the same scenarios as {labelled[0][0]}", "file")
    return count or least
