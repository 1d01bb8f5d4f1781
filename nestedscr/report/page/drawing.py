"""Charts as inline SVG, by matplotlib.

Titles and legends are left to the page, where the browser wraps them and has fonts for every script.
"""

import io
import logging
import re
import threading
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from nestedscr.numerics.arrays import Array
from nestedscr.report.page.charts import BLUE, GREY, INK, PALE, SYMBOLS, Axis, Chart, Mark, Span
from nestedscr.report.page.ticks import Scale, make_scale, placed
from nestedscr.report.words.text import safe

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Sizes are in points. The page scales a chart to its column, and the type stays legible on a phone.
_WIDTH, _HEIGHT, _TYPE, _SPAN_HEIGHT = 330.0, 195.0, 9.5, 30.0
_DIGIT = 0.64 * _TYPE
_RULE = "#e1e6eb"
_MARKERS = dict(zip(SYMBOLS, "os^Dv*", strict=True))
_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": _TYPE,
    "path.simplify": False,
    "path.snap": False,
    "figure.facecolor": "none",
    "axes.facecolor": "none",
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    **{f"axes.spines.{side}": False for side in ("left", "top", "right")},
    "grid.color": _RULE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "ytick.left": False,
    "ytick.major.pad": 1,
}
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Drawing:
    box: str
    """The SVG's viewBox."""
    content: str
    x_title: str
    y_title: str


def draw(chart: Chart, number: int) -> Drawing:
    """`number` keeps this chart's ids apart from those of the others on its page."""
    y_axis = chart.y or Axis("")
    xs = [placed(chart.x, mark.x) for mark in chart.marks]
    xs += [placed(chart.x, [*span.points, span.low, span.high]) for span in chart.spans]
    ys = [placed(y_axis, values) for mark in chart.marks for values in (mark.y, mark.low, mark.high)]
    height = _HEIGHT if chart.y else 28 + _SPAN_HEIGHT * len(chart.spans)
    if chart.y:
        from_zero = any(mark.shape == "columns" for mark in chart.marks)
        y = make_scale(y_axis, np.concatenate(ys), int((height - 28) / _TYPE), True, from_zero)
    else:
        y = Scale("", len(chart.spans) - 0.6, -0.7, [], [])
    left, right = max(8 + _DIGIT * max(map(len, y.labels), default=0), 16), 16
    x = make_scale(chart.x, np.concatenate(xs), int((_WIDTH - left - right) / _DIGIT), False)
    with _matplotlib(f"chart {number}"):
        from matplotlib.backends.backend_svg import FigureCanvasSVG
        from matplotlib.figure import Figure

        figure = Figure((_WIDTH / 72, height / 72), frameon=False)
        axes = figure.add_axes((left / _WIDTH, 20 / height, 1 - (left + right) / _WIDTH, 1 - 28 / height))
        axes.set(xlim=(x.low, x.high), ylim=(y.low, y.high))
        axes.set_xticks(x.ticks, _within_page(x, left, right))
        axes.set_yticks(y.ticks, y.labels)
        axes.grid(axis="y")
        for mark in chart.marks:
            _draw_mark(axes, mark, chart.x, y_axis)
        for row, span in enumerate(chart.spans):
            _draw_span(axes, span, row, x.low, _WIDTH - left - right)
        file = io.StringIO()
        FigureCanvasSVG(figure).print_svg(file)  # type: ignore[no-untyped-call]
    return Drawing(f"0 0 {_WIDTH:g} {height:g}", _content(file.getvalue()), x.title, y.title)


@contextmanager
def _matplotlib(salt: str) -> Iterator[None]:
    """With our style whatever the user's, and silent about its cache folder and the glyphs that it lacks."""
    log = logging.getLogger("matplotlib")
    with _LOCK, warnings.catch_warnings(action="ignore"):
        level = log.level
        log.setLevel(logging.CRITICAL)
        try:
            import matplotlib

            defaults: Any = {
                key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"
            }
            with matplotlib.rc_context(defaults | _STYLE | {"svg.hashsalt": salt}):
                yield
        finally:
            log.setLevel(level)


def _within_page(x: Scale, left: float, right: float) -> list[str]:
    """A tick at the very end goes without its label, sooner than show a part of it."""
    centres = left + (np.array(x.ticks) - x.low) / (x.high - x.low) * (_WIDTH - left - right)
    pairs = zip(x.labels, centres, strict=True)
    return [text if _DIGIT * len(text) / 2 <= min(at, _WIDTH - at) else "" for text, at in pairs]


def _draw_mark(axes: "Axes", mark: Mark, x_axis: Axis, y_axis: Axis) -> None:
    x, colour = placed(x_axis, mark.x), mark.colour
    y, low, high = (placed(y_axis, values) for values in (mark.y, mark.low, mark.high))
    if mark.shape in ("across", "upright"):
        for place in y if mark.shape == "across" else x:
            rule = axes.axhline if mark.shape == "across" else axes.axvline
            rule(place, color=colour, linewidth=0.8, linestyle=(0, (4, 2.5)), zorder=3)
    elif mark.shape == "columns":
        axes.fill(np.repeat(x, 2), [0, *np.repeat(y, 2), 0], color=colour, linewidth=0)
    elif mark.shape == "band":
        axes.fill_between(x, low, high, color=colour, alpha=0.45, linewidth=0)
    elif mark.shape == "dots":
        # One path of very short strokes is a third of the size of markers, and quicker to write.
        nudged = x + 5e-4 * np.ptp(axes.get_xlim())
        axes.plot(*_strokes(x, y, nudged, y), color=colour, linewidth=2.4, solid_capstyle="round")
    elif mark.shape == "line":
        axes.plot(x, y, color=colour, linewidth=1.4, marker="o" if x.size == 1 else "", markersize=4)
    else:
        if low.size:
            axes.plot(*_strokes(x, low, x, high), color=colour, linewidth=0.7, alpha=0.7)
        style = "-" if mark.shape == "curve" else "none"
        size = 4.2 if x.size <= 30 else 2.4
        axes.plot(
            x,
            y,
            linestyle=style,
            color=colour,
            linewidth=1.3,
            marker=_MARKERS[mark.symbol],
            markersize=size,
            mew=0,
        )


def _strokes(x: Array, y: Array, to_x: Array, to_y: Array) -> tuple[Array, Array]:
    gaps = np.full(x.size, np.nan)
    return np.column_stack([x, to_x, gaps]).ravel(), np.column_stack([y, to_y, gaps]).ravel()


def _draw_span(axes: "Axes", span: Span, row: int, start: float, room: float) -> None:
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    axes.text(start, row - 0.27, _fitted(safe(span.label), room), color=INK, bbox=backing, zorder=4)
    axes.axhline(row, color=_RULE, linewidth=0.6, zorder=1)
    if span.low is not None and span.high is not None:
        axes.plot([span.low, span.high], [row, row], color=PALE, linewidth=6, solid_capstyle="butt")
    axes.plot(span.points, [row] * len(span.points), "o", color=BLUE, markersize=5, mew=0, zorder=3.5)


def _fitted(text: str, room: float) -> str:
    """Cut in the middle if need be, since long names tend to differ at their ends."""

    def width(letter: str) -> float:
        if letter in "MWmw@%" or unicodedata.east_asian_width(letter) in "WF":
            return _TYPE
        return _TYPE * (0.62 if letter.isascii() and not letter.isupper() else 0.8)

    kept, half = text, min(len(text) // 2, 40)
    while sum(map(width, kept)) > room:
        kept, half = f"{text[:half]}…{text[-half:]}", half - 1
    return kept


def _content(svg: str) -> str:
    """What lies inside the <svg> element, less what would clash on a page and what is finer than ink."""
    body = svg[svg.index("</metadata>") + len("</metadata>") : svg.rindex("</svg>")]
    body = re.sub(r'<style.*?</style>|(?<=<g) id="[^"]*"', "", body, flags=re.DOTALL)

    def shortened(tag: re.Match[str]) -> str:
        return " ".join(re.sub(r"(\.\d\d)\d+(?![\de])", r"\1", tag[0]).split())

    return re.sub(r"<[^>]*>(?:\s*(?=<))?", shortened, body)
