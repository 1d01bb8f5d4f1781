"""The pages of `stress`, `explain` and `monitor`."""

from collections.abc import Iterable, Mapping
from datetime import date
from itertools import accumulate
from typing import Any

from nestedscr.report.page.blocks import MOST_ROWS, Blocks, Cell, PageTable, Paragraph, Tile, Tiles, sentences
from nestedscr.report.page.charts import GREY, INK, PALE, RUST, Axis, Chart, Mark, Span
from nestedscr.report.page.notices import notices
from nestedscr.report.page.source import Source
from nestedscr.report.words.explanation import end_names, explanation_sheets
from nestedscr.report.words.monitoring import monitor_sheets, proxies_sheet
from nestedscr.report.words.sheets import Sheet, published_prefix
from nestedscr.report.words.stresses import stress_sheets
from nestedscr.report.words.text import percent

_RATIO = Axis("Solvency ratio", "percent")


def _tables(sheets: Iterable[Sheet]) -> Blocks:
    for sheet in sheets:
        rows = [
            [cell if isinstance(cell, str) else Cell(*cell) for cell in row]
            for row in sheet.rows[-MOST_ROWS:]
        ]
        cut = f"The last {MOST_ROWS} of {len(sheet.rows):,} rows." if len(sheet.rows) > MOST_ROWS else ""
        yield PageTable(
            sheet.title, sheet.headers, rows, sentences(sheet.caption, cut), range(sheet.labels), wide=True
        )


def stresses(source: Source) -> Blocks:
    figures = source.run.figures("stresses")
    name = f"{published_prefix(figures['stresses']['base'])}solvency_ratio"
    ratios = {stress: row[name] for stress, row in figures["stresses"].items() if row[name] is not None}
    base = ratios.pop("base", None)
    if base is not None and ratios:
        worst = min(ratios, key=ratios.__getitem__)
        yield Tiles(
            [
                Tile("Solvency ratio", percent(base), "before any stress"),
                Tile("Lowest ratio", percent(ratios[worst]), worst),
            ]
        )
        spans = [
            Span(stress, [ratio], *sorted((base, ratio)))
            for stress, ratio in sorted(ratios.items(), key=lambda each: each[1])
        ]
        yield Chart(
            "The ratio after each stress",
            _RATIO,
            None,
            [Mark("upright", "Before", x=[base], colour=INK)],
            spans=spans[:30],
        )
    yield Paragraph(
        "A stress is instant. Holdings are revalued, while coupons, book values and guarantees stay, and "
        "the SCR is then worked out again in full. Errors are standard errors."
    )
    yield from notices(source)
    yield from _tables(stress_sheets(figures))


def explanation(source: Source) -> Blocks:
    figures = source.run.figures("explanation")
    prefix, names = published_prefix(figures["first"]), end_names(figures)
    ends = [figures[end][f"{prefix}solvency_ratio"] for end in ("first", "second")]
    yield Tiles(
        [Tile("Solvency ratio", percent(ratio), name) for name, ratio in zip(names, ends, strict=True)]
    )
    yield from notices(source)
    for name, axis in (("solvency_ratio", _RATIO), ("own_funds", Axis("Own funds")), ("scr", Axis("SCR"))):
        yield from _waterfall(figures, f"{prefix}{name}", axis)
    yield from _tables(explanation_sheets(figures))


def _waterfall(figures: Mapping[str, Any], name: str, axis: Axis) -> Blocks:
    """Each bar starts where the one above it ends, and has a dot at its own end."""
    changes, (first, second) = [step[f"{name}_change"] for step in figures["steps"]], end_names(figures)
    if None in changes:
        return
    levels = list(accumulate(changes, initial=figures["first"][name]))
    spans = [
        Span(step["name"], [after], *sorted((before, after)))
        for step, before, after in zip(figures["steps"], levels, levels[1:], strict=False)
    ]
    spans = [Span(first, levels[:1], None, None), *spans, Span(second, levels[-1:], None, None)]
    marks = [Mark("upright", "", x=[levels[0], levels[-1]], colour=GREY)]
    yield Chart(f"{axis.title}, step by step", axis, None, marks, spans=spans)


def monitored(source: Source) -> Blocks:
    proxies, rows = source.run.figures("monitor"), source.run.table("dates").to_pylist()
    name = f"{published_prefix(proxies['today'])}solvency_ratio"
    last, error = rows[-1], proxies["errors"][name] or 0.0
    note = f"on {last['date']}" + (", outside the proxies' range" if last["outside_range"] else "")
    yield Tiles(
        [
            Tile("Solvency ratio", percent(last[name]), note),
            Tile("In the run", percent(proxies["today"][name]), "before any move"),
        ]
    )
    yield from notices(source)
    first = date.fromisoformat(source.config.get("valuation_date") or rows[0]["date"])
    days = [(date.fromisoformat(row["date"]) - first).days for row in rows]
    inside, outside = (
        [row[name] if row["outside_range"] == flag else None for row in rows] for flag in (False, True)
    )
    low, high = ([ratio and ratio + sign * 2 * error for ratio in inside] for sign in (-1, 1))
    marks = [
        Mark("band", "Two standard errors", days, colour=PALE, low=low, high=high),
        Mark("curve" if len(rows) < 40 else "line", "Ratio", days, inside),
    ]
    marks += [Mark("points", "Outside the range", days, outside, RUST)] if any(outside) else []
    if (limit := source.config["limits"].get("min_solvency_ratio")) is not None:
        marks.append(Mark("across", "Limit", y=[limit], colour=INK))
    yield Chart("The ratio by date", Axis(f"Days from {first}", "whole"), _RATIO, marks)
    yield _validation(proxies)
    yield from _tables(monitor_sheets(proxies, rows))


def monitor_proxies(source: Source) -> Blocks:
    """In the report of the run that fitted them."""
    if source.run.has("monitor_proxies.json"):
        proxies = source.run.figures("monitor_proxies")
        yield from _tables([proxies_sheet(proxies)])
        yield _validation(proxies)


def _validation(proxies: Mapping[str, Any]) -> Chart:
    fresh = proxies["validation"][f"{published_prefix(proxies['today'])}solvency_ratio"]
    exact = sorted(ratio for ratio in fresh["exact"] if ratio is not None)
    marks = [
        Mark("line", "Equal", exact, exact, GREY),
        Mark("points", "Fresh moves", fresh["exact"], fresh["proxy"]),
    ]
    return Chart(
        "The proxies against full recalculation",
        Axis("Recalculated ratio", "percent"),
        Axis("Ratio by proxy", "percent"),
        marks,
    )
