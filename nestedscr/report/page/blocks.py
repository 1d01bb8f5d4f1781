"""What a page is made of. Every string here is plain text, and is escaped when the page is written."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from nestedscr.report.page.charts import Chart

MOST_ROWS = 200


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["lead", "plain", "note", "beside"] = "plain"


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Tiles:
    """The few figures that a reader came for."""

    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Notice:
    style: Literal["breach", "warning", "clear"]
    title: str
    lines: Sequence[str] = ()


@dataclass(frozen=True)
class Facts:
    title: str
    facts: Mapping[str, str]
    wide: bool = False


@dataclass(frozen=True)
class Cell:
    text: str
    error: str = ""
    bar: float | None = None
    """A share of the cell's width."""
    depth: int = 0
    strong: bool = False


@dataclass(frozen=True)
class PageTable:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    caption: str = ""
    left: Collection[int] = (0,)
    """The columns that hold words. The others hold figures, which are never broken across lines."""
    wide: bool = False

    @property
    def is_wide(self) -> bool:
        return self.wide or not self.title or len(self.headers) - len(self.left) > 3

    @property
    def letters(self) -> tuple[int, int]:
        """Of the longest figure and the longest error, so that both can be set in line."""
        cells = [cell for row in self.rows for cell in row[1:] if isinstance(cell, Cell)]
        return (
            max((len(cell.text) for cell in cells if cell.error or cell.bar is not None), default=0),
            max((len(cell.error) + 3 for cell in cells if cell.error), default=0),
        )


@dataclass(frozen=True)
class Listing:
    title: str
    lines: Sequence[str]


Block = Heading | Paragraph | Tiles | Notice | Facts | PageTable | Listing | Chart
Blocks = Iterator[Block]


def cut_note(count: int, total: int, things: str, place: str) -> str:
    """A page stays small by leaving things out, and always says so."""
    return f"The first {count:,} of {total:,} {things}; all are in {place}." if total > count else ""


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def as_label(name: str) -> str:
    """A stored name as a label."""
    return name[:1].upper() + name[1:].replace("_", " ")
