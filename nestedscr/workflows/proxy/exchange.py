"""CSV files for another system and for spreadsheets, in which text stays text."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nestedscr.errors import InputError
from nestedscr.store.files import write_atomically
from nestedscr.workflows.out_file import encode_csv

_FORMULA = re.compile(r"'*[-=+@\t\r]")
_INTEGER = re.compile(r"[-+]?[0-9]+")
_ROWS_AT_ONCE = 2**14


def as_text(cell: str) -> str:
    """With an apostrophe before it, if a spreadsheet would take it for a formula."""
    return f"'{cell}" if _FORMULA.match(cell) and not _INTEGER.fullmatch(cell) else cell


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_bytes(columns: Mapping[str, NDArray[Any]]) -> bytes:
    """Numbers keep every digit."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(as_text, columns))
    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        parts = [column[start : start + _ROWS_AT_ONCE] for column in columns.values()]
        writer.writerows(zip(*map(_cells, parts), strict=True))
    return encode_csv(out.getvalue())


def _cells(column: NDArray[Any]) -> list[Any]:
    if column.dtype.kind in "UO":
        return list(map(as_text, column.tolist()))
    return list(
        np.where(np.isnan(column), "", column.astype(object)) if np.isnan(column).any() else column.tolist()
    )


def refuse_overwriting(folder: Path, files: Mapping[str, bytes]) -> None:
    """Results may already be on their way for the scenarios in an earlier file."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--export: {folder} is not a folder")
    changed = [
        name for name, data in files.items() if (folder / name).exists() and not _holds(folder / name, data)
    ]
    if changed:
        raise InputError(
            f"--export: {folder} already has {' and '.join(changed)} with other content, which was left "
            "as it is; move it away, or export to another folder"
        )


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def export(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        if not (folder / name).exists():
            write_atomically(folder / name, content)
