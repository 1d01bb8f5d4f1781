"""The solvency position in the terminal: the tree of charges, then the balance sheet."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from nestedscr.report import terminal
from nestedscr.report.capital_words import (
    LEFT_OPEN,
    SHEET,
    Position,
    label,
    notes,
    shown_children,
)
from nestedscr.report.text import MISSING, decimals, fixed, percent

_SWEPT = ("risk_margin", "own_funds", "scr", "scr_standard_error")
_WIDTH = 100


def print_capital(capital: Mapping[str, Any]) -> None:
    """`capital` is the content of a run's capital.json."""
    positions = capital["positions"]
    if any(position.get("point_label") for position in positions):
        _print_sweep(positions)
    else:
        _print_trees(positions)
    terminal.line()
    for note in notes(capital):
        for line in textwrap.wrap(note, _WIDTH):
            terminal.line(line)


def _print_trees(positions: Sequence[Position]) -> None:
    places = _places(positions)
    for approach in dict.fromkeys(position["approach"] for position in positions):
        columns = [position for position in positions if position["approach"] == approach]
        estimator = columns[0]["estimator"]
        terminal.heading(label(approach) + (f", with the SCR of {estimator}" if estimator else ""))
        headers = [header for position in columns for header in (f"{position['rules']} rules", "Std error")]
        # The life charges of the partial internal model are those just shown.
        tree = _tree_rows(columns, places, closed=("life",) if estimator else ())
        terminal.table(["", *headers, ""], list(tree), left=(0, len(headers) + 1))
    terminal.heading("Balance sheet")
    headers = [f"{'Internal' if one['estimator'] else 'Standard'} {one['rules']}" for one in positions]
    terminal.table(["", *headers], list(_sheet_rows(positions, places)))


def _places(positions: Sequence[Position]) -> int:
    """Enough for two digits of the largest charge's error, and for five of the charge; at least units."""
    charges = [row for one in positions for row in one["charges"].values() if row["charge"]]
    if not charges:
        return decimals(None, positions[0]["assets"])
    largest = max(charges, key=lambda row: row["charge"])
    most = decimals(None, largest["charge"])
    return min(max(decimals(largest["standard_error"], largest["charge"]), most - 1, 0), most)


def _tree_rows(columns: Sequence[Position], places: int, closed: tuple[str, ...]) -> Iterator[list[str]]:

    def rows(name: str, branch: str, trunk: str) -> Iterator[list[str]]:
        found = [position["charges"][name] for position in columns]
        cells = [cell for row in found for cell in _cells(row, places)]
        yield [branch + label(name), *cells, _remark(found, places)]
        children = [] if name in closed else shown_children(columns[0], name)
        for child in children:
            is_last = child == children[-1]
            yield from rows(
                child, trunk + ("`- " if is_last else "|- "), trunk + ("   " if is_last else "|  ")
            )

    return rows("scr", "", "")


def _cells(row: Mapping[str, Any], places: int) -> tuple[str, str]:
    if row["charge"] is None:
        return row["status"].replace("_", " "), ""
    error = "" if row["status"] == "typed_in" else fixed(row["standard_error"], places)
    return fixed(row["charge"], places), error


def _remark(found: Sequence[Mapping[str, Any]], places: int) -> str:
    """Where the rule sets differ, a figure for each."""

    def each(texts: Iterable[str]) -> str:
        return " / ".join(dict.fromkeys(texts))

    first = found[0]
    words = [first["status"].replace("_", " ")] if first["status"] in ("typed_in", "simulated") else []
    if first["policies"] is not None:
        hit = each(f"{row['policies_hit']:,}" for row in found)
        words.append(f"on {hit} of {first['policies']:,} policies")
    gains = [max(round(-(row["loss"] or 0.0), places), 0) for row in found]
    if any(gains):
        words.append(f"gains {each(fixed(gain, places) for gain in gains)}")
    return ", ".join(words)


def _sheet_rows(positions: Sequence[Position], places: int) -> Iterator[list[str]]:
    for name in SHEET:
        yield [label(name), *(_marked(fixed(one[name], places), one, name) for one in positions)]
    yield ["Solvency ratio", *(_ratio(one) for one in positions)]
    yield ["Std error, own funds", *(fixed(one["own_funds_standard_error"], places) for one in positions)]
    yield ["Std error, ratio", *(percent(one["solvency_ratio_standard_error"], 2) for one in positions)]


def _marked(text: str, position: Position, name: str) -> str:
    return f"* {text}" if name in LEFT_OPEN and not position["complete"] and text != MISSING else text


def _ratio(position: Position) -> str:
    return _marked(percent(position["solvency_ratio"]), position, "solvency_ratio")


def _print_sweep(positions: Sequence[Position]) -> None:
    places = _places(positions)
    terminal.heading("Solvency position")
    terminal.table(
        ["Point", "Rules", "Approach", "Risk margin", "Own funds", "SCR", "Std error", "Ratio"],
        [
            [
                one["point_label"] or "(base)",
                str(one["rules"]),
                "internal" if one["estimator"] else "standard",
                *(_marked(fixed(one[name], places), one, name) for name in _SWEPT),
                _ratio(one),
            ]
            for one in positions
        ],
        left=(0, 1, 2),
    )
