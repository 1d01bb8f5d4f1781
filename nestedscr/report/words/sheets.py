"""Tables of figures with their errors, which the terminal and the page both show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from nestedscr.report.words.digits import Digits, Shown
from nestedscr.report.words.text import MISSING

POSITION = "position_"
"""What the figures of a `capital` section start with."""


@dataclass(frozen=True)
class Sheet:
    """The first `labels` columns hold words, and the others figures."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str | Shown]]
    caption: str = ""
    labels: int = 1


def bases(row: Mapping[str, Any]) -> dict[str, str]:
    """The prefix of each set of figures that a row has, with its title. The one to publish comes first."""
    model = {"": "Simulated risks alone: assets less best estimate, over the simulated SCR"}
    return {POSITION: "The solvency position"} | model if f"{POSITION}scr" in row else model


def published_prefix(row: Mapping[str, Any]) -> str:
    return next(iter(bases(row)))


def digits_for(rows: Sequence[Mapping[str, Any]], name: str) -> Digits:
    """The same for a whole column of amounts: what its largest error allows, and at most five digits."""
    errors = [row.get(f"{name}_standard_error") or 0.0 for row in rows]
    largest = max((abs(row.get(name) or 0.0) for row in rows), default=0.0)
    return Digits(min(Digits.of(max(errors), largest).places, Digits.of(None, largest).places + 1))


def shown_ratio(row: Mapping[str, Any], name: str, signed: bool = False) -> Shown:
    """A change of a ratio is in percentage points."""
    value, error = row[name], row.get(f"{name}_standard_error")
    if value is None:
        return MISSING, ""
    points, points_error = Digits(1).with_error(100 * value, error and 100 * error, signed=signed)
    return points + ("" if signed else "%"), points_error
