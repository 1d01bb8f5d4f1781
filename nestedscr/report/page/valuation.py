"""The page of `value`: today's balance sheet, and the expected cash flows."""

from nestedscr.report.page.blocks import MOST_ROWS, Blocks, Cell, PageTable, Paragraph, Tile, Tiles, as_label
from nestedscr.report.page.charts import SERIES, Axis, Chart, Mark
from nestedscr.report.page.notices import notices
from nestedscr.report.page.source import Source
from nestedscr.report.words.valuation import (
    FLOW_LABELS,
    FLOWS_MEANING,
    MEANINGS,
    SHEET_LINES,
    by_fund,
    flow_digits,
    sheet_digits,
)

_MOST_COLUMNS = 4
_CHARTED = ("guaranteed_benefits", "discretionary_benefits", "expenses", "premiums")


def balance_sheet(source: Source) -> Blocks:
    valuation = source.run.figures("valuation")
    digits = sheet_digits(valuation)

    def tile(label: str, name: str) -> Tile:
        value, error = digits.named(valuation, name)
        return Tile(label, value, f"standard error {error}" if error else "no sampling error")

    yield Tiles(
        [
            tile("Own funds", "own_funds"),
            tile("Best estimate", "best_estimate"),
            tile("Discretionary benefits", "discretionary_benefits"),
            tile("Time value of options", "time_value_of_options"),
        ]
    )
    yield from notices(source)
    columns = list(by_fund(valuation).items())
    for start in range(0, len(columns), _MOST_COLUMNS):
        shown = dict(columns[start : start + _MOST_COLUMNS])
        rows = [
            [
                Cell(line.label, depth=int(line.is_part), strong=not line.is_part),
                *(
                    Cell(*digits.named(one, line.name, line.sign), strong=not line.is_part)
                    for one in shown.values()
                ),
            ]
            for line in SHEET_LINES
        ]
        yield PageTable("", ["Item", *shown], rows)
    yield Paragraph(f"{MEANINGS} ± is one standard error. It took {valuation['paths']:,} paths.", "note")
    for name, fund in (valuation["funds"] or {"": valuation}).items():
        if parts := list(fund["parts"].items())[:MOST_ROWS]:
            rows = [[Cell(as_label(part)), Cell(*digits.named(figures, "value"))] for part, figures in parts]
            yield PageTable(
                f"The best estimate{f' of {name}' if name else ''}, by part", ["Part", "Value"], rows
            )


def cash_flows(source: Source) -> Blocks:
    valuation = source.run.figures("valuation")
    flows, digits = valuation["cash_flows"], flow_digits(valuation)
    years = [row["year"] for row in flows]
    marks = [
        Mark(
            "curve" if len(years) <= 30 else "line",
            as_label(name),
            years,
            [row[name] for row in flows],
            colour,
        )
        for name, colour in zip(_CHARTED, SERIES, strict=False)
        if any(row[name] for row in flows)
    ]
    if marks:
        yield Chart("By kind", Axis("Year", "whole"), Axis("Expected amount"), marks)
        yield Paragraph(FLOWS_MEANING, "beside")
    rows = [[str(row["year"]), *(digits(row[name]) for name in FLOW_LABELS)] for row in flows]
    caption = "Their standard errors, and each fund's flows, are in cash_flows.parquet."
    yield PageTable("By year", ["Year", *FLOW_LABELS.values()], rows, caption, wide=True)
