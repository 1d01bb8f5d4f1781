"""Each estimator's own evidence.

Charts follow from the tables and columns that an estimator stores, never from its name. So a new one gets
every chart whose columns it has, and its notes and other tables as they stand.
"""

import numpy as np
from numpy.typing import NDArray

from nestedscr.numerics.arrays import Array
from nestedscr.report.page.blocks import (
    Blocks,
    Facts,
    Heading,
    PageTable,
    Paragraph,
    as_label,
    cut_note,
    sentences,
)
from nestedscr.report.page.charts import BLUE, PALE, RUST, Axis, Chart, Mark, scr_line
from nestedscr.report.page.errors import MOST_METHODS
from nestedscr.report.page.losses import LOSS
from nestedscr.report.page.source import Columns, Result, Source, thinned
from nestedscr.report.page.validation import against_proxy
from nestedscr.report.words.digits import Digits, column
from nestedscr.report.words.text import duration, note

_MOST_CHARTED = 6
_MOST_ROWS, _MOST_COLUMNS, _MOST_TABLES, _MOST_NOTES = 40, 10, 4, 40
_BINS = 40


def methods(source: Source) -> Blocks:
    for number, result in enumerate(source.results[:MOST_METHODS]):
        row = result.row
        yield Heading(row["name"] if row["name"] == row["method"] else f"{row['name']} ({row['method']})")
        yield Paragraph(f"{row['paths']:,} paths in {duration(row['seconds'])}.", "note")
        charted = {"scenarios", "validation"} if not source.has_risk else {"scenarios"}
        if number < _MOST_CHARTED and source.has_risk:
            yield from _charts(source, result, charted)
        for title, notes in list(result.notes.items())[:_MOST_NOTES]:
            # "Where the error comes from" has these already.
            if list(notes.values()) != list(dict(result.details.get("errors") or {}).values()):
                pairs, places = list(notes.items())[:_MOST_NOTES], Digits.of_row(row).places
                yield Facts(title, {as_label(label): note(value, places) for label, value in pairs})
        for name in [name for name in result.tables if name not in charted][:_MOST_TABLES]:
            yield from stored_table(source, as_label(name), result.tables[name])
    if rest := cut_note(MOST_METHODS, len(source.results), "estimators are shown", "details.json"):
        yield Paragraph(rest, "note")


def stored_table(source: Source, title: str, table: str) -> Blocks:
    """Any table, as it stands."""
    rows, names = source.head(table, _MOST_ROWS), source.names(table)
    if not rows:
        return
    cut = cut_note(_MOST_ROWS, source.size(table), "rows", f"{table}.parquet")
    cut = cut or cut_note(_MOST_COLUMNS, len(names), "columns", f"{table}.parquet")
    names = names[:_MOST_COLUMNS]
    cells = {name: column(row[name] for row in rows) for name in names}
    if {"coefficient", "standard_error"} <= cells.keys():
        for name in ("coefficient", "standard_error"):
            cells[name] = [Digits.of(row["standard_error"], row["coefficient"])(row[name]) for row in rows]
    left = [number for number, name in enumerate(names) if isinstance(rows[0][name], str)]
    wide = len(names) > 5 or any(len(text) > 30 for texts in cells.values() for text in texts)
    yield PageTable(title, [*map(as_label, names)], [*zip(*cells.values(), strict=True)], cut, left, wide)


def _charts(source: Source, result: Result, charted: set[str]) -> Blocks:
    """Adds to `charted` the tables that a chart stands in for."""
    tables, scr = result.tables, result.row["scr"]

    def read(name: str, *needed: str, also: tuple[str, ...] = ()) -> Columns:
        if name not in tables or not set(needed) <= set(source.names(tables[name])):
            return {}
        return source.sample(tables[name], needed + also) if source.size(tables[name]) else {}

    if found := read("scenarios", "first_stage_loss", "survived"):
        yield _survivors(found["first_stage_loss"], found["survived"].astype(bool), scr)
    if found := read("scenarios", "loss", "paths"):
        yield _allocation(found["loss"], found["paths"], scr)
    elif found := read("scenarios", "loss", "loss_standard_error"):
        yield _noise(found["loss"], found["loss_standard_error"], scr)
    if found := read("rounds", "round", "quantile"):
        charted.add("rounds")
        marks = [
            Mark("curve", "Quantile", found["round"], found["quantile"]),
            scr_line(scr, "across"),
        ]
        caption = "The quantile settles as noise leaves the scenarios near it."
        yield Chart(
            "The quantile by round", Axis("Round", "whole"), Axis("Quantile of the loss"), marks, caption
        )
    if found := read("levels", "level", "mean", "variance", "outer"):
        yield from _levels(found)
    if found := read("validation", "proxy_loss", "loss", also=("loss_standard_error", "paths")):
        charted.add("validation")
        noise = found.get("loss_standard_error")
        yield from against_proxy(
            "loss", "Fresh paths", found["proxy_loss"], found["loss"], noise, scr, found.get("paths")
        )


def _survivors(losses: Array, survived: NDArray[np.bool_], scr: float) -> Chart:
    edges = np.histogram_bin_edges(np.round(losses, 9), _BINS)
    every, kept = (np.histogram(part, edges)[0] / losses.size for part in (losses, losses[survived]))
    marks = [
        Mark("columns", "Screened out", edges, every, PALE),
        Mark("columns", "Survivors", edges, kept, RUST),
        scr_line(scr, "upright"),
    ]
    caption = f"{survived.mean():.1%} of the scenarios survive. None near or above the SCR should be out."
    return Chart(
        "Survivors", Axis("Loss in the first stage"), Axis("Share of scenarios", "percent"), marks, caption
    )


def _binned(losses: Array, values: Array) -> tuple[Array, Array]:
    """The mean loss and the mean value in each bin of the loss that holds any scenario."""
    bins = ((losses - losses.min()) / (np.ptp(losses) or 1) * (_BINS - 1e-9)).astype(np.int64)
    counts = np.bincount(bins)
    x, y = (np.bincount(bins, each)[counts > 0] / counts[counts > 0] for each in (losses, values))
    return x, y


def _allocation(losses: Array, paths: Array, scr: float) -> Chart:
    marks = [
        Mark("line", "Mean of scenarios with this loss", *_binned(losses, paths)),
        scr_line(scr, "upright"),
    ]
    caption = "Paths should go where they decide the SCR."
    return Chart("Allocation of inner paths", LOSS, Axis("Inner paths a scenario", log=True), marks, caption)


def _noise(losses: Array, errors: Array, scr: float) -> Chart:
    at = thinned(losses.size, 800)
    marks = [
        Mark("dots", "Scenarios", losses[at], errors[at], PALE),
        Mark("line", "Mean", *_binned(losses, errors), BLUE),
        scr_line(scr, "upright"),
    ]
    caption = "Noise near the SCR is what biases it."
    return Chart("Noise from inner paths", LOSS, Axis("Standard error of a loss"), marks, caption)


def _levels(levels: Columns) -> Blocks:
    numbers, means, variances = levels["level"], np.abs(levels["mean"]), levels["variance"]
    x, log = Axis("Level", "whole"), bool(means.any() or variances.any())
    zeros = "A 0 is not drawn." if log and not (means.all() and variances.all()) else ""
    marks = [
        Mark("curve", "Mean", numbers, means),
        Mark("curve", "Its standard error", numbers, np.sqrt(variances / levels["outer"]), RUST),
    ]
    caption = sentences("The means should fall until noise hides them; the bias is what they leave.", zeros)
    yield Chart("Mean by level", x, Axis("Size of the mean term", log=log), marks, caption)
    marks = [Mark("curve", "", numbers, variances)]
    caption = sentences("The faster it falls, the fewer scenarios the finer levels need.", zeros)
    yield Chart("Variance by level", x, Axis("Variance of a term", log=log), marks, caption)
