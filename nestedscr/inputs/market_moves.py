"""A table of dates, with a column for each risk: how far it has moved, or where it stands."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from pydantic import Field

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.inputs.tables.kinds import Kind
from nestedscr.inputs.tables.table import Table
from nestedscr.inputs.tables.table_file import Name, TableFile
from nestedscr.numerics.arrays import Array

# No index has grown sixfold, and no rate has moved by 20 points, since the last valuation.
_LARGEST_SHARE, _LARGEST_DIFFERENCE = 5.0, 0.2


@dataclass(frozen=True)
class MarketMoves:
    dates: list[str]
    moves: dict[str, Array]
    warnings: list[Caution]


class MarketMovesFile(TableFile):
    """A row for each date, and a column for each risk that has moved."""

    levels: bool = False
    """Whether the cells are index levels and rates, in place of moves since the valuation date."""
    date_column: Name | None = None
    """The column of dates, by name or letter. By default it is found."""
    columns: dict[Name, Name] = Field(default_factory=dict)
    """The column of each risk that does not go by the risk's name, such as {equity: STOXX}."""

    def read(
        self,
        risks: Sequence[str],
        shares: Collection[str],
        amounts: Collection[str],
        valuation_date: date | None,
    ) -> MarketMoves:
        """The moves of `shares` are relative, those of `amounts` have any size, and the others are rates."""
        table = self.table()
        for name in self.columns:
            if name not in risks:
                raise InputError(
                    f"the proxies have no risk {name!r}; they have {', '.join(risks)}", ("columns", name)
                )
        with table.advising_transpose("dates"):
            dated = self._date_column(table)
            dates = table.dates(dated)
        table.refuse_repeats(dated, dates, "date")
        found = {name: self._column(table, name) for name in risks}
        columns = {name: column for name, column in found.items() if column is not None}
        if not columns:
            raise InputError(
                f"{table.source} has a column for none of {', '.join(risks)}; name them in `columns`", "file"
            )
        moves, today = (
            {name: np.zeros(len(table)) for name in risks},
            self._today(table, dates, valuation_date),
        )
        for name, column in columns.items():
            is_level = today is not None and name in shares
            unit = table.unit_named(column) or "decimal"
            values = table.numbers(column, unit=unit, thousands=is_level or name in amounts)
            if is_level:
                table.refuse(column, values <= 0, "a level is above 0; without `levels`, the cells are moves")
            moves[name] = (
                values
                if today is None
                else values / values[today] - 1
                if is_level
                else values - values[today]
            )
            if name not in amounts:
                low, high = (
                    (-1, _LARGEST_SHARE) if name in shares else (-_LARGEST_DIFFERENCE, _LARGEST_DIFFERENCE)
                )
                advice = "" if self.levels else ", or set `levels` if these are not moves"
                reason = f"too large a move of {name}; put a percent sign in the cells or heading{advice}"
                table.refuse(column, (moves[name] < low) | (moves[name] > high), reason)
        order = np.argsort(dates, kind="stable")
        warnings = [
            *self.warnings(),
            *_doubts(table, [name for name in risks if name not in columns], {dated, *columns.values()}),
        ]
        days = [str(day) for day in dates[order].astype("datetime64[D]")]
        return MarketMoves(days, {name: values[order] for name, values in moves.items()}, warnings)

    def _date_column(self, table: Table) -> int:
        dated = table.columns_of(Kind.DATE)
        if self.date_column is None and len(dated) == 1:
            return dated[0]
        return table.column(self.date_column, "date", "datum", "day", key="date_column")

    def _column(self, table: Table, risk: str) -> int | None:
        if risk in self.columns:
            return table.column(self.columns[risk], key=("columns", risk))
        return table.find(risk, key=("columns", risk))

    def _today(self, table: Table, dates: np.ndarray, valuation_date: date | None) -> int | None:
        """The row from which levels have moved."""
        if not self.levels:
            return None
        if valuation_date is None:
            raise InputError(
                "levels move from the valuation date, and the run has none; set `valuation_date`", "levels"
            )
        rows = np.flatnonzero(dates == np.datetime64(valuation_date))
        if not rows.size:
            raise InputError(
                f"{table.source} has no row for {valuation_date}, from which its levels move", "file"
            )
        return int(rows[0])


def _doubts(table: Table, lacking: list[str], used: set[int]) -> list[Caution]:
    doubts = []
    if lacking:
        sentence = f"{table.source} has no column for {', '.join(lacking)}, which are taken not to have moved"
        doubts.append(Caution("risk_not_in_table", sentence))
    if unused := [at for at in table.numeric_columns() if at not in used and not table.is_row_index(at)]:
        sentence = f"{table.source}: the proxies have no risk for {table.listing(unused)}"
        doubts.append(Caution("unused_column", sentence))
    return doubts
