"""The solvency position in the terminal: the tree of charges, then the balance sheet."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from nestedscr.report import terminal
from nestedscr.report.words.capital import (
    COMPARED,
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
    status_in_words,
)
from nestedscr.report.words.digits import amount
from nestedscr.report.words.labels import shortened
from nestedscr.report.words.text import MISSING

_AMOUNT = re.compile(r"[-+* \d,]*\d((?:\.\d+)?)")


def print_capital(capital: Mapping[str, Any]) -> None:
    """`capital` is the content of a run's capital.json."""
    positions = capital["positions"]
    if any(position.get("point_label") for position in positions):
        _print_sweep(positions)
    else:
        _print_trees(positions)
    terminal.line()
    for note in notes(capital):
        terminal.prose(note)


def _print_trees(positions: Sequence[PositionRecord]) -> None:
    for columns in by_approach(positions):
        approach, estimator = columns[0]["approach"], columns[0]["estimator"]
        terminal.heading(label(approach) + (f", with the SCR of {estimator}" if estimator else ""))
        is_gross = has_gross(columns)
        titles = ("{} gross", "net", "Std error") if is_gross else ("{} rules", "Std error")
        headers = [title.format(position["rules"]) for position in columns for title in titles]
        # Unless it simulates further risks, the internal model has the life charges that were just shown.
        closed = ("life",) if "interest_and_equity" in columns[0]["charges"] else ()
        tree = _tree_rows(columns, closed, is_gross)
        terminal.table(["", *headers, ""], aligned(tree), left=(0, len(headers) + 1))
    terminal.heading("Balance sheet")
    headers = [f"{'Internal' if one['estimator'] else 'Standard'} {one['rules']}" for one in positions]
    terminal.table(["", *headers], aligned(_sheet_rows(positions)))
    if adjusted := [one for one in positions if one.get("without_volatility_adjustment")]:
        terminal.heading("Standard formula without the volatility adjustment")
        headers = [f"{one['rules']}, without {1e4 * one['volatility_adjustment']:.0f} bp" for one in adjusted]
        rows = (
            [label(name), *(sheet_figure(one["without_volatility_adjustment"], name)[0] for one in adjusted)]
            for name in COMPARED
        )
        terminal.table(["", *headers], aligned(rows))


def _tree_rows(
    columns: Sequence[PositionRecord], closed: tuple[str, ...], is_gross: bool
) -> Iterator[list[str]]:

    def rows(name: str, branch: str, trunk: str) -> Iterator[list[str]]:
        found = [shown_charge(position, name) for position in columns]
        cells = [cell for row in found for cell in _cells(row, is_gross)]
        yield [branch + label(name), *cells, _remark(found)]
        children = [] if name in closed else shown_children(columns[0], name)
        for child in children:
            is_last = child == children[-1]
            yield from rows(
                child, trunk + ("`- " if is_last else "|- "), trunk + ("   " if is_last else "|  ")
            )

    return rows("scr", "", "")


def _cells(row: Mapping[str, Any], is_gross: bool) -> tuple[str, ...]:
    if row["charge"] is None:
        return *[""] * is_gross, status_in_words(row), ""
    gross = amount(row["gross"], row["gross_standard_error"])[:1] if is_gross else ()
    return *gross, *amount(row["charge"], row["standard_error"])


def _remark(found: Sequence[Mapping[str, Any]]) -> str:
    """Where the rule sets differ, a figure for each."""

    def each(texts: Iterable[str]) -> str:
        return " / ".join(dict.fromkeys(texts))

    first = found[0]
    words = [origin(first)]
    if first["policies"] is not None:
        hit = each(f"{row['policies_hit']:,}" for row in found)
        words.append(f"on {hit} of {first['policies']:,} model points")
    gains = [amount(max(-(row["loss"] or 0.0), 0.0), row["loss_standard_error"])[0] for row in found]
    if any(gain.strip("0.") for gain in gains):
        words.append(f"gains {each(gains)}")
    return ", ".join(filter(None, words))


def _sheet_rows(positions: Sequence[PositionRecord]) -> Iterator[list[str]]:
    for name in sheet_names(positions):
        yield [label(name), *(sheet_figure(one, name)[0] for one in positions)]
    for name, words in (("own_funds", "own funds"), ("solvency_ratio", "ratio")):
        yield [f"Std error, {words}", *(sheet_figure(one, name)[1] or MISSING for one in positions)]


def _print_sweep(positions: Sequence[PositionRecord]) -> None:
    labels = shortened(one["point_label"] for one in positions)
    rows = (
        [
            labels[one["point_label"]] or "(base)",
            str(one["rules"]),
            "internal" if one["estimator"] else "standard",
            *(sheet_figure(one, name)[0] for name in ("risk_margin", "own_funds")),
            *sheet_figure(one, "scr"),
            sheet_figure(one, "solvency_ratio")[0],
        ]
        for one in positions
    )
    terminal.heading("Solvency position by approach and rule set")
    headers = ["Point", "Rules", "Approach", "Risk margin", "Own funds", "SCR", "Std error", "Ratio"]
    terminal.table(headers, aligned(rows, labels=3), left=(0, 1, 2))


def aligned(rows: Iterable[list[str]], labels: int = 1) -> list[list[str]]:
    """Each amount has the digits of its own error, so the columns are padded to line up their points."""
    columns = [list(column) for column in zip(*rows, strict=True)]
    for column in columns[labels:]:
        tails = {at: len(found[1]) for at, cell in enumerate(column) if (found := _AMOUNT.fullmatch(cell))}
        longest = max(tails.values(), default=0)
        for at, tail in tails.items():
            column[at] += " " * (longest - tail)
    return [list(row) for row in zip(*columns, strict=True)]
