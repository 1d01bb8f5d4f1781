"""A curve's points and parameters from EIOPA's monthly workbook."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.curve_table import CurvePoints, find_region, in_order, read_maturities
from nestedscr.inputs.grids.grid import Grid
from nestedscr.inputs.rates import read_rates
from nestedscr.inputs.tables.headings import simplified
from nestedscr.inputs.tables.kinds import Kind
from nestedscr.inputs.tables.layout import Layout
from nestedscr.inputs.tables.table import Table
from nestedscr.inputs.tables.table_file import TableOptions, source_name

_BASIC, _ADJUSTED = "RFR_spot_no_VA", "RFR_spot_with_VA"
_PARAMETERS = ("llp", "convergence", "ufr", "alpha", "cra", "va")


def read_eiopa(options: TableOptions, file: Path, region: str | None, adjusted: bool) -> CurvePoints | None:
    """None unless the file is EIOPA's workbook, or one of its sheets saved as text."""
    grids = options.read_grids(file, _BASIC, _ADJUSTED)
    sheets = {name: _EiopaSheet.find(source_name(file, name), grid, options) for name, grid in grids.items()}
    if not any(sheets.values()):
        return None
    wanted = _ADJUSTED if adjusted else _BASIC
    if options.sheet is not None and simplified(options.sheet) != simplified(wanted):
        raise InputError(
            f"{file.name} is EIOPA's workbook, where `volatility_adjustment` chooses the sheet; "
            "leave `sheet` out. Its shocked sheets are never read, as their stored values can be stale",
            key="sheet",
        )
    sheet = sheets.get(None) or sheets.get(wanted)
    if sheet is None:
        labels = "Coupon_freq, LLP, Convergence, UFR, alpha, CRA and VA"
        message = f"{file.name} has no sheet {wanted} in EIOPA's layout, with rows labelled {labels}"
        raise InputError(f"{message}; use the workbook as it was downloaded", key="file")
    column = sheet.region(region)
    values = sheet.parameters(column)
    adjustment = (values["va"] or 0) / 1e4
    if None in sheets and (adjusted or values["va"] is not None):
        has = "without" if values["va"] is None else "with"
        raise InputError(
            f"{file.name} holds only the curve {has} the volatility adjustment; name the whole workbook",
            key="volatility_adjustment",
        )
    maturities, rates = sheet.points(column)
    basic = sheets.get(_BASIC) if adjusted else None
    if adjusted and basic is None:
        raise InputError(
            f"{file.name} lacks the curve without the adjustment; name the whole workbook", key="file"
        )
    day = sheet.date(column)
    about = sheet.table.names[column] + (f" at {day}, " if day else ", ")
    about += (
        f"with a volatility adjustment of {adjustment * 1e4:g} bp" if adjusted else "no volatility adjustment"
    )
    return CurvePoints(
        maturities,
        rates,
        {"File": f"{sheet.table.source}: EIOPA's risk-free rates", "Region": about},
        basic.points(basic.region(region))[1] if basic else None,
        adjustment if adjusted else 0.0,
        None if values["ufr"] is None else round(values["ufr"] / 100, 10),
        last_liquid_point=values["llp"],
        convergence_years=values["convergence"],
        date=day,
    )


def _parameter(label: str) -> str:
    """Alpha was labelled `alpha_fit` from December 2014 to October 2015."""
    return simplified(label).replace("alphafit", "alpha")


@dataclass(frozen=True)
class _EiopaSheet:
    """Regions, an id with the date, labelled parameters, then a row for each maturity."""

    table: Table
    head: Table
    label_column: int
    ids: list[str]

    @classmethod
    def find(cls, source: str, grid: Grid, options: TableOptions) -> "_EiopaSheet | None":
        rows = [grid.row(row) for row in range(min(len(grid), 20))]
        labels = [_parameter(next(cell for cell in row if cell)) for row in rows]
        if "couponfreq" not in labels[2:] or not set(_PARAMETERS) <= set(labels):
            return None
        first, last = labels.index("couponfreq"), max(map(labels.index, _PARAMETERS))
        if last + 1 == len(grid):
            raise InputError(f"{source} has no rates under its parameters", key="file")
        label_column = next(column for column, cell in enumerate(rows[first]) if cell)
        kinds = dict.fromkeys(range(label_column + 1, len(rows[first])), Kind.NUMBER)
        head, table = (
            Table(source, grid, Layout(range(first - 2, first - 1), data, kinds), options.decimal_mark)
            for data in (range(first, last + 1), range(last + 1, len(grid)))
        )
        return cls(table, head, label_column, rows[first - 1])

    def region(self, region: str | None) -> int:
        return find_region(self.table, region, self.label_column)

    def parameters(self, column: int) -> dict[str, float | None]:
        labels = map(_parameter, self.head.texts(self.label_column))
        values = self.head.numbers(column, missing=True)
        return {
            label: None if np.isnan(value) else float(value)
            for label, value in zip(labels, values, strict=True)
        }

    def points(self, column: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
        maturities = read_maturities(self.table, self.label_column)
        return in_order(maturities, read_rates(self.table, column, "decimal")[0])

    def date(self, column: int) -> str | None:
        """From the curve's id: the date on the workbook's menu can be wrong."""
        found = re.search(r"_(\d\d?)_(\d\d?)_(\d{4})_", "".join(self.ids[column : column + 1]))
        return f"{found[3]}-{found[2]:0>2}-{found[1]:0>2}" if found else None
