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
    _set_widths(cover, [18, 40])
    for (rules, template), own in groupby(cells, lambda cell: (cell.rules, cell.template)):
        _fill(book.create_sheet(f"{template} ({rules})" if has_both else template), list(own))
    empty = book.create_sheet("Empty cells")
    _append(empty, ["Rules", "Template", "Row", "Column", "Item", "Reason"], is_bold=True)
    for cell in cells:
        if cell.value is None:
            _append(
                empty, [str(cell.rules), cell.template, cell.row, cell.column, cell.row_label, cell.why_empty]
            )
    _set_widths(empty, [8, 10, 8, 8, 48, 48])
    return _saved(book)


def _fill(sheet: Any, cells: Sequence[TemplateCell]) -> None:
    from openpyxl.styles import Alignment, PatternFill

    columns, first = dict(sorted((cell.column, cell.column_label) for cell in cells)), cells[0]
    _append(sheet, [f"{first.template} {first.title}, {first.rules} rules"], is_bold=True)
    for headings in (columns.values(), columns):
        _append(sheet, [None, None, *headings], is_bold=True)
        for heading in sheet[sheet.max_row]:
            heading.alignment = Alignment(horizontal="right", wrap_text=True)
    for (row, label), entries in groupby(cells, lambda cell: (cell.row, cell.row_label)):
        _append(sheet, [label, row])
        for cell in entries:
            target = sheet.cell(sheet.max_row, 3 + list(columns).index(cell.column), cell.value)
            target.number_format = "0.0%" if (cell.template, row) in _RATIOS else "#,##0.00"
            if cell.value is None:
                target.fill = PatternFill("solid", fgColor="FFF2CC")
    _set_widths(sheet, [48, 8, *[20] * len(columns)])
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


def _set_widths(sheet: Any, widths: Sequence[int]) -> None:
    for letter, width in zip("ABCDEFGHIJ", widths, strict=False):
        sheet.column_dimensions[letter].width = width


def _saved(book: Any) -> bytes:
    from openpyxl.writer.excel import ExcelWriter

    book.properties.creator, book.properties.created, book.properties.modified = (
        "nestedscr",
        _NO_TIME,
        _NO_TIME,
    )
    draft, final = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(draft, "w")).save()
    with zipfile.ZipFile(draft) as source, zipfile.ZipFile(final, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return final.getvalue()
