"""The `capital` section: the balance sheet, the tree of charges, and the stresses behind them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from nestedscr.report.page.blocks import (
    MOST_ROWS,
    Blocks,
    Cell,
    PageTable,
    Paragraph,
    as_label,
    cut_note,
    sentences,
)
from nestedscr.report.page.charts import SERIES, Axis, Chart, Mark
from nestedscr.report.page.source import Source
from nestedscr.report.words.capital import (
    COMPARED,
    INCOMPLETE,
    MAIN_FIGURES,
    PositionRecord,
    by_approach,
    has_gross,
    label,
    notes,
    origin,
    sheet_figure,
    sheet_names,
    shown_charge,
    shown_children,
    stand_alone,
    status_in_words,
)
from nestedscr.report.words.digits import Digits, amount
from nestedscr.report.words.text import MISSING, figure

_ROOMY_COLUMNS = 4


def best_estimate(source: Source) -> Blocks:
    split = source.lead.details.get("best_estimate")
    if not split:
        return
    *parts, total = source.headline.best_estimate(split, source.lead.assets)
    rows = [[Cell(_part_label(name)), Cell(value, error)] for name, value, error in parts[-MOST_ROWS:]]
    rows.append([Cell("Best estimate", strong=True), Cell(*total[1:], strong=True)])
    yield PageTable("Its parts", ["Part", "Value"], rows)
    yield Paragraph(
        "The parts are valued on other paths than own funds, so their sum differs from the best estimate by "
        "sampling error. ± is one standard error.",
        "beside",
    )


def _part_label(name: str) -> str:
    """A company's parts are named after their funds, whose names stay as they were typed."""
    fund, is_of_fund, part = name.partition(".")
    return f"{fund}: {part.replace('_', ' ')}" if is_of_fund else as_label(name)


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
    for columns in by_approach(positions):
        yield _charges(columns, {} if columns[0]["estimator"] else stand_alone(positions, source.allocation))
    if positions:
        yield _balance_sheets(positions)
        yield from _changes_of_2027(positions)
        yield from _without_adjustment(positions)
        yield from _workings(source, positions)
    if len(every := source.capital["positions"]) > len(positions):
        yield _sweep(source, every)
    if absent := source.capital["not_modelled"]:
        yield Paragraph(f"Not modelled: {', '.join(absent)}.", "note")
    if source.run.has("capital/templates.xlsx"):
        yield Paragraph("The reporting templates are in capital/templates.xlsx, in the run's folder.", "note")
    for note in notes(source.capital):
        yield Paragraph(note, "note")


def _name(one: PositionRecord) -> str:
    return f"{label(one['approach'])}, {one['rules']} rules"


def _figure(one: PositionRecord, name: str) -> Cell:
    if one.get(name) is None:
        return Cell(MISSING)
    return Cell(*sheet_figure(one, name), strong=name in MAIN_FIGURES)


def _charges(columns: Sequence[PositionRecord], beside: Mapping[str | None, str]) -> PageTable:
    """`beside` has the internal model's stand-alone figures, by branch."""
    is_gross, estimator = has_gross(columns), columns[0]["estimator"]
    sides = {"gross": ", gross", "charge": ", net"} if is_gross else {"charge": " rules"}
    headers = ["Risk", *(f"{one['rules']}{side}" for one in columns for side in sides.values())]
    largest = max(abs(row[key] or 0) for one in columns for row in one["charges"].values() for key in sides)
    # Bars, and the gross figures' errors, are shown only where they leave room for the names.
    is_crowded, rows = len(headers) + bool(beside) > _ROOMY_COLUMNS, []
    for name, depth in _branches(columns[0]):
        found = [shown_charge(one, name) for one in columns]
        remark = f" ({origin(found[0])})" if origin(found[0]) and name != "simulated" else ""
        cells = [
            _charge(row, key, depth == 0, None if is_crowded else largest or 1)
            for row in found
            for key in sides
        ]
        cells += [Cell(beside.get(name, ""))] if beside else []
        rows.append([Cell(label(name) + remark, depth=depth, strong=depth == 0), *cells])
    caption = sentences(
        f"The SCR of “{estimator}” takes the place of the charges for the risks that it simulates."
        if estimator
        else "Modules and their risks combine by correlation, not by adding.",
        "± is one standard error.",
        "A stand-alone figure is the simulated SCR of one risk, with bonuses reacting." if beside else "",
        f"The formula has no charge for these: {beside[None]}." if None in beside else "",
    )
    left = (0, len(headers)) if beside else (0,)
    headers += ["Internal model, stand-alone"] if beside else []
    return PageTable(f"{label(columns[0]['approach'])}: charges", headers, rows, caption, left, wide=True)


def _branches(one: PositionRecord, name: str = "scr", depth: int = 0) -> Iterator[tuple[str, int]]:
    yield name, depth
    for child in shown_children(one, name):
        yield from _branches(one, child, depth + 1)


def _charge(row: Mapping[str, Any], key: str, strong: bool, full_bar: float | None) -> Cell:
    if row[key] is None:
        return Cell(status_in_words(row))
    if key == "charge":
        bar = full_bar and abs(row[key]) / full_bar
        return Cell(*amount(row[key], row["standard_error"]), bar, strong=strong)
    text, error = amount(row[key], row["gross_standard_error"])
    return Cell(text, error if full_bar else "", strong=strong)


def _balance_sheets(positions: Sequence[PositionRecord]) -> PageTable:
    rows = [
        [
            Cell(label(name), depth=int(label(name).startswith("of which")), strong=name in MAIN_FIGURES),
            *(_figure(one, name) for one in positions),
        ]
        for name in sheet_names(positions)
    ]
    return PageTable("Balance sheet", ["Item", *map(_name, positions)], rows, wide=True)


def _changes_of_2027(positions: Sequence[PositionRecord]) -> Blocks:
    """The standard formula's figures, and every charge that moves."""
    by_rules = {one["rules"]: one for one in positions if not one["estimator"]}
    if len(by_rules) < 2:
        yield Paragraph("Run both rule sets to see what 30 January 2027 changes.", "note")
        return
    before, after = by_rules[2016], by_rules[2027]
    rows = [_compared(name, before, after) for name in COMPARED if before.get(name) and after.get(name)]
    for name, _ in _branches(before):
        old, new = before["charges"][name], after["charges"][name]
        if name != "scr" and old["charge"] is not None and old["charge"] != new["charge"]:
            pair = (
                {name: one["charge"], f"{name}_standard_error": one["standard_error"]} for one in (old, new)
            )
            rows.append(_compared(name, *pair))
    caption = (
        "By the standard formula; charges are net. The interest stresses grow and extrapolate anew, interest "
        "meets spread at 0.25, the symmetric adjustment reaches 13 points, and the risk margin costs less."
    )
    headers = ["Item", "2016 rules", "2027 rules", "Change"]
    yield PageTable("What 30 January 2027 changes", headers, rows, caption, wide=True)


def _without_adjustment(positions: Sequence[PositionRecord]) -> Blocks:
    for one in positions:
        if basic := one.get("without_volatility_adjustment"):
            rows = [_compared(name, one, basic) for name in COMPARED if one[name] and basic[name]]
            headers = ["Item", f"With {1e4 * one['volatility_adjustment']:.0f} bp", "Without", "Change"]
            yield PageTable(f"The volatility adjustment, {one['rules']} rules", headers, rows, wide=True)


def _compared(name: str, before: PositionRecord, after: PositionRecord) -> list[Cell]:
    change, error = after[name] - before[name], after[f"{name}_standard_error"]
    if name.endswith("_ratio"):
        text = f"{100 * change:+.1f} points"
    else:
        text = Digits.of(error, after[name] or before[name])(change, signed=True)
    return [
        Cell(label(name)),
        Cell(*sheet_figure(before, name)),
        Cell(*sheet_figure(after, name)),
        Cell(text),
    ]


def _workings(source: Source, positions: Sequence[PositionRecord]) -> Blocks:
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
            Cell(*amount(row["loss"], row["loss_standard_error"])),
            "all" if row["policies"] is None else f"{row['policies_hit']:,} of {row['policies']:,}",
            figure(row["paths"]),
        ]
        for rules, one in by_rules.items()
        for name, row in one["charges"].items()
        if row["loss"] is not None and not (row["parent"] == "equity" and not shown_children(one, "equity"))
    ]
    if rows:
        caption = "The fall in own funds under each stress. A gain is charged as 0."
        yield PageTable(
            "The stresses", ["Stress", "Loss", "Model points hit", "Paths"], rows, caption, wide=True
        )


def _sweep(source: Source, positions: Sequence[PositionRecord]) -> PageTable:
    names = ("risk_margin", "own_funds", "scr", "solvency_ratio")
    rows: list[list[str | Cell]] = [
        [source.labels.label(one["point"]), _name(one), *(_figure(one, n) for n in names)]
        for one in positions[:MOST_ROWS]
    ]
    caption = cut_note(MOST_ROWS, len(positions), "rows", "capital/balance_sheet.parquet")
    return PageTable(
        "Every point of the sweep", ["Point", "Approach", *map(label, names)], rows, caption, (0, 1)
    )
