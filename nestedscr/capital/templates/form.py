"""What a template is made of."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from nestedscr.capital.position import Position

Entry = float | str
"""A cell's figure, or the reason why we cannot fill it."""
Row = tuple[int, str, Mapping[int, Entry]]
"""Its number, its label, and its entries by the numbers of their columns."""


@dataclass(frozen=True)
class Form:
    code: str
    title: str
    columns: Mapping[int, str]
    rows: list[Row]


NO_FIGURE = "the run has no such figure"


def figure_of(position: Position, name: str) -> Entry:
    return position.figures.get(name, NO_FIGURE)


def total(*entries: Entry) -> Entry:
    """It is empty if any part is, and for the same reason."""
    reasons: Iterator[str] = (entry for entry in entries if isinstance(entry, str))
    return next(reasons, None) or sum((entry for entry in entries if not isinstance(entry, str)), 0.0)


def negative(entry: Entry) -> Entry:
    return entry if isinstance(entry, str) else 0.0 - entry


def times(factor: float, entry: Entry) -> Entry:
    return entry if isinstance(entry, str) else factor * entry
