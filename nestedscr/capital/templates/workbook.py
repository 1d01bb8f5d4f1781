"""The templates as one Excel workbook: a cover, a sheet for each, and the list of empty cells."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import groupby
from typing import Any

from nestedscr.capital.templates.cells import TemplateCell

_NOTES = (
    "The figures are the standard formula's, and have the standard errors that capital.json gives.",
    "Row and column codes are from a secondary source for EIOPA's data model 2.8.2. Check them.",
    "Diversification and loss-absorbing capacities are negative.",
    "A yellow cell is one that the run cannot fill. The last sheet lists those, with the reason.",
)
_RATIOS = (("S.23.01", "R0620"), ("S.23.01", "R0640"))
_INDENTS = {
    "S.02.01": ((80, 100, 130, 650, 710, 720, 870), (110, 120, 140, 150, 670, 680)),
    "S.12.01": ((240, 250),),
    "S.22.01": ((60, 70, 80),),
    "S.26.01": ((110, 120, 210, 250, 291, 292, 410, 610, 620),),
    "S.26.03": ((410, 420, 430),),
}
"""The rows that are parts of one above them, and then those that are parts of such a part."""
_ON_EVERY_SHEET = ("Valuation date", "Currency", "Unit")
_WHOLE_AMOUNTS = 1e5
"""Where some figure is this large, decimals would only show sampling error. The cells keep every digit."""
# The earliest that a zip file can hold. With the clock left out, equal figures give equal bytes.
_NO_TIME = datetime(1980, 1, 1)


def workbook_bytes(cells: Sequence[TemplateCell], facts: Mapping[str, str]) -> bytes:
    """`facts` describe the run, and may be the user's own text."""
    from openpyxl import Workbook

    book = Workbook()
    cover, has_both = book.active, len({cell.rules for cell in cells}) > 1
    cover.title = "About"
    _append(cover, ["Solvency II templates"], is_bold=True)
    for line in (*facts.items(), (), *([note] for note in _NOTES)):
        _append(cover, line)
    _lay_out(cover, [18, 80])
    stamp = [facts[label] for label in _ON_EVERY_SHEET if label in facts]
    amounts = "#,##0" if any(abs(cell.value or 0) >= _WHOLE_AMOUNTS for cell in cells) else "#,##0.00"
    for (rules, template), own in groupby(cells, lambda cell: (cell.rules, cell.template)):
        sheet = book.create_sheet(f"{template} ({rules})" if has_both else template)
        _fill(sheet, list(own), stamp, amounts)
    empty = book.create_sheet("Empty cells")
    _append(empty, ["Rules", "Template", "Row", "Column", "Item", "Reason"], is_bold=True)
    for cell in cells:
        if cell.value is None:
            _append(
                empty, [str(cell.rules), cell.template, cell.row, cell.column, cell.row_label, cell.why_empty]
            )
    _lay_out(empty, [8, 10, 8, 8, 48, 48])
    empty.page_setup.fitToHeight = 0  # As many pages as it needs.
    empty.freeze_panes, empty.print_title_rows = "A2", "1:1"
    return _saved(book)


def _fill(sheet: Any, cells: Sequence[TemplateCell], stamp: Sequence[str], amount_format: str) -> None:
    from openpyxl.styles import Alignment, Border, PatternFill, Side

    columns, first = dict(sorted((cell.column, cell.column_label) for cell in cells)), cells[0]
    _append(sheet, [", ".join([f"{first.template} {first.title}", f"{first.rules} rules", *stamp])], True)
    for headings in (columns.values(), columns):
        _append(sheet, [None, None, *headings], is_bold=True)
        for heading in sheet[sheet.max_row]:
            heading.alignment = Alignment(horizontal="right", wrap_text=True)
    for (row, label), entries in groupby(cells, lambda cell: (cell.row, cell.row_label)):
        _append(sheet, [label, row])
        depths = (at for at, rows in enumerate(_INDENTS.get(first.template, ()), 1) if int(row[1:]) in rows)
        sheet.cell(sheet.max_row, 1).alignment = Alignment(horizontal="left", indent=next(depths, 0))
        for cell in entries:
            target = sheet.cell(sheet.max_row, 3 + list(columns).index(cell.column), cell.value)
            target.number_format = "0.0%" if (cell.template, row) in _RATIOS else amount_format
            if cell.value is None:
                target.fill = PatternFill("solid", fgColor="FFF2CC")
    # Paper has no grid, and a figure may stand far from its label.
    for line in sheet.iter_rows(min_row=3):
        for target in line:
            target.border = Border(bottom=Side("thin", "D0D0D0"))
    _lay_out(sheet, [48, 8, *[20] * len(columns)])
    sheet.freeze_panes = "C4"


def _append(sheet: Any, texts: Sequence[str | None], is_bold: bool = False) -> None:
    """Text stays text, even where it starts like a formula."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
    from openpyxl.styles import Font

    cells = [Cell(sheet, value=text and ILLEGAL_CHARACTERS_RE.sub(" ", text)) for text in texts]
    for cell in cells:
        if cell.value is not None:
            cell.data_type, cell.font = "s", Font(name="Calibri", size=11, bold=is_bold)
            cell.quotePrefix = cell.value.startswith(("=", "+", "-", "@"))
    sheet.append(cells)


def _lay_out(sheet: Any, widths: Sequence[int]) -> None:
    """It prints on one page, so that no column is parted from the rows' labels."""
    for letter, width in zip("ABCDEFGHIJ", widths, strict=False):
        sheet.column_dimensions[letter].width = width
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.set_printer_settings(sheet.PAPERSIZE_A4, sheet.ORIENTATION_LANDSCAPE)


def _saved(book: Any) -> bytes:
    from openpyxl.writer.excel import ExcelWriter

    book.properties.creator = "nestedscr"
    book.properties.created = book.properties.modified = _NO_TIME
    draft, final = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(draft, "w")).save()
    with zipfile.ZipFile(draft) as source, zipfile.ZipFile(final, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return final.getvalue()
