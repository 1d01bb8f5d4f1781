"""A table of any size, a few thousand rows at a time, from text, a workbook or Parquet.

A scenario file can hold more text than memory does. Each piece of a text file is read as an ordinary table
under the file's header, so a large file means the same as a small one, and its faults get the same messages.
"""

import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from nestedscr.errors import InputError
from nestedscr.inputs.grids import workbook
from nestedscr.inputs.grids.delimited import read_delimited
from nestedscr.inputs.grids.grid import Grid, Mask
from nestedscr.inputs.tables.headings import Headings
from nestedscr.inputs.tables.kinds import Kind, kind_of
from nestedscr.inputs.tables.layout import Layout
from nestedscr.inputs.tables.table import Table, Unit
from nestedscr.inputs.tables.table_file import TableOptions
from nestedscr.inputs.tables.words import UNIT_POWERS, rate_unit
from nestedscr.inputs.text import decode, quoted
from nestedscr.numerics.arrays import Array

PIECE_BYTES = 8_000_000
"""A piece takes about ten times its size while it is read. Smaller ones lose time to the work per column."""

_PARQUET_CELLS = 2_000_000
_SIGNATURE_BYTES = 65_536
# Titles above a table, and notes below it, take no more rows than this.
_ROWS_AROUND = 30


class TypedRows(Headings):
    """Rows that Arrow has typed already, with as much of `Table` as a reader of scenarios needs."""

    def __init__(self, source: str, batch: Any, first_row: int, measure: str | None) -> None:
        super().__init__(source, [batch.schema.names], batch.num_columns, False)
        self._batch, self.measure = batch, measure
        self.row_numbers = np.arange(first_row, first_row + batch.num_rows)

    def __len__(self) -> int:
        return int(self._batch.num_rows)

    def only_where(self, where: Mapping[str, str | Sequence[str]]) -> "TypedRows":
        kept = np.full(len(self), True)
        for name, wanted in where.items():
            texts = self.texts(self.column(name, key=("where", name)))
            kept &= np.isin(texts, [wanted] if isinstance(wanted, str) else wanted)
        self._batch, self.row_numbers = self._batch.filter(pa.array(kept)), self.row_numbers[kept]
        return self

    def numeric_columns(self) -> list[int]:
        tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal
        return [at for at, kind in enumerate(self._batch.schema.types) if any(test(kind) for test in tests)]

    def texts(self, column: int) -> list[str]:
        return ["" if cell is None else str(cell) for cell in self._batch.column(column).to_pylist()]

    def numbers(self, column: int, *, unit: Unit = "decimal", thousands: bool = True) -> Array:
        try:
            values: Array = self._batch.column(column).cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowException:
            raise InputError(f"{self.place(column)}: expected numbers", "file") from None
        self.refuse(column, ~np.isfinite(values), "expected a number")
        return values / 10 ** UNIT_POWERS[unit] if UNIT_POWERS[unit] else values

    def unit_named(self, column: int) -> Unit | None:
        return rate_unit(self.names[column])

    def refuse(self, column: int, bad: Mask, reason: str, key: str = "file") -> None:
        if bad.any():
            row = int(np.argmax(bad))
            cell = self._batch.column(column)[row].as_py()
            found = "is empty" if cell is None else f"has {quoted(str(cell))}"
            raise InputError(f"{self.place(column)}: row {self.row_numbers[row]} {found}; {reason}", key)

    def summary(self) -> dict[str, str]:
        return {"File": f"{self.source}: Parquet"}


Piece = Table | TypedRows


def read_pieces(options: TableOptions, file: Path, typed: bool = False) -> Iterator[Piece]:
    """There is at least one, and none is empty. With `typed`, numbers need not keep their spelling."""
    try:
        with file.open("rb") as stream:
            start = stream.read(_SIGNATURE_BYTES)
        if start.startswith(b"PAR1"):
            pieces: Iterator[Piece] = _parquet_pieces(options, file)
        elif file.stat().st_size <= PIECE_BYTES or options.transpose or workbook.is_workbook(start):
            pieces = iter([options.read_table(file, _find_table)])
        else:
            pieces = _text_pieces(options, file, typed and not options.where)
        has_rows = False
        for piece in filter(len, pieces):
            has_rows = True
            yield piece
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror or error}", "file") from None
    if not has_rows:
        raise InputError(
            f"{file.name} has no rows{' with the values in `where`' * bool(options.where)}", "file"
        )


def _parquet_pieces(options: TableOptions, file: Path) -> Iterator[TypedRows]:
    import pyarrow.parquet as pq

    try:
        # By default Arrow reads far ahead of the batch that is asked for, and keeps what it has read.
        with pq.ParquetFile(file, pre_buffer=False) as parquet:
            record = (parquet.schema_arrow.metadata or {}).get(b"nestedscr")
            measure, row = json.loads(record).get("measure") if record else None, 1
            size = max(_PARQUET_CELLS // max(len(parquet.schema_arrow.names), 1), 1)
            for batch in parquet.iter_batches(size, use_threads=False):
                yield TypedRows(file.name, batch, row, measure).only_where(options.where or {})
                row += batch.num_rows
    except (pa.ArrowException, json.JSONDecodeError) as error:
        raise InputError(f"{file.name} is a damaged Parquet file: {error}", "file") from None


def _text_pieces(options: TableOptions, file: Path, typed: bool) -> Iterator[Piece]:
    separator = options.separator_character
    heading, rows_before, names, mark = "", 0, list[str](), "."
    with file.open("rb") as stream:
        # UTF-16 and UTF-32 take whole groups of bytes, and a cut inside a letter of UTF-8 would not decode.
        start = stream.read(_SIGNATURE_BYTES)
        encoding = decode(
            start if b"\0" in start else start.rpartition(b"\n")[0], file.name, options.encoding
        )[1]
        stream.seek(0)
        lines = io.TextIOWrapper(stream, "utf-8-sig" if encoding == "utf-8" else encoding, errors="replace")
        text = lines.read(PIECE_BYTES) + lines.readline()
        while text:
            following = lines.read(PIECE_BYTES) + lines.readline()
            if typed and heading and (batch := _plain_numbers(text, names, str(separator), mark)):
                yield TypedRows(file.name, batch, heading.count("\n") + rows_before + 1, None)
                text, rows_before = following, rows_before + batch.num_rows
                continue
            try:
                grid = read_delimited((heading + text).encode(), separator, "utf-8")
                layout = _find_table(
                    grid, options.header_row, is_whole=not following, may_be_empty=bool(heading)
                )
            except InputError as error:
                raise InputError(f"{file.name}: {error}", error.key or "file") from None
            numbers = grid.row_numbers + rows_before * (np.arange(len(grid)) >= layout.data.start)
            rows_before += text.count("\n")
            if not heading:
                above = int(grid.row_numbers[layout.header.start])
                heading, separator = "\n".join([*text.split("\n", above)[:above], ""]), grid.separator
                options, rows_before = options.model_copy(update={"header_row": above}), rows_before - above
                names, has_commas = grid.row(layout.header.start), re.search(r"\d,\d", text) is not None
                mark = options.decimal_mark or ("," if has_commas and separator != "," else ".")
            if layout.data:
                yield from _picked(options, file, replace(grid, row_numbers=numbers), layout)
            text = following


def _plain_numbers(text: str, names: list[str], separator: str, mark: str) -> Any:
    """At several times the speed of a `Table`, if every line is a full row of finite numbers; else None."""
    from pyarrow import csv

    try:
        rows = csv.read_csv(
            pa.BufferReader(text.encode()),
            csv.ReadOptions(use_threads=False, column_names=names),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.float64()), decimal_point=mark),
        )
    except pa.ArrowInvalid:
        return None
    return rows if all(np.isfinite(column.to_numpy()).all() for column in rows.columns) else None


def _picked(options: TableOptions, file: Path, grid: Grid, layout: Layout) -> Iterator[Table]:
    """A piece of a large file need not hold any of the rows that `where` asks for."""
    table, where = Table(file.name, grid, layout, options.decimal_mark), options.where or {}
    for name in where:
        table.column(name, key=("where", name))
    for values in product(*([each] if isinstance(each, str) else each for each in where.values())):
        try:
            picks = dict(zip(where, values, strict=True))
            yield Table(file.name, grid, layout, options.decimal_mark, where=picks) if picks else table
        except InputError as error:
            if error.key[:1] != ("where",):
                raise


def _find_table(
    grid: Grid, header_row: int | None, is_whole: bool = True, may_be_empty: bool = False
) -> Layout:
    """The header is the first row that is about as wide as the data, since it may hold only numbers.

    Only notes may follow the data: rows of words that are too short to be a scenario's.
    """
    if header_row == 0:
        raise InputError(
            "scenarios need a header, which names the years, maturities or figures", "header_row"
        )
    if not len(grid):
        raise InputError("it is empty")
    widths = grid.used[: 2 * _ROWS_AROUND]
    width = int(np.median(widths[len(widths) // 2 :])) if len(widths) > 4 else int(widths.max())
    wanted = widths >= min(max(width - 1, 2), width) if header_row is None else grid.row_numbers == header_row
    if not wanted.any():
        raise InputError(f"row {header_row} is empty, so it cannot be the header", "header_row")
    header, end = int(np.argmax(wanted)), len(grid)
    while is_whole and end > header + 1 and _is_note(grid.row(end - 1), int(grid.used[header])):
        end -= 1
    if end == header + 1 and not may_be_empty:
        raise InputError("it has no rows of data under its header")
    first = grid.row(min(header + 1, end - 1))
    kinds = {column: Kind.NUMBER for column, cell in enumerate(first) if kind_of(cell) is Kind.NUMBER}
    return Layout(range(header, header + 1), range(header + 1, end), kinds)


def _is_note(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    return (
        len(filled) < max(width / 2, 2)
        and kind_of(filled[0]) is Kind.WORD
        and Kind.NUMBER not in map(kind_of, filled)
    )
