"""Several results together: estimators side by side, and repeats."""

from nestedscr.report.page.blocks import MOST_ROWS, Blocks, PageTable, Paragraph, cut_note, sentences
from nestedscr.report.page.charts import GREY, Axis, Chart, Mark, Span
from nestedscr.report.page.source import Source
from nestedscr.report.words.digits import Digits, ratio_of
from nestedscr.report.words.text import duration, interval_label, percent
from nestedscr.store.repeats import Group

MOST_SPANS = 16

_MOST_REPEATS = 100
_MOST_CHARTS = 4


def group_digits(group: Group) -> Digits:
    return Digits.of(group.standard_error, group.mean("scr"), group.mean("own_funds"))


def side_by_side(source: Source) -> Blocks:
    rows = [result.row for result in source.results]
    if len(rows) < 2:
        return
    interval = interval_label(source.confidence)
    yield Paragraph(
        "Every estimator aims at the same SCR, so their intervals should overlap. They share a seed, so "
        "their errors need not be independent."
    )
    cells = [
        [
            row["name"],
            digits(row["scr"]),
            digits(row["standard_error"]),
            digits(row["bias"], signed=True),
            digits.interval(row),
            digits(row["own_funds"]),
            ratio_of(row["own_funds"], row["scr"], row["standard_error"]),
        ]
        for row, digits in zip(rows, map(Digits.of_row, rows), strict=True)
    ]
    headers = ["Estimator", "SCR", "Standard error", "Bias", interval, "Own funds", "Ratio"]
    # Beside a position, the own funds and the ratio of the simulated risks alone would only mislead.
    kept = slice(-2 if source.headline.position else None)
    yield PageTable("", headers[kept], [row[kept] for row in cells])
    spans = [Span(row["name"], [row["scr"]], row["ci_low"], row["ci_high"]) for row in rows[:MOST_SPANS]]
    caption = sentences(
        f"Each SCR on its {interval}.", cut_note(MOST_SPANS, len(rows), "estimators", "the table")
    )
    if source.has_risk:
        yield Chart("The SCR by estimator", Axis("SCR"), None, [], caption, spans)
    costs = [[row["name"], f"{row['paths']:,}", duration(row["seconds"])] for row in rows]
    yield PageTable("What each took", ["Estimator", "Paths", "Time"], costs)


def repeats(source: Source) -> Blocks:
    found, count = source.groups, len(source.groups[0].rows)
    if count < 2:
        return
    yield Paragraph(
        f"Everything ran {count:,} times, on independent seeds. If the error bars are honest, the spread of "
        f"the SCRs matches the mean reported error, to within about {(2 / (count - 1)) ** 0.5:.0%}."
    )
    rows = []
    for group in found[:MOST_ROWS]:
        digits = group_digits(group)
        figures = group.mean("scr"), group.standard_error, group.spread, group.mean("standard_error")
        label = f"{group.name}, {source.labels.label(group.point)}" if group.settings else group.name
        rows.append([label, *map(digits, figures), digits(group.mean("bias"), signed=True)])
    headers = ["Estimator", "Mean SCR", "Its standard error", "Spread", "Mean reported error", "Mean bias"]
    yield PageTable("", headers, rows, cut_note(MOST_ROWS, len(found), "rows", "results.parquet"))
    for group in [group for group in found if group.point == 0][:_MOST_CHARTS]:
        yield _repeat_chart(group, percent(source.confidence, None))


def _repeat_chart(group: Group, confidence: str) -> Chart:
    rows = group.rows[:_MOST_REPEATS]
    x, y, low, high = ([row[name] for row in rows] for name in ("repeat", "scr", "ci_low", "ci_high"))
    marks = [
        Mark("points", f"SCR and {confidence} interval", x, y, low=low, high=high),
        Mark("across", "Mean of all", y=[group.mean("scr")], colour=GREY),
    ]
    caption = cut_note(_MOST_REPEATS, len(group.rows), "repeats", "results.parquet")
    return Chart(f"Repeats of {group.name}", Axis("Repeat", "whole"), Axis("SCR"), marks, caption)
