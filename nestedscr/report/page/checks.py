"""The page of `check`."""

from typing import Any

from nestedscr.report.page.blocks import Blocks, Cell, PageTable, Paragraph, Tile, Tiles
from nestedscr.report.page.charts import BLUE, GREY, PALE, RUST, Axis, Chart, Mark
from nestedscr.report.page.notices import notices
from nestedscr.report.page.source import Source
from nestedscr.report.words.checks import WORST_FIRST, severity, tally, title_of
from nestedscr.report.words.digits import Digits
from nestedscr.report.words.text import fixed, percent
from nestedscr.store.stored import Row


def _tests(source: Source) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for row in source.run.table("checks").to_pylist():
        found.setdefault(title_of(row["test"], source.run.figures("check")), []).append(row)
    return found


def verdict(source: Source) -> Blocks:
    figures, tests = source.run.figures("check"), _tests(source)
    every = [row for rows in tests.values() for row in rows]
    options = source.run.table("options").to_pylist() if source.run.has("options.parquet") else []
    tiles = [
        Tile("The check", "Passed" if figures["passed"] else "Failed", tally(every + options)),
        Tile(
            "Tests", f"{len(every + options):,}", f"on {figures['paths']:,} paths of {figures['years']} years"
        ),
    ]
    for way in ("direct", "indirect") if (values := figures.get("own_funds")) else ():
        digits = Digits.of(error := values[f"{way}_error"], values[way])
        tiles.append(Tile(f"Own funds, {way}", digits(values[way]), f"standard error {digits(error)}"))
    yield Tiles(tiles)
    yield Paragraph(
        "The check asks whether the model makes or loses money that it should not. A test fails when it is "
        f"off by more than both {figures['critical_score']:.1f} standard errors and "
        f"{percent(figures['tolerance'], None)} of the price or of the assets.",
        "lead",
    )
    yield from notices(source)
    headers = ["Test", "Worst year", "Deviation", "In standard errors", "Verdicts"]
    caption = "Immaterial: beyond chance, but within the tolerance. Inconclusive: tails too heavy to decide."
    yield PageTable("", headers, [_worst(title, rows) for title, rows in tests.items()], caption, (0, 4))


def _worst(title: str, rows: list[Row]) -> list[str | Cell]:
    row = min(rows, key=severity)
    return [
        title,
        "all" if row["year"] is None else f"{row['year']:g}",
        f"{row['deviation']:+z.4%}",
        fixed(row["score"], 1, signed=True),
        Cell(tally(rows), strong=row["verdict"] == "fail"),
    ]


def by_year(source: Source) -> Blocks:
    figures = source.run.figures("check")
    for title, rows in _tests(source).items():
        dated = [row for row in rows if row["year"] is not None]
        # A test without sampling error that passes is off by rounding alone.
        if dated[1:] and any(row["score"] is not None or row["verdict"] != "pass" for row in dated):
            yield _chart(title, dated, figures)


def _chart(title: str, rows: list[Row], figures: dict[str, Any]) -> Chart:
    critical, years = figures["critical_score"], [row["year"] for row in rows]
    chance = [critical * abs(row["deviation"] / row["score"]) if row["score"] else 0.0 for row in rows]
    marks = [
        Mark("band", "Within chance", years, colour=PALE, low=[-size for size in chance], high=chance),
        Mark("across", "", y=[0], colour=GREY),
    ]
    for name, colour in zip(WORST_FIRST, (RUST, "#a87a00", GREY, BLUE), strict=True):
        if kept := [row for row in rows if row["verdict"] == name]:
            x, y = [row["year"] for row in kept], [row["deviation"] for row in kept]
            marks.append(Mark("points", name.capitalize(), x, y, colour))
    return Chart(title, Axis("Year", "whole"), Axis("Deviation", "percent"), marks)
