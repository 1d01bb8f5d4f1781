"""A stored `check`, for the terminal."""

from itertools import groupby
from typing import Any

from nestedscr.report import terminal
from nestedscr.report.terminal.options import print_options
from nestedscr.report.words.checks import severity, tally, title_of
from nestedscr.report.words.options import by_risk, tolerance_in_words
from nestedscr.report.words.text import MISSING, figure, fixed, percent, with_error
from nestedscr.store.stored import Row, StoredRun

_MEANINGS = {
    "immaterial": "immaterial: more than chance explains, but within the tolerance.",
    "inconclusive": "inconclusive: tails too heavy to decide; the tests of returns and leaks stand in.",
}


def check_json(run: StoredRun) -> dict[str, Any]:
    tables = [name for name in ("checks", "options") if run.has(f"{name}.parquet")]
    return {**run.figures("check"), **{name: run.table(name).to_pylist() for name in tables}}


def print_check(run: StoredRun, every_test: bool = False) -> None:
    figures, rows = run.figures("check"), run.table("checks").to_pylist()
    outcome = "passed" if figures["passed"] else "FAILED"
    terminal.title(run.name, f"the check {outcome}", run.config, "bold" if figures["passed"] else "bold red")
    terminal.line(
        f"{len(rows):,} tests on {figures['paths']:,} risk-neutral paths of {figures['years']} years"
    )
    terminal.line()
    measures = ["Deviation", "Standard error", "In errors", "Verdict"]
    if every_test:
        terminal.table(
            ["Test", "Year", *measures], (_cells(row, figures, [row]) for row in rows), left=(0, 5)
        )
    else:
        groups = [list(group) for _, group in groupby(rows, key=lambda row: row["test"])]
        cells = (_cells(min(group, key=severity), figures, group) for group in groups)
        terminal.table(["Test", "Worst year", *measures], cells, left=(0, 5))
    terminal.line()
    terminal.line(
        f"A test fails beyond both {figures['critical_score']:.1f} standard errors and "
        f"{percent(figures['tolerance'], None)} of the price or of the assets."
    )
    for verdict, meaning in _MEANINGS.items():
        if any(row["verdict"] == verdict for row in rows):
            terminal.line(meaning)
    if run.has("options.parquet"):
        for title, options in by_risk(run.table("options").to_pylist()).items():
            terminal.heading(f"{title}, as volatilities: {tally(options)}")
            print_options(options, len(options) if every_test else 0)
        terminal.line()
        terminal.line(tolerance_in_words(figures["option_tolerance"]))
    if values := figures.get("own_funds"):
        both = {
            way.capitalize(): with_error(values[way], values[f"{way}_error"])
            for way in ("direct", "indirect")
        }
        terminal.facts(both, f"Own funds today, on {figure(values['paths'])} paths")


def _cells(row: Row, figures: dict[str, Any], group: list[Row]) -> list[str]:
    # The error is shown on the scale of the deviation, which the two have in common with the score.
    error = abs(row["deviation"] / row["score"]) if row["score"] else None
    return [
        title_of(row["test"], figures),
        "all" if row["year"] is None else f"{row['year']:g}",
        f"{row['deviation']:+z.4%}",
        MISSING if error is None else percent(error, 4),
        fixed(row["score"], 1, signed=True),
        tally(group) if len(group) > 1 else row["verdict"],
    ]
