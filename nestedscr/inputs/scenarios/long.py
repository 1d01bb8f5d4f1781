"""The long layout: a row for each scenario and year, and a column for each figure."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nestedscr.errors import InputError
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
from nestedscr.inputs.scenarios.pieces import Piece, TypedRows
from nestedscr.inputs.tables.headings import simplified
from nestedscr.inputs.tables.table import Unit
from nestedscr.inputs.text import quoted
from nestedscr.numerics.arrays import Array

_YEAR_NAMES = ("year", "time", "t", "timestep", "step", "period", "month", "annee", "jahr", "projection year")
_OTHER_NAMES = {"discount_factor": ("deflator", "deflateur"), "cash": ("cash account", "numeraire")}
_WEIGHT_NAMES = ("weight", "probability")


@dataclass(frozen=True)
class LongReader:
    wanted: Sequence[str]
    stated: Mapping[str, str]
    """Headings by the figure that they hold. A curve's has `{maturity}` in it."""
    unit: Unit | None
    steps_per_year: float
    measure: str

    def read(self, pieces: Iterable[Piece]) -> tuple[dict[str, Figure], dict[str, str]]:
        """Those of the wanted figures that the file has, and what was understood of it."""
        blocks, labels, times, rows = [], [], [], 0
        for piece in pieces:
            if not rows:
                scenario, year, columns = self._find_columns(first := piece)
            when = np.ones(len(piece)) if year is None else read_times(piece, year, self.steps_per_year)
            kept = are_year_ends(when)
            numbered = np.arange(rows + 1.0, rows + 1 + len(piece))
            labels.append((numbered if scenario is None else read_labels(piece, scenario))[kept])
            times.append(when[kept].round())
            figures = [
                self._numbers(piece, name, at) for name, each in columns.items() for at in each.values()
            ]
            blocks.append(np.array(figures)[:, kept])
            _refuse_weights(piece)
            rows += len(piece)
        source, years = first.source, np.concatenate(times)
        years = (years - counted_from(years, source)).astype(np.int64)
        scenarios, places = in_order(np.concatenate(labels))
        _refuse_gaps(source, scenarios, places, years)
        first_year = int(years.min())
        values = _arranged(blocks, years - first_year, places)
        found = {}
        parts = np.split(values, np.cumsum([len(each) for each in columns.values()])[:-1])
        for (name, each), part in zip(columns.items(), parts, strict=True):
            series = part.transpose(1, 0, 2) if is_curve(name) else part[0]
            place = f"{source}, from column" if is_curve(name) else f"{source}, column"
            maturities = np.array(list(each) if is_curve(name) else [])
            named = None if scenario is None else scenarios
            found[name] = Figure(
                series, f"{place} {first.label(next(iter(each.values())))}", first_year, maturities, named
            )
        taken = {scenario, year, *(at for each in columns.values() for at in each.values())}
        unused = [at for at, name in enumerate(first.names) if name and at not in taken]
        summary = {"Scenario file": first.summary()["File"] + f"; {rows:,} rows"}
        return found, summary | ({"Columns not used": first.listing(unused)} if unused else {})

    def _find_columns(self, piece: Piece) -> tuple[int | None, int | None, dict[str, dict[float, int]]]:
        """Those of the scenario and the year, and each figure's by maturity."""
        if isinstance(piece, TypedRows) and piece.measure not in (None, self.measure):
            made, needed = (measure.replace("_", "-") for measure in (str(piece.measure), self.measure))
            raise InputError(
                f"{piece.source} holds {made} scenarios, and {needed} ones are needed here", "file"
            )
        # One-year scenarios may have a row each, and then need no numbers or years.
        is_needed = self.measure == "risk_neutral"
        year = self._column(piece, "year", _YEAR_NAMES, is_needed)
        scenario = self._column(piece, "scenario", SCENARIO_NAMES, is_needed or year is not None)
        columns = {}
        for name in self.wanted:
            if is_curve(name):
                columns[name] = self._curve_columns(piece, name)
            elif (at := self._column(piece, name, (name, *_OTHER_NAMES.get(name, ())), False)) is not None:
                columns[name] = {0.0: at}
        if not any(columns.values()):
            raise InputError(
                f"{piece.source} has none of {', '.join(self.wanted)}; name them under `columns`",
                "columns",
            )
        return scenario, year, {name: each for name, each in columns.items() if each}

    def _column(self, piece: Piece, name: str, usual: Sequence[str], is_needed: bool) -> int | None:
        if is_needed or name in self.stated:
            return piece.column(self.stated.get(name), *usual, key=("columns", name))
        return piece.find(*usual, key=("columns", name))

    def _curve_columns(self, piece: Piece, name: str) -> dict[float, int]:
        template = self.stated.get(name, f"{name.removesuffix('s')}_{{maturity}}")
        before, has_place, after = template.partition("{maturity}")
        if not has_place:
            raise InputError(
                "put {maturity} where the headings have it, as in ZC_{maturity}", ("columns", name)
            )
        pattern = re.compile(
            rf"{re.escape(simplified(before))}(\d[\d.,]*[a-z]*?){re.escape(simplified(after))}"
        )
        columns: dict[float, int] = {}
        for at, heading in enumerate(piece.names):
            found = pattern.fullmatch(simplified(heading)) or pattern.fullmatch(
                simplified(_without_unit(heading))
            )
            if found and (years := period_in(found[1])) and columns.setdefault(years, at) != at:
                raise InputError(
                    f"{piece.place(at)}: an earlier column has the same maturity", ("columns", name)
                )
        if not columns and name in self.stated:
            has = piece.listing(range(len(piece.names)))
            raise InputError(
                f"{piece.source} has no heading like {quoted(template)}; it has {has}", ("columns", name)
            )
        return dict(sorted(columns.items()))

    def _numbers(self, piece: Piece, name: str, column: int) -> Array:
        unit = (self.unit or piece.unit_named(column)) if name.endswith("zero_rates") else None
        return piece.numbers(column, unit=unit or "decimal", thousands=False)


def _without_unit(heading: str) -> str:
    return re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", heading)


def _refuse_weights(piece: Piece) -> None:
    if (column := piece.find(*_WEIGHT_NAMES)) is not None:
        weights = piece.numbers(column)
        piece.refuse(column, ~np.isclose(weights, weights[0], atol=0), "scenarios must be equally likely")


def _refuse_gaps(source: str, scenarios: Labels, places: np.ndarray, years: np.ndarray) -> None:
    first, span = int(years.min()), int(np.ptp(years)) + 1
    rows = np.bincount(places * span + years - first, minlength=scenarios.size * span)
    for cells, fault in (
        (
            np.flatnonzero(rows > 1),
            "has several rows for year {} of scenario {}; choose one set with `where`",
        ),
        (np.flatnonzero(rows == 0), "has no row for year {} of scenario {}; all need the same years"),
    ):
        if cells.size:
            scenario, year = divmod(int(cells[0]), span)
            raise InputError(
                f"{source} {fault.format(year + first, label_in_words(scenarios[scenario]))}", "file"
            )


def _arranged(blocks: list[Array], years: np.ndarray, places: np.ndarray) -> Array:
    """By column, year and scenario. Each block is let go once it is copied, which halves the memory."""
    values = np.empty((len(blocks[0]), years.max() + 1, places.max() + 1))
    start = 0
    while blocks:
        block = blocks.pop(0)
        rows = slice(start, start := start + block.shape[1])
        values[:, years[rows], places[rows]] = block
    return values
