"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from decimal import Decimal
from typing import Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from nestedscr.inputs.grids import compute as pc
from nestedscr.inputs.grids.grid import Cells, Mask, Strings, cast, mask

DecimalMark = Literal[".", ","]

MISSING_WORDS = frozenset(
    {"", "-", "--", "\u2013", "\u2014", ".", "..", ":", "na", "n/a", "n.a.", "nan", "null", "none", "missing"}
    | {"#n/a", "#na", "#n/a n/a", "#nv", "nd", "n/d", "n.d.", "k.a."}
)

_GROUPING = " '\u2019_"
_CURRENCY = "(?:[€$£]|EUR|USD|GBP|CHF)"
# Each turns another way to write a number into the usual one. Python and Arrow read them alike.
_REWRITES = (
    ("^'", ""),
    ("[\u2212\u2013]", "-"),
    (f"^([-+(]?){_CURRENCY} ?", r"\1"),
    (f" ?{_CURRENCY}(\\)?)$", r"\1"),
    (r"^\((.*)\)$", r"-\1"),
    (r"^(.*\d)-$", r"-\1"),
)


def _pattern(mark: str) -> str:
    other = "," if mark == "." else "."
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+|\d+)"
    return rf"^[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d{{1,3}})?(?: ?%)?$"


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(_pattern("."), re.ASCII),
    ",": re.compile(_pattern(","), re.ASCII),
}


def possible_marks(cell: str) -> list[DecimalMark]:
    """The decimal marks under which the cell is a number: both for `12` and `1.234`, none for a word."""
    if len(cell) > 100:
        return []
    cell = unicodedata.normalize("NFKC", cell)
    if not (cell[:1].isdigit() and cell[-1:].isdigit()):
        for pattern, replacement in _REWRITES:
            cell = re.sub(pattern, replacement, cell)
    marks = [mark for mark, pattern in _PATTERNS.items() if pattern.match(cell)]
    if len(marks) == 2 and ("%" in cell or "e" in cell.lower()):
        # Nobody groups thousands in a percentage or before an exponent.
        return [mark for mark in marks if mark in cell] or marks
    return marks


def is_missing(text: Strings) -> Mask:
    return mask(pc.is_in(pc.ascii_lower(text), pa.array(sorted(MISSING_WORDS), text.type)))


def parse_numbers(cells: Cells, mark: DecimalMark, power: int = 0) -> NDArray[np.float64]:
    """NaN for a cell that is no finite number. Cells with no percent sign are divided by 10^`power`."""
    text = cells.text
    if mark == "," and cells.stored.any():
        text = pc.if_else(pa.array(cells.stored), pc.replace_substring(text, ".", ","), text)
    values = None if power else _parse_plain(text, mark)
    values = _parse_any(text, mark, power) if values is None else values
    return np.where(np.isfinite(values), values, np.nan)


def _parse_plain(text: Strings, mark: DecimalMark) -> NDArray[np.float64] | None:
    """Most columns need no rewriting, and are read ten times as fast."""
    if mark == ",":
        if pc.any(pc.match_substring(text, ".")).as_py():
            return None
        text = pc.replace_substring(text, ",", ".")
    try:
        return _to_floats(text, ~is_missing(text))
    except pa.ArrowInvalid:
        return None


def _parse_any(text: Strings, mark: DecimalMark, power: int) -> NDArray[np.float64]:
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.utf8_normalize(text, "NFKC")
    pattern = _PATTERNS[mark].pattern
    valid = mask(pc.match_substring_regex(text, pattern))
    if (unusual := ~valid & ~is_missing(text)).any():
        rewritten = text.filter(pa.array(unusual))
        for old, new in _REWRITES:
            rewritten = pc.replace_substring_regex(rewritten, old, new)
        valid[unusual] = mask(pc.match_substring_regex(rewritten, pattern))
        text = pc.replace_with_mask(text, pa.array(unusual), rewritten)
    powers = np.where(mask(pc.ends_with(text, "%")), 2, power)
    letters = text.buffers()[2].to_pybytes()
    for old, new in (*((sign, "") for sign in "%" + _GROUPING + ("," if mark == "." else ".")), (mark, ".")):
        if old != new and old.encode() in letters:
            text = pc.replace_substring(text, old, new)
    # Moving the point in the text gives 2.076% the very bits of 0.02076, which dividing by 100 does not.
    movable = powers > 0
    if b"e" in letters.lower():
        movable &= ~mask(pc.match_substring(pc.ascii_lower(text), "e"))
    if movable.any():
        exponents = pa.array(["", *(f"e-{each}" for each in range(1, powers.max() + 1))], text.type)
        exponents = exponents.take(np.where(movable, powers, 0))
        text = pc.binary_join_element_wise(text, exponents, pa.scalar("", text.type))
    values = _to_floats(text, valid)
    for row in np.flatnonzero(valid & (powers > 0) & ~movable):
        values[row] = Decimal(text[row].as_py()).scaleb(-int(powers[row]))
    return values


def _to_floats(text: Strings, valid: Mask) -> NDArray[np.float64]:
    values = np.full(len(text), np.nan)
    values[valid] = cast(text if valid.all() else text.filter(pa.array(valid)), pa.float64()).to_numpy()
    return values
