"""From a stored run to the text of its page. A part that fails is named on the page, and spoils no other."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from nestedscr import __version__
from nestedscr.report.page import reason
from nestedscr.report.page.blocks import Block, Notice
from nestedscr.report.page.charts import Chart
from nestedscr.report.page.contents import contents
from nestedscr.report.page.drawing import Drawing, draw
from nestedscr.report.page.source import Source
from nestedscr.report.words.text import safe, when_and_in_what
from nestedscr.store.stored import StoredRun

_MOST_LETTERS = 1500


@dataclass(frozen=True)
class Page:
    html: str
    faults: list[str]
    """Why some part is missing from it."""


def render(run: StoredRun) -> Page:
    source, numbers, faults = Source(run), count(1), list[str]()
    subject, parts = contents(run.kind)

    def drawn(chart: Chart) -> Drawing | None:
        try:
            return draw(chart, next(numbers))
        except Exception as error:
            faults.append(f"a chart could not be drawn ({reason(error)})")
            return None

    sections: list[tuple[str, Sequence[Block]]] = []
    for title, make in parts:
        blocks: list[Block] = []
        try:
            for block in make(source):
                blocks.append(block)
        except Exception as error:
            faults.append(f'"{title}" could not be made ({reason(error)})')
            blocks.append(Notice("warning", "This part of the report is incomplete", [reason(error)]))
        if blocks:
            sections.append((title, blocks))
    stamp = when_and_in_what(run.config)
    html = _template().render(
        run=run, subject=subject, stamp=stamp, sections=sections, drawn=drawn, version=__version__
    )
    return Page(html, list(dict.fromkeys(faults)))


def _as_text(value: object) -> object:
    """Every value passes through here before it is escaped."""
    if isinstance(value, Markup):
        return value
    text = str(value)
    return safe(text if len(text) <= _MOST_LETTERS else text[:_MOST_LETTERS] + "…")


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        finalize=_as_text,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__.lower()
    return environment.get_template("page.html")
