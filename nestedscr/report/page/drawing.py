"""Charts as inline SVG. They need only lines, areas and labels, and a plotting library is slow to load.

Titles and legends are left to the page, where the browser wraps them and has fonts for every script.
"""

import math
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import numpy as np

from nestedscr.numerics.arrays import Array
from nestedscr.report.page.charts import BLUE, GREY, INK, PALE, SYMBOLS, Axis, Chart, Mark, Span
from nestedscr.report.page.ticks import Scale, make_scale, placed
from nestedscr.report.words.text import safe

# Sizes are in points. The page scales a chart to its column, and the type stays legible on a phone.
_WIDTH, _HEIGHT, _TYPE, _SPAN_HEIGHT = 330.0, 195.0, 9.5, 30.0
_TOP, _BOTTOM, _SIDE = 8.0, 20.0, 16.0
_DIGIT = 0.64 * _TYPE
_RULE = "#e1e6eb"
_MOST_LARGE_SYMBOLS = 30
_CORNERS = {
    "■": [(-1, -1), (1, -1), (1, 1), (-1, 1)],
    "▲": [(0, -1.2), (1.2, 1), (-1.2, 1)],
    "◆": [(0, -1.4), (1.4, 0), (0, 1.4), (-1.4, 0)],
    "▼": [(0, 1.2), (1.2, -1), (-1.2, -1)],
    "★": [
        (reach * math.sin(turn * math.pi / 5), -reach * math.cos(turn * math.pi / 5))
        for turn, reach in enumerate(5 * [1.5, 0.6])
    ],
}
"""Of each symbol but the dot, in radii from its centre."""


@dataclass(frozen=True)
class Drawing:
    box: str
    """The SVG's viewBox."""
    content: str
    x_title: str
    y_title: str


@dataclass(frozen=True)
class _PlotArea:
    """The rectangle that the two scales span. On the page, y grows downward."""

    x: Scale
    y: Scale
    left: float
    bottom: float
    right: float = _WIDTH - _SIDE

    def across(self, places: Array | list[float]) -> Array:
        shares = (np.asarray(places, np.float64) - self.x.low) / (self.x.high - self.x.low)
        return self.left + shares * (self.right - self.left)

    def down(self, places: Array | list[float]) -> Array:
        shares = (np.asarray(places, np.float64) - self.y.low) / (self.y.high - self.y.low)
        return self.bottom + shares * (_TOP - self.bottom)


def draw(chart: Chart, number: int) -> Drawing:
    """`number` keeps this chart's ids apart from those of the others on its page."""
    height = _HEIGHT if chart.y else _TOP + _BOTTOM + _SPAN_HEIGHT * len(chart.spans)
    area = _plot_area(chart, height)
    # Dashed rules go on top of the data that they mark.
    ordered = sorted(chart.marks, key=lambda mark: mark.shape in ("across", "upright"))
    parts = [
        f'<clipPath id="chart-{number}"><path d="M0 0H{_WIDTH:g}V{area.bottom:g}H0Z"/></clipPath>',
        f'<g font-size="{_TYPE:g}" fill="{GREY}">',
        *_axes(area),
        *(part for row, span in enumerate(chart.spans) for part in _span(area, span, row)),
        f'<g clip-path="url(#chart-{number})">',
        *(part for mark in ordered for part in _mark(area, mark, chart.x, chart.y or Axis(""))),
        "</g>",
        *(_span_label(area, span, row) for row, span in enumerate(chart.spans)),
        "</g>",
    ]
    return Drawing(f"0 0 {_WIDTH:g} {height:g}", "".join(parts), area.x.title, area.y.title)


def _plot_area(chart: Chart, height: float) -> _PlotArea:
    if chart.y:
        ys = [placed(chart.y, values) for mark in chart.marks for values in (mark.y, mark.low, mark.high)]
        from_zero = any(mark.shape == "columns" for mark in chart.marks)
        y = make_scale(chart.y, np.concatenate(ys), int((height - _TOP - _BOTTOM) / _TYPE), True, from_zero)
    else:
        y = Scale("", len(chart.spans) - 0.6, -0.7, [], [])
    left = max(8 + _DIGIT * max(map(len, y.labels), default=0), _SIDE)
    xs = [placed(chart.x, mark.x) for mark in chart.marks]
    xs += [placed(chart.x, [*span.points, span.low, span.high]) for span in chart.spans]
    x = make_scale(chart.x, np.concatenate(xs), int((_WIDTH - left - _SIDE) / _DIGIT), False)
    return _PlotArea(x, y, left, height - _BOTTOM)


def _axes(area: _PlotArea) -> Iterator[str]:
    heights, places = area.down(area.y.ticks), area.across(area.x.ticks)
    yield _stroked(_segments(area.left, heights, area.right, heights), _RULE, 0.6)
    baseline = _segments(area.left, area.bottom, area.right, area.bottom)
    yield _stroked(baseline + _segments(places, area.bottom, places, area.bottom + 3.5), GREY, 0.6)
    for label, y in zip(area.y.labels, heights, strict=True):
        yield _text(label, area.left - 4.5, y + 0.36 * _TYPE, 'text-anchor="end"')
    for label, x in zip(area.x.labels, places, strict=True):
        # A tick at the very end goes without its label, sooner than show a part of it.
        if _DIGIT * len(label) / 2 <= min(x, _WIDTH - x):
            yield _text(label, x, area.bottom + 1.5 * _TYPE, 'text-anchor="middle"')


def _mark(area: _PlotArea, mark: Mark, x_axis: Axis, y_axis: Axis) -> Iterator[str]:
    x, colour = area.across(placed(x_axis, mark.x)), mark.colour
    y, low, high = (area.down(placed(y_axis, values)) for values in (mark.y, mark.low, mark.high))
    if mark.shape in ("across", "upright"):
        ends = (area.left, y, area.right, y) if mark.shape == "across" else (x, area.bottom, x, _TOP)
        yield _stroked(_segments(*ends), colour, 0.8, 'stroke-dasharray="3.2 2"')
    elif mark.shape == "columns":
        tops = np.repeat(np.nan_to_num(y, nan=area.bottom), 2)
        yield _filled(_line(np.repeat(x, 2), np.array([area.bottom, *tops, area.bottom])), colour)
    elif mark.shape == "band":
        for rows in _unbroken(x, low, high):
            outline = _line(np.append(x[rows], x[rows][::-1]), np.append(low[rows], high[rows][::-1]))
            yield _filled(outline, colour, 'opacity="0.45"')
    elif mark.shape == "dots":
        yield _symbols(x, y, SYMBOLS[0], colour, 2.4)
    elif mark.shape == "line":
        yield _symbols(x, y, SYMBOLS[0], colour, 4) if x.size == 1 else _stroked(_line(x, y), colour, 1.4)
    else:
        if low.size:
            yield _stroked(_segments(x, low, x, high), colour, 0.7, 'opacity="0.7"')
        if mark.shape == "curve":
            yield _stroked(_line(x, y), colour, 1.3)
        yield _symbols(x, y, mark.symbol, colour, 4.2 if x.size <= _MOST_LARGE_SYMBOLS else 2.4)


def _span_label(area: _PlotArea, span: Span, row: int) -> str:
    """Its white rim breaks any rule that would otherwise run through the words."""
    (above,), label = area.down([row - 0.27]), _fitted(safe(span.label), area.right - area.left)
    return _text(label, area.left, above, f'fill="{INK}" stroke="#fff" stroke-width="4" paint-order="stroke"')


def _span(area: _PlotArea, span: Span, row: int) -> Iterator[str]:
    (y,) = area.down([row])
    yield _stroked(_segments(area.left, y, area.right, y), _RULE, 0.6)
    if span.low is not None and span.high is not None:
        low, high = area.across([span.low, span.high])
        yield _stroked(_segments(low, y, high, y), PALE, 6)
    yield _symbols(area.across(list(span.points)), np.full(len(span.points), y), SYMBOLS[0], BLUE, 5)


def _symbols(x: Array, y: Array, symbol: str, colour: str, size: float) -> str:
    centres = [(a, b) for a, b in zip(x.tolist(), y.tolist(), strict=True) if math.isfinite(a + b)]
    if symbol not in _CORNERS:
        # A round stroke of no length is the shortest way to write a dot.
        dots = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in centres)
        return _stroked(dots, colour, size, 'stroke-linecap="round"')
    corners = size / 2 * np.array(_CORNERS[symbol])
    return _filled("".join(_line(*(corners + centre).T) + "Z" for centre in centres), colour)


def _unbroken(*columns: Array) -> list[slice]:
    """The stretches over which no column lacks a value."""
    edges = np.flatnonzero(np.diff(np.isfinite(columns).all(axis=0), prepend=False, append=False))
    return [slice(*pair) for pair in edges.reshape(-1, 2)]


def _line(x: Array, y: Array) -> str:
    """The path through these points, which breaks off where one is missing."""
    points = [f"{a:.1f} {b:.1f}" for a, b in zip(x.tolist(), y.tolist(), strict=True)]
    return "".join("M" + " ".join(points[rows]) for rows in _unbroken(x, y))


def _segments(*ends: Array | float) -> str:
    """Straight lines, each from an x and a y to another x and y."""
    rows = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, ends))).tolist()
    return "".join("M{:.1f} {:.1f} {:.1f} {:.1f}".format(*row) for row in rows if math.isfinite(sum(row)))


def _stroked(path: str, colour: str, width: float, style: str = "") -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:g}" {style}/>'


def _filled(path: str, colour: str, style: str = "") -> str:
    return f'<path d="{path}" fill="{colour}" {style}/>'


def _text(text: str, x: float, y: float, style: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(text)}</text>'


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
