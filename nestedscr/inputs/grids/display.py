"""What a sheet shows its user beyond its bare values: the units in number formats, and cells in error.

python-calamine reads the values of every kind of workbook, six times as fast as openpyxl. But it gives #REF!
as an empty cell, so that a row of them would vanish, and 3.5% as 0.035, which `unit: percent` would divide
again. So openpyxl and xlrd take a second look.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

Place = tuple[int, int]
"""A cell's row and column, from 0."""

NO_STORED_VALUE = "=formula with no stored value"

# The parts of a number format that are shown as they stand: "text", \x, padding, and [$EUR-407] or [Red].
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|(‰)')
_SHIFT_OF_LABEL = {r"[%\uff05]|pct\b|per ?cent": 0, "‰": -1, r"bps?\b": -2}
# In the XML of a sheet or a workbook: an error, the end of a formula, and the calendar of 1904.
_MORE_THAN_VALUES = [re.compile(sign) for sign in (rb"t=.e[\"']", rb"f>", rb"date1904=.[1t]")]
# Among the styles: one of the two built-in percent formats, or another format that may name a unit.
_UNIT_FORMAT = re.compile(rb'numFmtId="(?:9|10)"|(?i:formatCode="[^"]*(?:%|pct|cent|bp|&#|[\x80-\xff]))')


@dataclass
class SheetDisplay:
    percent_shifts: dict[Place, int] = field(default_factory=dict)
    """For each cell with a unit, the power of ten that makes its value a number of percent."""
    errors: dict[Place, str] = field(default_factory=dict)
    """The text of each cell that has no value, such as #REF!."""
    counts_from_1904: bool = False
    """Whether day numbers count from 1904, as Excel for the Mac once did, and not from 1900."""


def read_display(content: bytes, sheet: str) -> SheetDisplay | None:
    """None for a workbook that does not tell: an .ods or .xlsb file, or one that these libraries refuse."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _of_xlsx(content, sheet) if content.startswith(b"PK") else _of_xls(content, sheet)
    except Exception:
        # Both libraries raise errors of any class for a file that they cannot follow.
        return None


@lru_cache(maxsize=1000)
def percent_shift(number_format: str) -> int | None:
    """2 if the format shows 0.035 as 3.5%, 0 if it shows 3.5 so, and None if it shows no unit.

    A sign in quotes or after a backslash scales nothing, but it still is the unit that the user reads.
    """
    if "%" in _LITERAL.sub("", number_format):
        return 2
    label = "".join("".join(parts) for parts in _LITERAL.findall(number_format)).lower().lstrip(" (+-")
    return next((shift for unit, shift in _SHIFT_OF_LABEL.items() if re.match(unit, label)), None)


def xlsx_cells(content: bytes, sheet: str, formulas: bool = False) -> Iterator[Any]:
    """The cells that the file holds, one at a time, with their stored values or else with their formulas."""
    import openpyxl  # Late, since the import takes longer than reading most tables.

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
    # The size that a sheet declares may be too small, or span a million empty rows.
    book[sheet].reset_dimensions()
    filler = openpyxl.cell.read_only.EMPTY_CELL
    return (cell for row in book[sheet].iter_rows() for cell in row if cell is not filler)


def _of_xlsx(content: bytes, sheet: str) -> SheetDisplay:
    display, formulas, cell = SheetDisplay(), set(), None
    for cell in () if _shows_only_values(content) else xlsx_cells(content, sheet, formulas=True):
        if cell.data_type == "f":
            formulas.add((cell.row - 1, cell.column - 1))
        if cell.data_type == "e":
            display.errors[cell.row - 1, cell.column - 1] = str(cell.value)
        elif (shift := percent_shift(cell.number_format)) is not None:
            display.percent_shifts[cell.row - 1, cell.column - 1] = shift
    display.counts_from_1904 = cell is not None and cell.parent.parent.epoch.year == 1904
    for cell in xlsx_cells(content, sheet) if formulas else ():
        # A formula whose result is an empty text has been calculated, and has the type of a text.
        has_failed = cell.data_type == "e" or (cell.data_type == "n" and cell.value is None)
        if has_failed and (place := (cell.row - 1, cell.column - 1)) in formulas:
            display.errors[place] = cell.value or NO_STORED_VALUE
    return display


def _shows_only_values(content: bytes) -> bool:
    """A search of the bare bytes spares a large plain sheet the slow second look."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if "xl/styles.xml" not in names or _UNIT_FORMAT.search(archive.read("xl/styles.xml")):
            return False
        for name in (name for name in names if name.startswith(("xl/workbook", "xl/worksheets/"))):
            with archive.open(name) as stream:
                piece = b""
                while more := stream.read(1 << 22):
                    piece = piece[-20:] + more
                    if any(sign.search(piece) for sign in _MORE_THAN_VALUES):
                        return False
    return True


def _of_xls(content: bytes, sheet: str) -> SheetDisplay:
    import xlrd

    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True, "logfile": io.StringIO()}
    book = xlrd.open_workbook(file_contents=content, ignore_workbook_corruption=True, **options)
    shifts = [percent_shift(book.format_map[style.format_key].format_str or "") for style in book.xf_list]
    display = SheetDisplay(counts_from_1904=book.datemode == 1)
    for row, cells in enumerate(book.sheet_by_name(sheet).get_rows()):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                display.errors[row, column] = xlrd.error_text_from_code[cell.value]
            elif cell.ctype == xlrd.XL_CELL_NUMBER and (shift := shifts[cell.xf_index]) is not None:
                display.percent_shifts[row, column] = shift
    return display
