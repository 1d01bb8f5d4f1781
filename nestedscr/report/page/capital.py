"""The `capital` section: the balance sheet, the tree of charges, and the stresses behind them."""

from collections.abc import Iterator, Sequence

from nestedscr.report.page.blocks import (
    MOST_ROWS,
    Blocks,
    Cell,
    PageTable,
    Paragraph,
    sentences,
    shown,
    words,
)
from nestedscr.report.page.charts import SERIES, Axis, Chart, Mark
from nestedscr.report.page.source import Source
from nestedscr.report.words.capital import (
    INCOMPLETE,
    LEFT_OPEN,
    SHEET,
    Position,
    label,
    notes,
    sheet_figure,
    shown_children,
)
from nestedscr.report.words.digits import amount
from nestedscr.report.words.text import MISSING, figure


def best_estimate(source: Source) -> Blocks:
    split = source.lead.details.get("best_estimate")
    if not split:
        return
    *parts, total = source.headline.best_estimate(split, source.lead.assets)
    rows = [[Cell(words(name)), Cell(value, error)] for name, value, error in parts[-MOST_ROWS:]]
    rows.append([Cell("Best estimate", strong=True), Cell(*total[1:], strong=True)])
    yield PageTable("Its parts", ["Part", "Value"], rows)
    yield Paragraph(
        "The parts are valued on other paths than own funds, so their sum differs from the best estimate by "
        "sampling error. ± is one standard error.",
        "beside",
    )


def summary(source: Source) -> Blocks:
    """For the top of the page."""
    if positions := source.headline.positions:
        names = ("own_funds", "scr", "solvency_ratio")
        rows: list[list[str | Cell]] = [
            [_name(one), *(_figure(one, name) for name in names)] for one in positions
        ]
        caption = sentences(
            "± is one standard error.",
            "" if all(one["complete"] for one in positions) else INCOMPLETE,
        )
        yield PageTable(
            "Each approach and rule set", ["Approach", *map(label, names)], rows, caption, wide=True
        )


def position(source: Source) -> Blocks:
    if source.capital is None:
        return
    positions = [one for one in source.capital["positions"] if one.get("point", 0) == 0]
    for approach in dict.fromkeys(one["approach"] for one in positions):
        columns = [one for one in positions if one["approach"] == approach]
        headers, estimator = [f"{one['rules']} rules" for one in columns], columns[0]["estimator"]
        caption = "Modules and their risks combine by correlation, not by adding. ± is one standard error."
        if estimator:
            caption = f"The SCR of “{estimator}” takes the place of the charges for its risks."
        yield PageTable(
            f"{label(approach)}: charges", ["Risk", *headers], [*_tree(columns)], caption, wide=True
        )
        sheet = [
            [Cell(label(name), strong=name in LEFT_OPEN[1:]), *(_figure(one, name) for one in columns)]
            for name in (*SHEET, "solvency_ratio")
        ]
        yield PageTable(f"{label(approach)}: balance sheet", ["Item", *headers], sheet, wide=True)
    if positions:
        yield from _workings(source, positions)
    if len(every := source.capital["positions"]) > len(positions):
        yield _sweep(source, every)
    yield Paragraph(f"Not modelled: {', '.join(source.capital['not_modelled'])}.", "note")
    for note in notes(source.capital):
        yield Paragraph(note, "note")


def _name(one: Position) -> str:
    return f"{label(one['approach'])}, {one['rules']} rules"


def _amount(value: float, error: float | None, strong: bool = False, bar: float | None = None) -> Cell:
    return Cell(*amount(value, error), bar, 0, strong)


def _figure(one: Position, name: str) -> Cell:
    if one[name] is None:
        return Cell(MISSING)
    return Cell(*sheet_figure(one, name), strong=name in LEFT_OPEN[1:])


def _tree(columns: Sequence[Position], name: str = "scr", depth: int = 0) -> Iterator[list[Cell]]:
    largest = max((abs(row["charge"] or 0) for one in columns for row in one["charges"].values()), default=0)
    found = [one["charges"][name] for one in columns]
    origin = f" ({found[0]['status'].replace('_', ' ')})" * (found[0]["status"] in ("typed_in", "simulated"))
    cells = [
        Cell(row["status"].replace("_", " "))
        if row["charge"] is None
        else _amount(row["charge"], row["standard_error"], depth == 0, abs(row["charge"]) / (largest or 1))
        for row in found
    ]
    yield [Cell(label(name) + origin, depth=depth, strong=depth == 0), *cells]
    for child in shown_children(columns[0], name):
        yield from _tree(columns, child, depth + 1)


def _workings(source: Source, positions: Sequence[Position]) -> Blocks:
    folder = "capital/point-0" if "point" in positions[0] else "capital"
    by_rules = {one["rules"]: one for one in positions if one["approach"] == "standard_formula"}
    if source.run.has(f"{folder}/curves.parquet"):
        curves = source.sample(f"{folder}/curves", ("rules", "maturity", "base", "up", "down"))
        for rules in by_rules:
            at, names = curves["rules"] == rules, {"base": "Today", "up": "Rates up", "down": "Rates down"}
            marks = [
                Mark("line", text, curves["maturity"][at], curves[name][at], colour)
                for colour, (name, text) in zip(SERIES, names.items(), strict=False)
            ]
            x, y = Axis("Maturity in years", "whole"), Axis("Spot rate", "percent")
            yield Chart(f"Stressed curves, {rules} rules", x, y, marks)
    rows: list[list[str | Cell]] = [
        [
            f"{label(name)}, {rules} rules",
            _amount(row["loss"], row["loss_standard_error"]),
            "all" if row["policies"] is None else f"{row['policies_hit']:,} of {row['policies']:,}",
            figure(row["paths"]),
        ]
        for rules, one in by_rules.items()
        for name, row in one["charges"].items()
        if row["loss"] is not None
    ]
    if rows:
        caption = "The fall in own funds under each stress. A gain is charged as 0."
        yield PageTable("The stresses", ["Stress", "Loss", "Policies hit", "Paths"], rows, caption, wide=True)


def _sweep(source: Source, positions: Sequence[Position]) -> PageTable:
    names = (*SHEET[2:], "solvency_ratio")
    rows: list[list[str | Cell]] = [
        [source.labels.label(one["point"]), _name(one), *(_figure(one, n) for n in names)]
        for one in positions[:MOST_ROWS]
    ]
    caption = shown(MOST_ROWS, len(positions), "rows", "capital/balance_sheet.parquet")
    return PageTable(
        "Every point of the sweep", ["Point", "Approach", *map(label, names)], rows, caption, (0, 1)
    )
