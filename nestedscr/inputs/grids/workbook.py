"""The sheets of .xlsx, .xls, .xlsb and .ods files, recognised by their content."""

import datetime
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from nestedscr.errors import InputError
from nestedscr.inputs.grids.display import read_display, xlsx_cells
from nestedscr.inputs.grids.grid import MAX_CELLS, Grid, column_index

MAX_UNPACKED_BYTES = 2_000_000_000

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError)
_DECLARED_SIZE = re.compile(rb'dimension ref="(?:[A-Z]+\d+:)?([A-Z]{1,3})(\d{1,9})"')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


@lru_cache(maxsize=4)
def sheet_names(content: bytes) -> dict[str, bool]:
    """Each worksheet's name, and whether it is visible."""
    with _opened(content) as workbook:
        return {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }


def read_sheet(content: bytes, name: str) -> Grid:
    with _opened(content) as workbook:
        _refuse_stray_cells(content, name)
        sheet = workbook.get_sheet_by_name(name)
        _refuse_too_many_cells(*(sheet.end or (0, 0)))
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    display = read_display(content, name)
    for (row, column), error in display.errors.items() if display else ():
        _refuse_too_many_cells(row, column)
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        if rows[row][column] == "":
            rows[row][column] = error
    stored = np.array([type(cell) in (float, int) for row in rows for cell in row], dtype=bool)
    for (row, column), shift in display.percent_shifts.items() if display else ():
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (float, int):
            rows[row][column] = _as_percentage(rows[row][column], shift)
    text = pa.array(([_as_text(cell) for cell in row] for row in rows), pa.list_(pa.large_string()))
    grid = Grid.from_rows(text, np.arange(1, len(rows) + 1, dtype=np.int64), "workbook", stored=stored)
    if display is None:
        return replace(grid, hides_percentages=True)
    return replace(grid, counts_from_1904=display.counts_from_1904)


def _as_percentage(value: float, shift: int) -> str:
    """Exactly, so that it reads back to the same bits."""
    return f"{Decimal(repr(value)).scaleb(shift):f}%" if 1e-30 < abs(value) < 1e30 else repr(value)


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


@contextmanager
def _opened(content: bytes) -> Iterator[CalamineWorkbook]:
    try:
        if content.startswith(_ZIP):
            _check_archive(content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            yield workbook
    except PasswordError:
        raise InputError("it is protected by a password; save a copy without one") from None
    except BaseException as error:
        # Where calamine's Rust code gives up, it raises a BaseException whose class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise InputError("it is damaged, or not a workbook; save it again as .xlsx or CSV") from None


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB")
        packed = [member.filename for member in members if member.filename.endswith((".xlsx", ".csv"))]
        if packed and not any(member.filename.startswith("xl/") for member in members):
            raise InputError(f"it is a zip archive; unpack it and name a file in it, such as {packed[0]!r}")


def _refuse_stray_cells(content: bytes, sheet: str) -> None:
    """A sheet is read as a full rectangle, so one stray value far from the table would fill memory."""
    if not content.startswith(_ZIP) or _declares_small_sheets(content):
        return
    # The declared size also counts cells that hold only a format, so the values decide.
    rows = columns = 0
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        for cell in xlsx_cells(content, sheet):
            if cell.value is not None:
                rows, columns = max(rows, cell.row), max(columns, cell.column)
    _refuse_too_many_cells(rows - 1, columns - 1)


@lru_cache(maxsize=4)
def _declares_small_sheets(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
        sizes = [_DECLARED_SIZE.search(archive.open(name).read(4096)) for name in sheets]
    return all(size and (column_index(size[1].decode()) + 1) * int(size[2]) <= MAX_CELLS for size in sizes)


def _refuse_too_many_cells(last_row: int, last_column: int) -> None:
    if (last_row + 1) * (last_column + 1) > MAX_CELLS:
        raise InputError(
            f"a sheet spans {last_row + 1:,} rows and {last_column + 1:,} columns, more than the limit of "
            f"{MAX_CELLS:,} cells; delete any stray cells far from the table"
        )
