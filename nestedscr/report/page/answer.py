"""The first page, for a board: the position, what drives it, what it leaves out, and any warnings."""

from nestedscr.numerics.ratios import solvency_ratio
from nestedscr.report.page.allocation import main_contributions
from nestedscr.report.page.blocks import Blocks, Cell, Facts, PageTable, Paragraph, Tile, Tiles, sentences
from nestedscr.report.page.capital import summary
from nestedscr.report.page.notices import notices
from nestedscr.report.page.source import Source
from nestedscr.report.words.capital import PositionRecord, label, sheet_figure
from nestedscr.report.words.digits import Digits, amount, ratio_of
from nestedscr.report.words.headline import position_interval, position_row
from nestedscr.report.words.text import percent
from nestedscr.store.stored import Row

_MOST_CHARGES = 4
_LIMIT_OF_INTERVALS = "An interval covers the error of the computation, not that of the model or its inputs."


def answer(source: Source) -> Blocks:
    """With `capital` the position leads, and the estimator's result is left to `simulated_part`."""
    position = source.headline.position
    yield from result(source) if position is None else _position(source, position)
    yield from _largest_charges(source)
    yield from main_contributions(source)
    yield Facts("What these figures cover", source.headline.scope(), wide=True)
    yield from notices(source)
    yield from summary(source)


def simulated_part(source: Source) -> Blocks:
    if source.headline.position is not None:
        yield from result(source, is_part=True)


def _position(source: Source, position: PositionRecord) -> Blocks:
    scr, error = sheet_figure(position, "scr")
    interval = position_interval(position, source.confidence) or ("standard error", error or "unknown")
    tiles = [
        Tile("Solvency ratio", sheet_figure(position, "solvency_ratio")[0], "own funds over SCR"),
        Tile("SCR", scr, " ".join(interval)),
        Tile("Own funds", sheet_figure(position, "own_funds")[0], "after the risk margin"),
    ]
    if position.get("mcr_ratio") is not None:
        mcr = f"MCR {sheet_figure(position, 'mcr')[0]}"
        tiles.append(Tile("MCR ratio", sheet_figure(position, "mcr_ratio")[0], mcr))
    yield Tiles(tiles)
    is_reliable = position["complete"] and not position.get("impossible_tax_relief")
    verdict = _cover(position_row(position)) if is_reliable else "It may be too low."
    ratios = [
        f"{sheet_figure(one, 'solvency_ratio')[0]} under the {one['rules']} rules"
        for one in source.headline.positions
        if one["estimator"] and one["solvency_ratio"] is not None
    ]
    said = sentences(
        f"The SCR is {scr} by the {source.headline.basis()}.",
        verdict,
        f"The solvency ratio is {' and '.join(ratios)}." if ratios else "",
        _point(source),
    )
    yield Paragraph(said, "lead")
    yield Paragraph(_LIMIT_OF_INTERVALS, "note")


def _largest_charges(source: Source) -> Blocks:
    charges = [(name, row) for name, row in source.headline.risk_charges.items() if row["charge"] > 0]
    largest = sorted(charges, key=lambda item: -item[1]["charge"])[:_MOST_CHARGES]
    rows: list[list[str | Cell]] = [
        [
            label(name),
            Cell(
                amount(row["charge"], row["standard_error"])[0], bar=row["charge"] / largest[0][1]["charge"]
            ),
        ]
        for name, row in largest
    ]
    if rows:
        caption = "After any cut in bonuses, and before tax. They combine by correlation, not by adding."
        yield PageTable("The largest charges", ["Risk", "Charge"], rows, caption)


def result(source: Source, is_part: bool = False) -> Blocks:
    """Where it is only part of a position, its own funds and ratio would mislead, and are left out."""
    row = source.lead.row
    digits, confidence = Digits.of_row(row), percent(source.confidence, None)
    interval = "no interval" if row["ci_low"] is None else f"{confidence} interval {digits.interval(row)}"
    has_ratio = _is_positive(row)
    ratio = ratio_of(row["own_funds"], row["scr"], row["standard_error"]) if has_ratio else "none"
    shortfall = digits.for_shortfall(source.lead.details)
    shortfall_note = "mean loss beyond the SCR"
    if row.get("expected_shortfall_low") is not None:
        shortfall_note += f"; {confidence} interval {shortfall.shortfall_interval(row)}"
    scr = f"{'Simulated SCR' if is_part else 'SCR'} at {percent(source.level, None)}"
    tiles = [
        Tile(scr, digits(row["scr"]), interval),
        Tile("Own funds", digits(row["own_funds"]), "today"),
        Tile("Solvency ratio", ratio, "own funds over SCR" if has_ratio else "the SCR is not positive"),
        Tile("Expected shortfall", shortfall(row["expected_shortfall"]), shortfall_note),
    ]
    if is_part:
        yield Facts("", {tile.label: f"{tile.value} ({tile.note})" for tile in tiles[::3]}, wide=True)
    else:
        yield Tiles(tiles)
        yield Paragraph(
            sentences(_meaning(row, source.level), _uncertainty(row, confidence), _cover(row)), "lead"
        )
    part = "The sections on losses, errors and methods describe this part of the position."
    remark = part if is_part else sentences(_point(source), _LIMIT_OF_INTERVALS)
    yield Paragraph(sentences(_origin(source), remark), "note")


def _is_positive(row: Row) -> bool:
    return solvency_ratio(row["own_funds"], row["scr"]) is not None


def _meaning(row: Row, level: float) -> str:
    digits, years = Digits.of_row(row), 1 / (1 - level)
    once = f"once in {years:,.0f} years" if years >= 10 else f"once in {years:.2g} years"
    opening = f"With a probability of {percent(level, None)}, own funds"
    if _is_positive(row):
        return (
            f"{opening} fall by no more than {digits(row['scr'])} in one year; a greater loss comes {once}."
        )
    change = f"rise by at least {digits(-row['scr'])}" if round(row["scr"], digits.places) else "do not fall"
    is_sure = row["ci_high"] is not None and round(row["ci_high"], digits.places) <= 0
    return f"{opening} {change} in one year{', so these risks need no capital' if is_sure else ''}."


def _uncertainty(row: Row, confidence: str) -> str:
    digits = Digits.of_row(row)
    if row["ci_low"] is None or row["ci_high"] is None:
        return "This method gives no interval here, so the figure's error is not fully known."
    low, high = digits(row["ci_low"]), digits(row["ci_high"])
    if low == high:
        return "The figure has no sampling error."
    return f"The true SCR lies between {low} and {high}, with {confidence} confidence."


def _cover(row: Row) -> str:
    if row["own_funds"] < 0 and round(row["own_funds"], Digits.of_row(row).places):
        return "Own funds are negative: the liabilities exceed the assets."
    if not _is_positive(row):
        return ""
    if row["ci_low"] is not None and row["ci_low"] <= row["own_funds"] <= row["ci_high"]:
        return "Own funds lie within that interval, so it is open whether they cover it."
    return "Own funds cover it." if row["own_funds"] >= row["scr"] else "Own funds do not cover it."


def _origin(source: Source) -> str:
    row = source.lead.row
    if source.run.kind != "run":
        return ""
    named = "" if row["name"] == row["method"] else f" (“{row['name']}”)"
    among = f", one of the {len(source.results)} estimators below" if len(source.results) > 1 else ""
    return f"Computed by the method {row['method']}{named} on {row['paths']:,} paths{among}."


def _point(source: Source) -> str:
    first = source.groups[0]
    return sentences(
        f"This is the sweep's first point: {source.labels.label(0)}." if first.settings else "",
        f"This is the first of {len(first.rows):,} repeats." if len(first.rows) > 1 else "",
    )
