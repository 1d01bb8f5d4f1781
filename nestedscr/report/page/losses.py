"""The distribution of the one-year loss, and its tail."""

import numpy as np

from nestedscr.report.page.blocks import Blocks, PageTable, Paragraph, sentences
from nestedscr.report.page.charts import INK, PALE, RUST, Axis, Chart, Mark, scr_line
from nestedscr.report.page.source import ScenarioLosses, Source
from nestedscr.report.words.digits import Digits, exceedance_table
from nestedscr.report.words.text import interval_label, percent

LOSS = Axis("Loss in one year")

_BINS = 60
_CUT = 1e-4
"""The probability that the histogram leaves off at either end, lest a few outliers squeeze it."""


def distribution(source: Source) -> Blocks:
    if not source.results:
        return
    yield from _charts(source)
    headers, lines = exceedance_table((one.row for one in source.results), interval_label(source.confidence))
    if lines:
        yield PageTable("The probability of each threshold", headers, lines, wide=True)


def _charts(source: Source) -> Blocks:
    scenarios = source.scenarios
    if scenarios is None:
        return
    if not scenarios.has_risk:
        loss = Digits.of_row(scenarios.result.row)(float(scenarios.losses[0]))
        yield Paragraph(f"Every scenario has the same loss, {loss}, so there is no distribution to show.")
        return
    yield Paragraph(
        sentences("A loss is a fall in own funds; a negative one is a gain.", *_origin(source, scenarios))
    )
    yield _histogram(scenarios)
    yield _tail(scenarios, source.level)


def _origin(source: Source, scenarios: ScenarioLosses) -> list[str]:
    count, result, columns = scenarios.losses.size, scenarios.result, scenarios.columns
    part = f"a sample of {count:,} of the {scenarios.total:,}" if count < scenarios.total else f"{count:,}"
    whose = f" of “{result.row['name']}”" if len(source.results) > 1 else ""
    weighted = ", each with its weight" if scenarios.is_weighted else ""
    said = [f"The charts show {part} outer scenarios{whose}{weighted}."]
    if "loss_standard_error" in columns:
        noise = Digits.of(error := float(np.median(columns["loss_standard_error"])), result.row["scr"])(error)
        said.append(f"Each loss carries noise from inner paths, typically {noise}, which widens the spread.")
    elif "validation" in result.tables or source.run.kind == "proxy":
        said.append("Their losses are the proxy's, so their own quantile may differ a little from the SCR.")
    else:
        said.append("Their losses may carry noise from inner paths, which widens the spread.")
    return said


def _histogram(scenarios: ScenarioLosses) -> Chart:
    losses, scr = scenarios.losses, scenarios.result.row["scr"]
    low, high = scenarios.quantiles(losses, [_CUT, 1 - _CUT])
    if high - low < 1e-6 * np.ptp(losses):
        low, high = losses.min(), losses.max()
    low, high = min(low, scr), max(high, scr)
    width = (high - low) / _BINS
    # The SCR is an edge, so that no column is partly in the tail.
    below = int((scr - low) / width) + 1
    edges = scr + width * np.arange(-below, int((high - scr) / width) + 2)
    shares = np.histogram(losses, edges, weights=scenarios.weights)[0]
    marks = [
        Mark("columns", "Up to the SCR", edges[: below + 1], shares[:below], PALE),
        Mark("columns", "Beyond it", edges[below:], shares[below:], RUST),
        scr_line(scr, "upright"),
    ]
    outside = 1 - shares.sum()
    caption = f"The outermost {100 * outside:.1g}% lie outside the chart." if outside > 1e-9 else ""
    return Chart("All scenarios", LOSS, Axis("Share of scenarios", "percent"), marks, caption)


def _tail(scenarios: ScenarioLosses, level: float) -> Chart:
    losses = scenarios.losses
    # A logarithmic axis has no place for a probability of 0.
    stated = [one for one in scenarios.result.row.get("exceedance") or () if one["probability"] > 0]
    likeliest = max([20 * (1 - level), *(2 * one["probability"] for one in stated)])
    places = np.flatnonzero(losses >= scenarios.quantiles(losses, [max(1 - likeliest, 0.0)])[0])
    worst = places[np.argsort(-losses[places])]
    chances = np.cumsum(scenarios.weights[worst])
    kept = np.unique(np.geomspace(1, worst.size, 300).round().astype(int)) - 1
    kept = kept[chances[kept] >= (1 - level) / 200]
    marks = [
        Mark("line", "Scenarios", losses[worst[kept]], chances[kept]),
        Mark("across", f"{percent(round(1 - level, 9), None)} chance", y=[1 - level], colour=RUST),
        scr_line(scenarios.result.row["scr"], "upright"),
    ]
    caption = "The curve should pass close to where the two dashed lines cross."
    if stated:
        x, y, high = ([one[key] for one in stated] for key in ("threshold", "probability", "ci_high"))
        low = [one["ci_low"] or one["probability"] / 10 for one in stated]
        marks.append(Mark("points", "Thresholds", x, y, INK, low, high))
        caption += " The thresholds' intervals allow for errors that the curve still carries."
    return Chart("The tail", LOSS, Axis("Chance of this loss or more", "percent", log=True), marks, caption)
