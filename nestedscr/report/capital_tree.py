"""The solvency position in the terminal: the tree of charges, then the balance sheet."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from nestedscr.report import terminal
from nestedscr.report.text import MISSING, decimals, duration, fixed, percent

Position = Mapping[str, Any]

LABELS = {
    "scr": "SCR",
    "basic_scr": "Basic SCR",
    "interest_and_equity": "Interest and equity",
    "interest_up": "Rates up",
    "interest_down": "Rates down",
    "lapse_up": "Lapses up",
    "lapse_down": "Lapses down",
    "lapse_mass": "Mass lapse",
    "default": "Counterparty default",
    "tax_adjustment": "Less deferred taxes",
    "standard_formula": "Standard formula",
    "partial_internal_model": "Partial internal model",
}
_METHODS = {
    "projection": "by projection of the best estimate",
    "duration": "by the duration shortcut",
    "duration_whole_scr": "by the duration shortcut on the whole SCR, market risk included",
}
_SHEET = ("assets", "best_estimate", "risk_margin", "own_funds", "scr")
_LEFT_OPEN = ("risk_margin", "own_funds", "scr", "solvency_ratio")
_SWEPT = ("risk_margin", "own_funds", "scr", "scr_standard_error")
_WIDTH = 100


def label(name: str) -> str:
    return LABELS.get(name) or name.replace("_", " ").capitalize()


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
    charges = columns[0]["charges"]

    def rows(name: str, branch: str, trunk: str) -> Iterator[list[str]]:
        found = [position["charges"][name] for position in columns]
        cells = [cell for row in found for cell in _cells(row, places)]
        yield [branch + label(name), *cells, _remark(found, places)]
        if name in closed or found[0]["charge"] is None:
            return
        children = [
            child
            for child, row in charges.items()
            if row["parent"] == name and row["status"] != "not_modelled"
        ]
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
    for name in _SHEET:
        yield [label(name), *(_marked(fixed(one[name], places), one, name) for one in positions)]
    yield ["Solvency ratio", *(_ratio(one) for one in positions)]
    yield ["Std error, own funds", *(fixed(one["own_funds_standard_error"], places) for one in positions)]
    yield ["Std error, ratio", *(percent(one["solvency_ratio_standard_error"], 2) for one in positions)]


def _marked(text: str, position: Position, name: str) -> str:
    return f"* {text}" if name in _LEFT_OPEN and not position["complete"] and text != MISSING else text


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


def notes(capital: Mapping[str, Any]) -> Iterator[str]:
    """What a reader of the figures must know, a sentence or two at a time."""
    positions = capital["positions"]
    if not all(one["complete"] for one in positions):
        yield "* Incomplete: the business does not offer every stress that this figure needs."
    methods = dict.fromkeys(_METHODS[one["risk_margin_method"]] for one in positions)
    yield (
        f"Own funds here are assets less best estimate and risk margin, which is {' or '.join(methods)}. "
        "An estimator's own result has no risk margin, life risk or operational risk."
    )
    if any(one["risk_margin"] == one["unhedgeable_scr"] == 0 and one["complete"] for one in positions):
        yield "A risk margin of 0 means that the business bears no risk but market risk, which can be hedged."
    yield f"Not modelled: {', '.join(capital['not_modelled'])}."
    for rules, source in capital["sources"].items():
        changed = dict.fromkeys(
            name for one in positions if str(one["rules"]) == rules for name in one["overridden"]
        )
        yield source + (f" Overridden: {', '.join(changed)}." if changed else "")
    yield f"The stresses took {capital['paths']:,} paths in {duration(capital['seconds'])}."
