"""The config keys that name a table and settle how it is read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PrivateAttr

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.inputs.files import InputFile
from nestedscr.inputs.grids import workbook
from nestedscr.inputs.grids.delimited import read_delimited, resplit
from nestedscr.inputs.grids.grid import Grid
from nestedscr.inputs.tables.dates import DateOrder
from nestedscr.inputs.tables.headings import ColumnChoices, nearest, simplified
from nestedscr.inputs.tables.layout import Layout, find_layout, transposed
from nestedscr.inputs.tables.numbers import DecimalMark
from nestedscr.inputs.tables.table import Table
from nestedscr.inputs.text import quoted, read_bytes
from nestedscr.parameters import Integer, Parameters


def _as_text(value: Any) -> Any:
    return str(value) if type(value) in (int, float, date) else value


Name = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]
"""A sheet's name, or a column's name, letter or position from 1."""

CellValue = Annotated[
    str, BeforeValidator(lambda value: str(value).lower() if isinstance(value, bool) else _as_text(value))
]
LayoutFinder = Callable[[Grid, int | None], Layout]


class TableOptions(Parameters):
    """The keys of `TableFile` but for `file`, for a class whose file is optional."""

    sheet: Name | None = None
    """The workbook's sheet. Needed only if several sheets hold a table."""
    header_row: Annotated[Integer, Field(ge=0)] | None = None
    """The row that holds the columns' names, or 0 for none. By default it is found."""
    where: dict[Name, CellValue | Annotated[tuple[CellValue, ...], Field(min_length=1)]] | None = None
    """Keeps only the rows with these values, such as {Year: 2024} or {Fund: [A, B]}."""
    transpose: bool = False
    """Whether the table lies on its side, with a row for each name. It then starts at `header_row`."""
    separator: Literal[",", ";", "|", "tab", "space"] | None = None
    """What separates a text file's cells. By default it is found."""
    decimal_mark: DecimalMark | None = None
    """Needed only if every number reads both ways, like 1.234."""
    date_order: DateOrder | None = None
    """Needed only if every date reads both ways, like 01/02/2025."""
    encoding: str | None = None
    """A text file's encoding, if it is not UTF-8, UTF-16 or Windows-1252."""

    _choices: ColumnChoices = PrivateAttr(default_factory=ColumnChoices)

    @property
    def separator_character(self) -> str | None:
        return {"tab": "\t", "space": " "}.get(self.separator or "", self.separator)

    def warnings(self) -> list[Caution]:
        """About the table that was last read."""
        return self._choices.warnings()

    def read_table(self, file: Path, find: LayoutFinder = find_layout) -> Table:
        content = read_bytes(file)
        with _naming(file.name):
            sheet = self._choose_sheet(content) if workbook.is_workbook(content) else None
            if sheet is None and self.sheet is not None:
                raise InputError("it is a text file, which has no sheets", key="sheet")
        source = source_name(file, sheet)
        with _naming(source):
            grid = _grid(content, sheet, self.separator_character, self.encoding)
            header_row = self.header_row
            if self.transpose:
                grid = transposed(grid, header_row)
                header_row = header_row and int(grid.row_numbers[0])
            layout = find(grid, header_row)
        table = Table(source, grid, layout, self.decimal_mark, self.date_order, self.where)
        self._choices = table.choices
        return table

    def read_grids(self, file: Path, *sheets: str) -> dict[str | None, Grid]:
        """Bare cells, for a file with its own layout: of any of these sheets, or of its text under None."""
        content = read_bytes(file)
        with _naming(file.name):
            if not workbook.is_workbook(content):
                return {None: _grid(content, None, self.separator_character, self.encoding)}
            present = {simplified(name): name for name in workbook.sheet_names(content)}
            return {
                sheet: _grid(content, present[simplified(sheet)], None, None)
                for sheet in sheets
                if simplified(sheet) in present
            }

    def _choose_sheet(self, content: bytes) -> str:
        sheets = workbook.sheet_names(content)
        if self.sheet is not None:
            found = [name for name in sheets if simplified(name) == simplified(self.sheet)]
            if found:
                return self.sheet if self.sheet in found else found[0]
            listed = ", ".join(map(quoted, sheets))
            message = (
                f"it has no sheet {quoted(self.sheet)}{nearest(self.sheet, sheets)}; its sheets are {listed}"
            )
            raise InputError(message, key="sheet")
        visible = [name for name, is_visible in sheets.items() if is_visible]
        if not visible:
            raise InputError("it has no visible sheet; name one in `sheet`", key="sheet")
        tables = [name for name in visible if _holds_table(content, name)] if len(visible) > 1 else visible
        if len(tables) > 1:
            message = f"several sheets hold a table: {', '.join(map(quoted, tables))}; name one in `sheet`"
            raise InputError(message, key="sheet")
        return (tables or visible)[0]


class TableFile(TableOptions):
    """A table in a CSV, TSV, .xlsx or .xls file."""

    file: InputFile
    """The file, relative to the config."""

    def table(self) -> Table:
        """Call it while validating, and keep the columns rather than the table."""
        return self.read_table(self.file)


def source_name(file: Path, sheet: str | None) -> str:
    return file.name if sheet is None else f"{file.name}, sheet {quoted(sheet)}"


@contextmanager
def _naming(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}", key=error.key or "file") from None


def _holds_table(content: bytes, sheet: str) -> bool:
    with suppress(InputError):
        return bool(find_layout(_grid(content, sheet, None, None)).kinds)
    return False


# A sweep validates its config once for each point, so files are remembered by their content.
@lru_cache(maxsize=8)
def _grid(content: bytes, sheet: str | None, separator: str | None, encoding: str | None) -> Grid:
    if sheet is not None:
        return resplit(workbook.read_sheet(content, sheet))
    return resplit(read_delimited(content, separator, encoding))
