"""What the terminal and the page both say of a solvency position."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from nestedscr.report.words.allocation import scr_digits
from nestedscr.report.words.digits import amount, ratio
from nestedscr.report.words.text import MISSING, duration

PositionRecord = Mapping[str, Any]

_SHEET = (
    *("assets", "other_assets", "deferred_tax_assets"),
    *("best_estimate", "discretionary_benefits", "risk_margin"),
    *("deferred_tax_liabilities", "other_liabilities", "excess_of_assets", "beyond_excess"),
    *("basic_own_funds", "own_funds"),
    *("eligible_restricted_tier_1", "eligible_tier_2", "eligible_tier_3"),
    *("scr", "solvency_ratio", "mcr", "mcr_ratio"),
)
_ALWAYS_SHOWN = ("assets", "best_estimate", "risk_margin", "own_funds", "scr", "solvency_ratio")
COMPARED = ("best_estimate", "risk_margin", "own_funds", "scr", "solvency_ratio", "mcr", "mcr_ratio")
"""The figures by which two positions are compared."""
MAIN_FIGURES = ("own_funds", "scr", "solvency_ratio", "mcr", "mcr_ratio")
_NEED_EVERY_STRESS = ("risk_margin", *MAIN_FIGURES)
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
    "adjustment_provisions": "Less what bonuses absorb",
    "simulated": "Simulated risks",
    "equity_type_1": "Type 1",
    "equity_type_2": "Type 2",
    "equity_infrastructure": "Infrastructure",
    "equity_infrastructure_corporate": "Infrastructure corporate",
    "default_type_1": "Banks and reinsurers",
    "default_type_2": "Receivables",
    "non_life": "Non-life",
    "mcr": "MCR",
    "mcr_ratio": "MCR ratio",
    "discretionary_benefits": "of which discretionary",
    "beyond_excess": "plus subordinated debt, less payouts",
    "eligible_restricted_tier_1": "of which restricted tier 1",
    "eligible_tier_2": "of which tier 2",
    "eligible_tier_3": "of which tier 3",
    "standard_formula": "Standard formula",
    "partial_internal_model": "Partial internal model",
}
_METHODS = {
    "run_off": "by each risk's own run-off",
    "projection": "by projection of the best estimate",
    "duration": "by the duration shortcut",
    "duration_whole_scr": "by the duration shortcut on the whole SCR, market risk included",
}


def label(name: str) -> str:
    if name.startswith("currency."):
        _, currency, *direction = name.split(".")
        return " ".join([currency.upper(), *direction])
    return _LABELS.get(name) or name.replace("_", " ").capitalize()


def sheet_names(positions: Sequence[PositionRecord]) -> list[str]:
    """The lines of the balance sheet that say something. Runs of the first release have fewer."""
    is_limited = any(one.get("basic_own_funds") not in (None, one["own_funds"]) for one in positions)
    has_more = any(map(_beyond_excess, positions))
    is_shown = dict.fromkeys(_ALWAYS_SHOWN, True)
    is_shown |= {"basic_own_funds": is_limited, "excess_of_assets": has_more, "beyond_excess": has_more}
    return [name for name in _SHEET if is_shown.get(name, any(one.get(name) for one in positions))]


def _beyond_excess(position: PositionRecord) -> float:
    """Subordinated debt, less foreseeable dividends and own shares. It leads on to basic own funds."""
    basic, excess = position.get("basic_own_funds"), position.get("excess_of_assets")
    if basic is None or excess is None or math.isclose(basic, excess):
        return 0.0
    # The amounts were typed, so any further digits are the subtraction's rounding.
    return float(f"{basic - excess:.10g}")


def by_approach(positions: Sequence[PositionRecord]) -> Iterator[list[PositionRecord]]:
    """The standard formula's positions under each rule set, and then the partial internal model's."""
    for approach in dict.fromkeys(one["approach"] for one in positions):
        yield [one for one in positions if one["approach"] == approach]


def status_in_words(charge: Mapping[str, Any]) -> str:
    return str(charge["status"]).replace("_", " ")


def origin(charge: Mapping[str, Any]) -> str:
    """Where a charge comes from, if that is not the formula."""
    is_given = charge["status"] in ("typed_in", "simulated") and charge["charge"] is not None
    return status_in_words(charge) if is_given else ""


def has_gross(positions: Sequence[PositionRecord]) -> bool:
    """Whether discretionary benefits absorb anything, so that the charges differ gross and net."""
    return any(one.get("discretionary_benefits") for one in positions)


def stand_alone(
    positions: Sequence[PositionRecord], allocation: Mapping[str, Any] | None
) -> dict[str | None, str]:
    """The internal model's SCR of each risk by itself, by the branch of the tree that is nearest to it."""
    branches = {risk: branch for one in positions for risk, branch in one.get("simulated_risks", {}).items()}
    found: dict[str | None, list[str]] = {}
    if allocation is None:
        return {}
    for risk, row in allocation["risks"].items():
        if risk in branches:
            figure = scr_digits(allocation)(row["stand_alone"])
            found.setdefault(branches[risk], []).append(f"{risk} {figure}")
    return {branch: "; ".join(texts) for branch, texts in found.items()}


def sheet_figure(position: PositionRecord, name: str) -> tuple[str, str]:
    """A line of the balance sheet, marked where it is incomplete, and its error."""
    if name == "beyond_excess":
        return amount(_beyond_excess(position), 0.0)
    value, error = position.get(name), position.get(f"{name}_standard_error")
    if value is None:
        return MISSING, ""
    mark = "* " if name in _NEED_EVERY_STRESS and not position.get("complete", True) else ""
    if name.endswith("_ratio"):
        return mark + ratio(value, error), ratio(error, error) if (error or 0) >= 5e-4 else ""
    text, error_text = amount(value, error)
    return mark + text, error_text


def shown_charge(position: PositionRecord, name: str) -> Mapping[str, Any]:
    """A row of the tree, such that the gross column and the net one each add up to the SCR.

    The stored gross SCR is before both adjustments. And net charges have taken off what bonuses absorb, so
    their adjustment is only what the law's limits change in that, which is mostly nothing.
    """
    charges = position["charges"]
    row = charges[name]
    if row["charge"] is None or not has_gross([position]):
        return dict(row)
    if name == "scr":
        return {**row, "gross": row["charge"], "gross_standard_error": row["standard_error"]}
    if name == "adjustment_provisions":
        rest = row["charge"] - (charges["basic_scr"]["gross"] - charges["basic_scr"]["charge"])
        return {**row, "charge": rest, "standard_error": row["standard_error"] if rest else 0.0}
    return dict(row)


def shown_children(position: PositionRecord, name: str) -> list[str]:
    """The branches of the tree under a charge. One that has no figure has none."""
    charges = position["charges"]
    below = [child for child, row in charges.items() if row["parent"] == name]
    if name == "equity" and len(below) == 1:
        return []
    if name == "currency" and len(below) == 1:
        return shown_children(position, below[0])
    is_idle = {
        "adjustment_provisions": not has_gross([position]),
        "intangibles": charges.get("intangibles", {}).get("charge") is None,
    }
    children = [one for one in below if charges[one]["status"] != "not_modelled" and not is_idle.get(one)]
    return [] if charges[name]["charge"] is None else children


def notes(capital: Mapping[str, Any]) -> Iterator[str]:
    """What a reader of the figures must know, a sentence or two at a time."""
    positions = capital["positions"]
    if not all(one["complete"] for one in positions):
        yield INCOMPLETE
    methods = dict.fromkeys(_METHODS[one["risk_margin_method"]] for one in positions)
    yield f"The risk margin is {' or '.join(methods)}."
    if has_gross(positions):
        yield (
            "A gross charge holds the value of future bonuses fixed, and a net one lets them react. So "
            "net charges have already taken off what bonuses absorb."
        )
    if unnamed := positions[0].get("holdings_without_issuer"):
        yield f"Holdings of {amount(unnamed, None)[0]} name no `issuer`, and bear no concentration charge."
    if cash := positions[0].get("cash_at_unnamed_banks"):
        yield f"Cash of {amount(cash, None)[0]} names no `issuer`, and is taken to be spread over many banks."
    if "mcr" in positions[0] and positions[0]["mcr_absolute_floor"] is None:
        yield "The MCR has no absolute floor here: give `currency: EUR` and `unit`, or `mcr_absolute_floor`."
    if capital.get("assumed_currency"):
        yield (
            "The config names no `currency`, so the MCR's absolute floor takes the amounts to be in euros. "
            "If they are not, give `currency` and `mcr_absolute_floor`."
        )
    if any(one["risk_margin"] == one["unhedgeable_scr"] == 0 and one["complete"] for one in positions):
        yield "A risk margin of 0 means that the business bears no risk but market risk, which can be hedged."
    for rules, source in capital["sources"].items():
        changed = dict.fromkeys(
            name for one in positions if str(one["rules"]) == rules for name in one["overridden"]
        )
        yield source + (f" Overridden: {', '.join(changed)}." if changed else "")
    yield f"The stresses took {capital['paths']:,} paths in {duration(capital['seconds'])}."
