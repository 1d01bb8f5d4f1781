"""CSV, TSV and their relatives, split into cells."""

import csv
import io
import re
from itertools import groupby, islice
from typing import Any

import numpy as np
import pyarrow as pa

from nestedscr.errors import InputError
from nestedscr.inputs.grids import compute as pc
from nestedscr.inputs.grids.grid import MAX_CELLS, Grid, Positions
from nestedscr.inputs.text import decode

# In order of preference: a comma that splits the rows as evenly as a semicolon does is a decimal comma.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# Small enough for the processor's cache.
_PIECE = 1 << 17
# A day, a key such as IR_SWAP/RATE/EUR/10Y and a value, with spaces between them.
_KEYED_QUOTE = re.compile(r" *([\d-]+ +)?[A-Za-z_]{2,}(/[^\s/,;|]+){3,} +[-+.\deE]+ *")


def read_delimited(content: bytes, separator: str | None, encoding: str | None) -> Grid:
    text, encoding = decode(content, "the file", encoding)
    if re.match(r"\s*(<(?!\w+>[,;\t])[?!a-zA-Z]|%PDF|\{\s*\")", text):
        raise InputError("it is a web page, XML, JSON or PDF, not a table; save the table as .xlsx or CSV")
    return _split(text, separator, f"{encoding} text")


def resplit(grid: Grid) -> Grid:
    """A spreadsheet that expects another separator puts each line of a CSV file into one cell."""
    if not len(grid) or grid.used.max() > 1 or not re.search("[a-zA-Z]", grid.row(0)[0]):
        return grid
    cells = grid.column(0, range(len(grid))).text.to_pylist()
    separator = next((one for one in "\t;|," if all(one in cell for cell in cells)), None)
    if separator is None:
        return grid
    gaps = np.diff(grid.row_numbers, prepend=1).tolist()
    text = "".join("\n" * gap + cell for gap, cell in zip(gaps, cells, strict=True))
    return _split(text, separator, "each row in one cell")


def _split(text: str, separator: str | None, form: str) -> Grid:
    if declared := re.match(r'"?sep=([\t;|, ])"?[\t;|, ]*(?=\n)', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    separator = separator or _find_separator(text[:200_000])
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$|(?<= ) +", "", text)
    if text.count(separator) + text.count("\n") > MAX_CELLS:
        raise InputError(f"it has more than the limit of {MAX_CELLS:,} cells")
    if '="' in text:
        # Exports write ="0012" to stop a spreadsheet from retyping the cell.
        text = re.sub(rf'(?<![^\n{re.escape(separator)}])=(?="[^"\n]*")', "", text)
    if '"' in text:
        rows, numbers = _split_simply_quoted(text, separator) or _split_quoted(text, separator)
    else:
        rows, numbers = _split_plain(text, separator)
    return Grid.from_rows(rows, numbers, f"{form}, separated by {SEPARATORS[separator]}", separator)


def _find_separator(head: str) -> str:
    """The one that splits the longest run of lines into equally many cells."""
    lines = [line for line in re.sub(r'"[^"]*"', "x", head).split("\n")[:300] if line.strip()]

    def longest_run(separator: str) -> int:
        counts = (line.count(separator) for line in lines)
        return max((len(list(run)) for count, run in groupby(counts) if count), default=0)

    def share_of_lines(separator: str) -> float:
        return sum(separator in line.strip(" ") for line in lines) / max(len(lines), 1)

    # A single quote makes no run of lines.
    quotes = [line for line in lines if not line.startswith("#")]
    if quotes and all(map(_KEYED_QUOTE.fullmatch, quotes)):
        return " "
    # Under a header with no comma, the commas in "1 0,02" are decimal marks.
    widths = {len(line.split()) for line in lines}
    is_numeric = len(lines) > 2 and all(re.fullmatch(r"[-\d.,%/ ]+", line) for line in lines[1:])
    if is_numeric and len(widths) == 1 and widths != {1} and not re.search("[\t;|,]", lines[0]):
        return " "
    usual = [separator for separator in "\t;|," if share_of_lines(separator) >= 0.5]
    # With a ragged row the runs say little, but a separator that is in every line is still the right one.
    everywhere = [separator for separator in usual if share_of_lines(separator) == 1]
    if everywhere:
        return everywhere[0]
    if usual:
        return max(usual, key=longest_run)
    best = max(SEPARATORS, key=longest_run)
    return best if longest_run(best) > 1 else ","


def _split_plain(text: str | bytes, separator: str) -> tuple[Any, Positions]:
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    return pc.split_pattern(lines, separator), np.arange(1, len(lines) + 1, dtype=np.int64)


def _split_simply_quoted(text: str, separator: str) -> tuple[Any, Positions] | None:
    """At several times the csv module's speed, unless a cell holds a quotation mark or a line end."""
    content, pieces, start = text.encode(), [], 0
    while start < len(content):
        end = content.find(b"\n", start + _PIECE) + 1 or len(content)
        piece = _unquoted(content[start:end], separator)
        if piece is None:
            return None
        pieces.append(piece)
        start = end
    return _split_plain(b"".join(pieces), "\0")


def _unquoted(lines: bytes, separator: str) -> bytes | None:
    """Text holds no zero bytes, so they can mark where cells end."""
    letters = np.frombuffer(lines, np.uint8)
    quotes, line_ends, separators = (letters == ord(letter) for letter in ('"', "\n", separator))
    inside, within_cell = np.logical_xor.accumulate(quotes), ~(line_ends | separators)
    opens_late = (quotes & inside)[1:] & within_cell[:-1]
    closes_early = (quotes & ~inside)[:-1] & within_cell[1:]
    if inside[-1] or (inside & line_ends).any() or opens_late.any() or closes_early.any():
        return None
    return bytes((letters * (inside | ~separators)).tobytes().translate(None, b'"'))


def _split_quoted(text: str, separator: str) -> tuple[Any, Positions]:
    # Strict parsing catches a quote that is never closed, but also refuses padding after a closing one.
    text = re.sub(rf'" +(?=[\n{re.escape(separator)}]|\Z)', '"', text) if '" ' in text else text
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    ends = [0]

    def numbered(row: list[str]) -> list[str]:
        ends.append(reader.line_num)
        return row

    kind = pa.list_(pa.large_string())
    chunks = [pa.array([], kind)]
    try:
        # Small chunks die young, which spares the garbage collector a million live lists.
        while chunk := list(map(numbered, islice(reader, 500))):
            chunks.append(pa.array(chunk, kind))
    except csv.Error:
        raise InputError(
            f"row {ends[-1] + 1} has a quotation mark that is not closed where its cell ends"
        ) from None
    return pa.concat_arrays(chunks), np.array(ends[:-1], dtype=np.int64) + 1
