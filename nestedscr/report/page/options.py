"""The model's volatilities of options against the market's, for the pages of `calibrate` and `check`."""

import numpy as np

from nestedscr.report.page.blocks import MOST_ROWS, Blocks, Heading, PageTable, Paragraph, cut_note
from nestedscr.report.page.charts import PALE, RUST, SERIES, Axis, Chart, Mark
from nestedscr.report.page.source import Columns, Source
from nestedscr.report.words.options import by_risk, option_rows, tolerance_in_words

_EXPIRY = Axis("Expiry in years", "whole")
# More lines than this hide each other.
_MOST_TENORS = 4


def repriced(source: Source) -> Blocks:
    if not source.run.has("options.parquet"):
        return
    yield Paragraph(tolerance_in_words(source.run.figures("check")["option_tolerance"]), "lead")
    for title, rows in by_risk(source.run.table("options").to_pylist()).items():
        table: Columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        yield Heading(title)
        yield from (swaptions if "tenor" in table else index_options)(table)


def swaptions(table: Columns) -> Blocks:
    tenors, marks = np.unique(table["tenor"]), []
    drawn = tenors[np.unique(np.linspace(0, tenors.size - 1, _MOST_TENORS).round().astype(int))]
    for tenor, colour in zip(drawn, SERIES, strict=False):
        at = table["tenor"] == tenor
        marks.append(Mark("line", "", table["expiry"][at], table["model_volatility"][at], colour))
        marks.append(
            Mark("points", f"Tenor {tenor}", table["expiry"][at], table["market_volatility"][at], colour)
        )
    caption = "Points are the market's quotes, and lines the model's."
    caption += f" Drawn are {drawn.size} of the {tenors.size} tenors." if drawn.size < tenors.size else ""
    yield Chart("The model against the market", _EXPIRY, Axis("Normal volatility", "percent"), marks, caption)
    shares = table["model_price"] / table["market_price"] - 1
    marks = [Mark("across", "", y=[0], colour=PALE), Mark("points", "", table["expiry"], shares.round(8))]
    yield Chart("What the model misses", _EXPIRY, Axis("Of each swaption's price", "percent"), marks)
    yield _point_by_point(table)


def index_options(table: Columns) -> Blocks:
    expiries, caption = table["expiry"], ""
    marks = [
        Mark("line", "Model", expiries, table["model_volatility"], PALE),
        Mark("points", "Market", expiries, table["market_volatility"]),
    ]
    if "index_volatility" in table:
        edges = np.repeat(np.append(0, expiries), 2)[1:-1]
        marks.append(Mark("line", "The index's own", edges, np.repeat(table["index_volatility"], 2), RUST))
        caption = (
            "An option's volatility is that of the index and the rates together, over all years to expiry."
        )
    yield Chart("The model against the market", _EXPIRY, Axis("Volatility", "percent"), marks, caption)
    yield _point_by_point(table)


def _point_by_point(table: Columns) -> PageTable:
    options = [dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)]
    headers, rows = option_rows(options[:MOST_ROWS])
    caption = cut_note(len(rows), len(options), "options", "the run's tables")
    return PageTable("Volatilities, point by point", headers, rows, caption, left=())
