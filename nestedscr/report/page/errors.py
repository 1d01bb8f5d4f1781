"""Where the error of the SCR comes from."""

import math

from nestedscr.report.page.blocks import Blocks, Cell, PageTable, Paragraph, as_label
from nestedscr.report.page.source import Result, Source
from nestedscr.report.words.digits import Digits

MOST_METHODS = 12

_EXPLANATION = (
    "The standard error is the scatter that another seed would give. Independent parts add in squares, so "
    "the largest is the one worth more paths. The bias is the estimated excess over the true SCR: it is not "
    "taken off the SCR, but the interval allows for it."
)
_SOURCES = {
    "time_zero": "Own funds today",
    "own_funds": "Own funds today",
    "outer": "Outer scenarios",
    "inner": "Inner paths",
    "coefficients": "The proxy's coefficients",
    "validation": "The proxy's validation",
    "grouping": "The full book's correction",
    "rest": "Outer scenarios and inner paths",
}


def sources(source: Source) -> Blocks:
    known = [result for result in source.results[:MOST_METHODS] if result.row["standard_error"] is not None]
    if not known or not source.has_risk:
        return
    if len(source.results) == 1:
        yield _table(known[0], "Its parts")
        yield Paragraph(_EXPLANATION, "beside")
    else:
        yield Paragraph(_EXPLANATION)
        yield from (_table(result, result.row["name"]) for result in known)


def _parts(result: Result) -> dict[str, float]:
    details, total = result.details, result.row["standard_error"]
    if isinstance(errors := details.get("errors"), dict):
        return {name: size for name, size in errors.items() if isinstance(size, int | float)}
    if details.get("time_zero_path_deviation") is None or not details.get("time_zero"):
        return {}
    today = details["time_zero_path_deviation"] / math.sqrt(details["time_zero"])
    return {"time_zero": today, "rest": math.sqrt(max(total**2 - today**2, 0))}


def _table(result: Result, title: str) -> PageTable:
    row, parts = result.row, _parts(result)
    digits, total, bias = Digits.of_row(row), row["standard_error"], row["bias"]
    largest = max([total, abs(bias or 0), *parts.values()])

    def cell(size: float, strong: bool = False, signed: bool = False) -> Cell:
        share = abs(size) / largest if round(size, digits.places) else 0
        return Cell(digits(size, signed=signed), bar=share, strong=strong)

    rows: list[list[str | Cell]] = [
        [Cell(_SOURCES.get(name) or as_label(name), depth=1), cell(size)] for name, size in parts.items()
    ]
    rows.insert(0, [Cell("Standard error", strong=True), cell(total, strong=True)])
    rows.append([Cell("Bias", strong=True), "unknown" if bias is None else cell(bias, True, signed=True)])
    overlap = math.hypot(*parts.values()) > 1.001 * total > 0
    caption = "Some of these parts measure the same error, and count once." if overlap else ""
    return PageTable(title, ["Source", "Size"], rows, caption)
