"""The figures that a run leads with, which are those that the company would publish, and what they cover."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from nestedscr.report.words.capital import PositionRecord, label, sheet_figure
from nestedscr.report.words.digits import Digits, amount
from nestedscr.report.words.text import interval_label
from nestedscr.store.repeats import Group
from nestedscr.store.stored import Row, StoredRun

_FIRST_RISKS = ("rates", "equity")
"""Those of a stored run that does not describe its own."""
_SOURCES = {"revalued": "by the standard formula", "typed_in": "as typed in"}
_MODULES = ("scr", "basic_scr", "market", "life")
"""The risks that a position covers are the branches directly under these."""
_ADJUSTMENTS = ("tax_adjustment", "adjustment_provisions")


@dataclass(frozen=True)
class Headline:
    """Of the first sweep point and the first repeat."""

    config: Mapping[str, Any]
    row: Row
    """The leading estimator's result: the first, unless the `capital` section names another."""
    positions: Sequence[PositionRecord]
    """Every approach under every rule set; none without `capital`."""
    beyond_capital: Sequence[str]
    """What the `capital` section does not model."""
    simulated_risks: Sequence[str]
    """By their names in the market."""
    idle_risks: Collection[str]
    """Those of the market that the business does not depend on."""

    @classmethod
    def of(cls, run: StoredRun, groups: Sequence[Group]) -> "Headline":
        capital = run.figures("capital") if run.has("capital.json") else {}
        positions = [one for one in capital.get("positions", ()) if one.get("point", 0) == 0]
        names = [one["estimator"] for one in positions]
        rows = [group.rows[0] for group in groups if group.point == 0]
        row = next((row for row in rows if row["name"] in names), rows[0])
        drivers = run.figures("drivers") if run.has("drivers.json") else [{"risk": r} for r in _FIRST_RISKS]
        idle = {one["risk"] for one in drivers if one.get("idle")}
        risks = list(dict.fromkeys(one["risk"] for one in drivers if one["risk"] not in idle))
        return cls(run.config, row, positions, capital.get("not_modelled", ()), risks, idle)

    @property
    def position(self) -> PositionRecord | None:
        return _published(self.positions)

    @property
    def risk_charges(self) -> dict[str, Row]:
        """The position's charges for single risks, with the simulated SCR as one. None without `capital`."""
        charges = self.position["charges"] if self.position else {}
        return {
            name: row
            for name, row in charges.items()
            if row["parent"] in _MODULES and name not in _MODULES + _ADJUSTMENTS and row["charge"] is not None
        }

    @property
    def covers(self) -> dict[str, list[str]]:
        """The risks, by how their capital was found."""
        simulated = (self.position or {}).get("simulated_risks", self.simulated_risks)
        simulated = [risk for risk in simulated if risk not in self.idle_risks]
        found = {"by simulation": simulated} if simulated else {}
        for name, row in self.risk_charges.items():
            if row["status"] != "simulated":
                source = _SOURCES.get(row["status"], _SOURCES["revalued"])
                found.setdefault(source, []).append(label(name).lower())
        return found

    @property
    def not_modelled(self) -> list[str]:
        if self.position is None:
            has_more = any(risk not in _FIRST_RISKS for risk in self.simulated_risks)
            examples = "" if has_more else " (such as life, spread, property and operational risk)"
            return [f"every other risk{examples}", "the risk margin", "tax"]
        charges = self.position["charges"]
        lacking = [
            f"{label(name).lower()} risk (the business does not offer its stress)"
            for name, row in charges.items()
            if row["status"] == "not_offered" and row["parent"] in _MODULES and name not in _MODULES
        ]
        return [*lacking, *self.beyond_capital]

    def scope(self) -> dict[str, str]:
        """What must be read with the figures."""
        covers = "; ".join(f"{', '.join(names)} {source}" for source, names in self.covers.items())
        return {"Covers": covers or "no risk", "Not modelled": ", ".join(self.not_modelled)}

    def basis(self) -> str:
        """How the position was reached, with anything in it that is the user's own figure."""
        position = self.position
        assert position is not None
        row = position["charges"]["tax_adjustment"]
        tax = row["charge"] if row["status"] == "typed_in" else None
        remarks = [
            f"{label(position['approach']).lower()}, {position['rules']} rules",
            "which are not in force at the valuation date" if position.get("in_force") is False else "",
            "with overridden parameters" if position["overridden"] else "",
            f"less {amount(tax, None)[0]} for deferred taxes as typed in" if tax else "",
        ]
        return ", ".join(filter(None, remarks))

    def other_ratios(self) -> str:
        return "; ".join(
            f"{sheet_figure(one, 'solvency_ratio')[0]} by the {one['rules']} {label(one['approach']).lower()}"
            for one in self.positions
            if one is not self.position and one["solvency_ratio"] is not None
        )

    def best_estimate(self, split: Mapping[str, Row], assets: float | None) -> list[tuple[str, str, str]]:
        """Its parts with their errors, and last the one total that agrees with the own funds shown.

        The parts are valued on paths of their own, so a line for the sampling difference leads to the total.
        Runs of the first release without `capital` did not store their assets, and show the parts' sum.
        """
        total = split["total"]
        # A product names every kind of flow that it could have, and most books lack some.
        parts = {name: one for name, one in split.items() if name != "total" and one["value"]}
        digits = Digits.of(total["standard_error"], total["value"])
        lines = [(name, digits(one["value"]), digits(one["standard_error"])) for name, one in parts.items()]
        if self.position is not None:
            value, shown = self.position["best_estimate"], sheet_figure(self.position, "best_estimate")
        elif assets is not None:
            value = assets - self.row["own_funds"]
            shown = Digits.of_row(self.row)(value), ""
        else:
            return [*lines, ("total", digits(total["value"]), digits(total["standard_error"]))]
        difference = ("sampling difference", digits(value - total["value"], signed=True), "")
        return [*lines, difference, ("total", *shown)]

    def as_json(self) -> dict[str, Any]:
        position = self.position or {}
        row = position_row(position) if position else self.row
        return {
            **{key: self.config.get(key) for key in ("valuation_date", "currency", "unit")},
            "estimator": self.row["name"],
            "rules": position.get("rules"),
            **{key: row[key] for key in ("scr", "standard_error", "ci_low", "ci_high")},
            **{key: row[key] for key in ("own_funds", "solvency_ratio")},
            "complete": position.get("complete", True),
            "covers": [name for names in self.covers.values() for name in names],
            "not_modelled": self.not_modelled,
        }


def _published(positions: Sequence[PositionRecord]) -> PositionRecord | None:
    """The partial internal model under the rules in force, or else under the config's first."""
    internal = [one for one in positions if one["estimator"]]
    return next((one for one in internal if one.get("in_force")), internal[0] if internal else None)


def position_row(position: PositionRecord) -> Row:
    """Under the names of an estimator's result. Runs of the first release have no interval."""
    return {
        **{key: position[key] for key in ("scr", "own_funds", "solvency_ratio", "complete")},
        "standard_error": position["scr_standard_error"],
        "ci_low": position.get("scr_low"),
        "ci_high": position.get("scr_high"),
    }


def position_groups(run: StoredRun, groups: Sequence[Group]) -> list[Group]:
    """The published position at each point of a sweep; empty unless every point has one."""
    by_point: dict[int, list[PositionRecord]] = {}
    for one in run.figures("capital")["positions"] if run.has("capital.json") else ():
        by_point.setdefault(one.get("point", 0), []).append(one)
    found = []
    for point, group in {group.point: group for group in groups}.items():
        if (position := _published(by_point.get(point, ()))) is None:
            return []
        found.append(replace(group, name="position", rows=[position_row(position)]))
    return found


def position_interval(position: PositionRecord, confidence: float) -> tuple[str, str] | None:
    """The label and the ends of the interval for the position's SCR, if it has one."""
    row = position_row(position)
    if row["ci_low"] is None:
        return None
    digits = Digits(min(Digits.of_row(row).places, Digits.of(0, row["scr"]).places))
    return interval_label(confidence), digits.interval(row)
