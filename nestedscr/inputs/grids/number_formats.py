"""The unit that a spreadsheet's number format shows beside a cell's value."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

Place = tuple[int, int]
"""A cell's row and column, from 0."""

_BUILT_IN = {9: "0%", 10: "0.00%"}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|(‰)')
_LABELS = {r"[%\uff05]|pct\b|per ?cent": 0, "‰": -1, r"bps?\b": -2}


@dataclass(frozen=True)
class Shown:
    """What a sheet shows its user, and its bare values lack."""

    shifts: dict[Place, int] = field(default_factory=dict)
    """For each cell with a unit, the power of ten that makes its value a number of percent."""
    failed: dict[Place, str] = field(default_factory=dict)
    """The text of each cell that has no value, such as #REF!."""


def percent_shift(number: int, codes: Mapping[int, str]) -> int | None:
    """For the format of that number: 2 if it shows 0.035 as 3.5%, and 0 if it shows 3.5 so.

    A sign in quotes or after a backslash scales nothing, but it still is the unit that the user reads.
    """
    code = codes.get(number, _BUILT_IN.get(number, ""))
    if "%" in _LITERAL.sub("", code):
        return 2
    label = "".join("".join(parts) for parts in _LITERAL.findall(code)).lower()
    return next((shift for unit, shift in _LABELS.items() if re.match(rf"[\s(+-]*(?:{unit})", label)), None)


def as_percentage(value: float, shift: int) -> str:
    """Exactly, so that it reads back to the same bits."""
    return f"{Decimal(repr(value)).scaleb(shift):f}%" if 1e-30 < abs(value) < 1e30 else repr(value)
