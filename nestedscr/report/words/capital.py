"""What the terminal and the page both say of a solvency position."""

from collections.abc import Iterator, Mapping
from typing import Any

from nestedscr.report.words.digits import amount, ratio
from nestedscr.report.words.text import MISSING, duration

Position = Mapping[str, Any]

SHEET = ("assets", "best_estimate", "risk_margin", "own_funds", "scr")
LEFT_OPEN = ("risk_margin", "own_funds", "scr", "solvency_ratio")
"""The figures that are marked where a position is incomplete."""
INCOMPLETE = "* Incomplete: the business does not offer every stress that this figure needs."

_LABELS = {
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


def label(name: str) -> str:
    return _LABELS.get(name) or name.replace("_", " ").capitalize()


def sheet_figure(position: Position, name: str) -> tuple[str, str]:
    """A line of the balance sheet, marked where it is incomplete, and its error."""
    value, error = position[name], position[f"{name}_standard_error"]
    if value is None:
        return MISSING, ""
    mark = "* " if name in LEFT_OPEN and not position["complete"] else ""
    if name == "solvency_ratio":
        return mark + ratio(value, error), ratio(error, error) if (error or 0) >= 5e-4 else ""
    text, error_text = amount(value, error)
    return mark + text, error_text


def shown_children(position: Position, name: str) -> list[str]:
    """The branches of the tree under a charge. One that has no figure has none."""
    charges = position["charges"]
    modelled = (child for child, row in charges.items() if row["status"] != "not_modelled")
    children = [child for child in modelled if charges[child]["parent"] == name]
    return [] if charges[name]["charge"] is None else children


def notes(capital: Mapping[str, Any]) -> Iterator[str]:
    """What a reader of the figures must know, a sentence or two at a time."""
    positions = capital["positions"]
    if not all(one["complete"] for one in positions):
        yield INCOMPLETE
    methods = dict.fromkeys(_METHODS[one["risk_margin_method"]] for one in positions)
    yield (f"Own funds are assets less best estimate and risk margin, which is {' or '.join(methods)}.")
    if any(one["risk_margin"] == one["unhedgeable_scr"] == 0 and one["complete"] for one in positions):
        yield "A risk margin of 0 means that the business bears no risk but market risk, which can be hedged."
    for rules, source in capital["sources"].items():
        changed = dict.fromkeys(
            name for one in positions if str(one["rules"]) == rules for name in one["overridden"]
        )
        yield source + (f" Overridden: {', '.join(changed)}." if changed else "")
    yield f"The stresses took {capital['paths']:,} paths in {duration(capital['seconds'])}."
