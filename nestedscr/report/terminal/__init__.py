"""Printing. Results go to standard output and messages to standard error; text is never read as markup."""

import sys
import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import count, zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from nestedscr.cautions import Caution
from nestedscr.report.words.text import figure, safe, when_and_in_what

# A table keeps its own width: a narrow window must never cut digits off.
_UNLIMITED = 100_000
_GAP = "  "
PROSE_WIDTH = 100


def console(*, errors: bool = False, width: int | None = _UNLIMITED) -> Console:
    stream = sys.stderr if errors else sys.stdout
    is_terminal = stream is not None and stream.isatty()
    return Console(
        stderr=errors, force_terminal=is_terminal, width=width, markup=False, highlight=False, emoji=False
    )


def line(text: str = "", style: str = "") -> None:
    console().print(Text(safe(text), style), soft_wrap=True)


def prose(text: str) -> None:
    for part in textwrap.wrap(text, PROSE_WIDTH):
        line(part)


def heading(text: str) -> None:
    line()
    line(text, "bold")


def facts(values: Mapping[str, object], title: str | None = None) -> None:
    """Labels and their values, a pair on each line."""
    if title:
        heading(title)
    width = max((cell_len(safe(label)) for label in values), default=0)
    for label, value in values.items():
        line(f"  {safe(label)}{' ' * (width - cell_len(safe(label)))}  {figure(value)}")


def prose_facts(values: Mapping[str, str]) -> None:
    """Like `facts`, for values that may need several lines. Empty ones are left out."""
    width = max(map(len, values)) + 1
    for label, text in values.items():
        start = f"{label + ':':{width}} "
        for part in textwrap.wrap(safe(text), PROSE_WIDTH - len(start), break_on_hyphens=False):
            line(start + part)
            start = " " * len(start)


def title(run_name: str, subject: str, config: Mapping[str, object], style: str = "bold") -> None:
    """What every command's output opens with."""
    line(f"{run_name}: {subject}", style)
    if stamp := when_and_in_what(config):
        line(stamp)


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: Collection[int] = (0,)) -> None:
    """Cells are aligned right, but for the columns numbered in `left`."""
    columns = [[safe(cell) for cell in column] for column in zip_longest(headers, *rows, fillvalue="")]
    labels = next(number for number in count() if number not in left)
    widths = [max(map(cell_len, column)) for column in columns]

    def padded(number: int, cell: str) -> str:
        padding = " " * (widths[number] - cell_len(cell))
        return cell + padding if number in left else padding + cell

    window = console(width=None)
    room = window.width if window.is_terminal else _UNLIMITED
    for part, numbers in enumerate(_parts(widths, labels, room)):
        cells = ([padded(number, cell) for cell in columns[number]] for number in numbers)
        top, *body = map(_GAP.join, zip(*cells, strict=True))
        if part:
            line()
        line(top.rstrip(), "bold")
        print("-" * cell_len(top), *map(str.rstrip, body), sep="\n")


def _parts(widths: list[int], labels: int, room: int) -> list[list[int]]:
    """The columns of a table that is wider than the window, in parts that each repeat its first `labels`."""

    def width(numbers: Iterable[int]) -> int:
        return sum(widths[number] + len(_GAP) for number in numbers) - len(_GAP)

    labels = min(labels, len(widths))
    if width(range(labels)) > room * 2 / 3:
        return [list(range(len(widths)))]
    parts = [list(range(labels))]
    for number in range(labels, len(widths)):
        if len(parts[-1]) > labels and width([*parts[-1], number]) > room:
            parts.append(list(range(labels)))
        parts[-1].append(number)
    return parts


def message(text: str, label: str = "", style: str = "") -> None:
    """To standard error. The text may have several lines."""
    body = "\n".join(safe(part) for part in text.split("\n"))
    console(errors=True).print(Text.assemble((f"{label}: " if label else "", style), body), soft_wrap=True)


def warning(caution: Caution) -> None:
    message(caution.labelled, "Warning", "yellow")
