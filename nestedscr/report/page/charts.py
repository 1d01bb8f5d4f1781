"""A chart as data: its axes and its marks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

BLUE = "#24578f"
PALE = "#9fb9d6"
RUST = "#b4451f"
GREY = "#5b6672"
INK = "#1c2530"
SERIES = (BLUE, RUST, "#2e7d5b", "#7b4b9e", "#a87a00", GREY)
SYMBOLS = "●■▲◆▼★"
"""One for each of `SERIES`, so that curves can be told apart without colour."""

Values = Sequence[float | None] | NDArray[Any]


@dataclass(frozen=True)
class Axis:
    title: str
    style: Literal["number", "percent", "whole", "year"] = "number"
    log: bool = False


@dataclass(frozen=True)
class Mark:
    """Points that are missing or not finite are left out.

    `columns` has one more x than y: their edges. `band` and whiskers reach from `low` to `high`. `across`
    and `upright` are lines through the whole chart at each y or x.
    """

    shape: Literal["line", "curve", "points", "dots", "columns", "band", "across", "upright"]
    label: str
    x: Values = ()
    y: Values = ()
    colour: str = BLUE
    low: Values = ()
    high: Values = ()

    @property
    def symbol(self) -> str:
        return SYMBOLS[SERIES.index(self.colour) if self.colour in SERIES else 0]


@dataclass(frozen=True)
class Span:
    """A named row of a chart that has no y axis: points, on a bar from `low` to `high`."""

    label: str
    points: Sequence[float]
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis | None
    marks: Sequence[Mark]
    caption: str = ""
    spans: Sequence[Span] = ()


def scr_line(scr: float, shape: Literal["across", "upright"]) -> Mark:
    return Mark(shape, "SCR", colour=INK, **{"y" if shape == "across" else "x": [scr]})
