"""Printing. Results go to standard output and messages to standard error; text is never read as markup."""

import sys
from collections.abc import Collection, Iterable, Mapping, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from nestedscr.report.text import figure, safe

# A table keeps its own width: a narrow window must never cut digits off.
_UNLIMITED = 100_000
_RULE = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def console(*, errors: bool = False, width: int | None = _UNLIMITED) -> Console:
    stream = sys.stderr if errors else sys.stdout
    is_terminal = stream is not None and stream.isatty()
    return Console(
        stderr=errors, force_terminal=is_terminal, width=width, markup=False, highlight=False, emoji=False
    )


def line(text: str = "", style: str = "") -> None:
    console().print(Text(safe(text), style), soft_wrap=True)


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


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: Collection[int] = (0,)) -> None:
    """Cells are aligned right, but for the columns numbered in `left`."""
    grid = Table(box=_RULE, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for number, header in enumerate(headers):
        grid.add_column(Text(safe(header)), justify="left" if number in left else "right", no_wrap=True)
    for row in rows:
        grid.add_row(*(Text(safe(cell)) for cell in row))
    console().print(grid)


def message(text: str, label: str = "", style: str = "") -> None:
    """To standard error. The text may have several lines."""
    body = "\n".join(safe(part) for part in text.split("\n"))
    console(errors=True).print(Text.assemble((f"{label}: " if label else "", style), body), soft_wrap=True)


def warning(text: str) -> None:
    message(text, "Warning", "yellow")
