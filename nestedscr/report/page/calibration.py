"""The page of `calibrate`."""

from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nestedscr.numerics.arrays import Array
from nestedscr.report.page.blocks import Blocks, Cell, Facts, Heading, PageTable, Paragraph
from nestedscr.report.page.charts import PALE, RUST, Axis, Chart, Mark
from nestedscr.report.page.notices import notices
from nestedscr.report.page.options import index_options, swaptions
from nestedscr.report.page.record import listing
from nestedscr.report.page.source import Columns, Source, thinned
from nestedscr.report.words.calibration import fit_facts, fit_title, unfitted_data
from nestedscr.report.words.digits import Digits
from nestedscr.report.words.text import figure

_STATUS = {"fixed": "held", "on_bound": "on its bound"}
_MOST_DOTS = 1500
_YEAR = Axis("Year", "year")


def market(source: Source) -> Blocks:
    fits = source.run.figures("calibration")["fits"]
    failed = sum(not fit["converged"] for fit in fits)
    outcome = f"{failed} of the {len(fits)} fits did not converge." if failed else "Every fit converged."
    yield Paragraph(
        f"{outcome if fits else 'Nothing was fitted.'} The market is stored as market.yaml.", "lead"
    )
    yield from notices(source)


def fits(source: Source) -> Blocks:
    figures = source.run.figures("calibration")
    for title, facts in unfitted_data(figures).items():
        yield Facts(title, {label: figure(value) for label, value in facts.items()}, wide=True)
    for fit in figures["fits"]:
        name = fit["fit"]
        yield Heading(fit_title(fit) + ("" if fit["converged"] else ", not converged"))
        yield PageTable(
            "Parameters", ["Parameter", "Value", "Status"], [*map(_parameter, fit["parameters"])], left=(0, 2)
        )
        if facts := fit_facts(figures, fit):
            yield Facts("Data and quality", {label: figure(value) for label, value in facts.items()})
        for table, charts in _CHARTS.items():
            if source.run.has(f"{(stored := f'tables/{name}/{table}')}.parquet"):
                yield from charts(source.sample(stored, source.names(stored)))
    yield Heading("The market")
    yield listing(source.run, "A config names it with market: {file: ...}", "market.yaml")


def _parameter(row: dict[str, Any]) -> list[str | Cell]:
    value, error = row["value"], row["standard_error"]
    digits = Digits.of(error, value)
    cell = Cell(digits(value), digits(error)) if error else Cell(figure(value))
    return [
        row["parameter"],
        cell,
        Cell(_STATUS.get(row["status"], row["status"]), strong=row["status"] == "on_bound"),
    ]


def _years(dates: NDArray[Any]) -> Array:
    return np.asarray(1970 + dates.astype("datetime64[D]").astype(np.float64) / 365.2425)


def _with_extremes(values: Array) -> NDArray[np.int64]:
    """Places to draw. Thinning must not hide the outliers."""
    extremes = np.argsort(-np.abs(values - np.median(values)))[: _MOST_DOTS // 5]
    return np.union1d(thinned(values.size, _MOST_DOTS), extremes)


def _prices(table: Columns) -> Blocks:
    marks = [
        Mark("line", "Model", table["maturity"], table["model_rate"], RUST),
        Mark("points", "Curve", table["maturity"], table["curve_rate"]),
    ]
    maturity, gaps = Axis("Maturity in years"), 1e4 * (table["model_rate"] - table["curve_rate"])
    yield Chart("The model against the curve", maturity, Axis("Spot rate", "percent"), marks)
    marks = [Mark("across", "", y=[0], colour=PALE), Mark("points", "", table["maturity"], gaps.round(6))]
    yield Chart("What the model misses", maturity, Axis("Model less curve, in basis points"), marks)


def _residuals(table: Columns) -> Blocks:
    scores = table["normal_score"]
    at, edge = _with_extremes(scores), NormalDist().inv_cdf(0.995)
    marks = [
        Mark("dots", "Observations", _years(table["date"])[at], scores[at]),
        Mark("across", "The model's central 99%", y=[-edge, edge], colour=RUST),
    ]
    caption = "Under the model these are independent and standard normal. Clusters speak against it."
    if at.size < scores.size:
        caption += f" Drawn are the largest, and a sample of the {scores.size:,}."
    yield Chart("Residuals over time", _YEAR, Axis("Normal score"), marks, caption)
    shares = (np.arange(scores.size) + 0.5) / scores.size
    ranked, expected = np.sort(scores), np.array([*map(NormalDist().inv_cdf, shares.tolist())])
    at = _with_extremes(expected)
    marks = [
        Mark("line", "The model", expected[[0, -1]], expected[[0, -1]], RUST),
        Mark("dots", "Observations", expected[at], ranked[at]),
    ]
    caption = "Ends that are steeper than the line are heavier tails than the model's."
    yield Chart("Residuals by rank", Axis("Expected normal score"), Axis("Normal score"), marks, caption)


def _backtest(table: Columns) -> Blocks:
    years, rates = _years(table["date"]), table["rate"]
    at, out = thinned(years.size, _MOST_DOTS), np.flatnonzero(table["outside"])
    out = out[thinned(out.size, _MOST_DOTS)]
    marks = [
        Mark("band", "98% band", years[at], colour=PALE, low=table["low"][at], high=table["high"][at]),
        Mark("line", "Rate", years[at], rates[at]),
        Mark("dots", "Outside the band", years[out], rates[out], RUST),
    ]
    caption = "Each band comes from a fit to the dates before it."
    yield Chart("Back-test", _YEAR, Axis("Rate", "percent"), marks, caption)


def _pairs(table: Columns) -> Blocks:
    at = _with_extremes(table["equity_return"])
    marks = [Mark("dots", "", table["equity_return"][at], table["rate_change"][at])]
    yield Chart("Moves on the same dates", Axis("Equity return", "percent"), Axis("Rate change"), marks)


def _maturities(table: Columns) -> Blocks:
    marks = [
        Mark("line", "The model's factors", table["maturity"], table["model_volatility"], RUST),
        Mark("points", "History", table["maturity"], table["history_volatility"]),
    ]
    caption = "The filter takes what the factors do not explain for noise, which a run does not simulate."
    yield Chart(
        "Volatility by maturity", Axis("Maturity in years"), Axis("Volatility", "percent"), marks, caption
    )


def _mortality_index(table: Columns) -> Blocks:
    yield Chart("The index of mortality", _YEAR, Axis("k"), [Mark("line", "", table["year"], table["k"])])


def _ages(table: Columns) -> Blocks:
    marks = [Mark("line", "", table["age"], table["b"])]
    caption = "The market's risk moves every age by the mean."
    yield Chart("Each age's share of the trend", Axis("Age", "whole"), Axis("b"), marks, caption)


_CHARTS = {
    "prices": _prices,
    "swaptions": swaptions,
    "options": index_options,
    "maturities": _maturities,
    "residuals": _residuals,
    "backtest": _backtest,
    "years": _mortality_index,
    "ages": _ages,
    "pairs": _pairs,
}
