"""Tables of figures with their errors, which the terminal and the page both show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from nestedscr.report.words.digits import Digits
from nestedscr.report.words.text import MISSING, fixed

POSITION = "position_"
"""What the figures of a `capital` section start with."""

Entry = tuple[str, str]
"""A figure and its standard error, which may be empty."""


@dataclass(frozen=True)
class Sheet:
    """The first `labels` columns hold words, and the others figures."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str | Entry]]
    caption: str = ""
    labels: int = 1


def bases(row: Mapping[str, Any]) -> dict[str, str]:
    """The prefix of each set of figures that a row has, with its title. The one to publish comes first."""
    model = {"": "Simulated risks alone: assets less best estimate, over the simulated SCR"}
    return {POSITION: "The solvency position"} | model if f"{POSITION}scr" in row else model


def digits_for(rows: Sequence[Mapping[str, Any]], name: str) -> Digits:
    """The same for a whole column of amounts: what its largest error allows, and at most five digits."""
    errors = [row.get(f"{name}_standard_error") or 0.0 for row in rows]
    largest = max((abs(row.get(name) or 0.0) for row in rows), default=0.0)
    return Digits(min(Digits.of(max(errors), largest).places, Digits.of(None, largest).places + 1))


def amount_entry(row: Mapping[str, Any], name: str, digits: Digits, signed: bool = False) -> Entry:
    error = row.get(f"{name}_standard_error")
    return digits(row[name], signed=signed), digits(error) if error and round(error, digits.places) else ""


def ratio_entry(row: Mapping[str, Any], name: str, signed: bool = False) -> Entry:
    """A change of a ratio is in percentage points."""
    value, error = row[name], row.get(f"{name}_standard_error")
    if value is None:
        return MISSING, ""
    shown = fixed(100 * value, 1, signed=signed and bool(round(100 * value, 1))) + ("" if signed else "%")
    return shown, fixed(100 * error, 1) if error and round(100 * error, 1) else ""
