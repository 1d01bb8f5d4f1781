"""The SCR, and its market and life modules. Diversification and what is absorbed are negative."""

from collections.abc import Sequence

import numpy as np

from nestedscr.capital import formula
from nestedscr.capital.losses import StressLoss
from nestedscr.capital.position import Position
from nestedscr.capital.record import charge_rows
from nestedscr.capital.templates.form import NO_FIGURE, Entry, Form, Row, figure_of, negative, total

_REASONS = {
    "not_offered": "the business does not offer this stress",
    "not_modelled": "it is not modelled, nor typed in",
}
_STRESS_COLUMNS = {
    20: "Assets before",
    30: "Liabilities before",
    40: "Assets after",
    50: "Liabilities after, net",
    60: "Net charge",
    70: "Liabilities after, gross",
    80: "Gross charge",
}


class ChargeForms:
    def __init__(self, position: Position) -> None:
        self._position, self._rows = position, charge_rows(position)

    def _charge(self, name: str) -> tuple[Entry, Entry]:
        """Net and gross. A risk that the business does not have is charged 0."""
        row = self._rows.get(name)
        if row is None or row["status"] == "not_applicable":
            return 0.0, 0.0
        reason = _REASONS.get(row["status"], NO_FIGURE)
        return (reason, reason) if row["charge"] is None else (row["charge"], row["gross"])

    def _diversification(self, name: str) -> tuple[Entry, Entry]:
        parts = [self._charge(child) for child in formula.CHILDREN[name]]
        net, gross = (
            total(whole, *(negative(part[side]) for part in parts if not isinstance(part[side], str)))
            for side, whole in enumerate(self._charge(name))
        )
        return net, gross

    def requirement(self) -> Form:
        def both(number: int, label: str, pair: tuple[Entry, Entry]) -> Row:
            return number, label, dict(zip((30, 40), pair, strict=True))

        def single(number: int, label: str, name: str, is_taken_off: bool = False) -> Row:
            entry = figure_of(self._position, name)
            return number, label, {100: negative(entry) if is_taken_off else entry}

        rows = [
            both(10, "Market risk", self._charge("market")),
            both(20, "Counterparty default risk", self._charge("default")),
            both(30, "Life underwriting risk", self._charge("life")),
            both(40, "Health underwriting risk", self._charge("health")),
            both(50, "Non-life underwriting risk", self._charge("non_life")),
            both(60, "Diversification", self._diversification("basic_scr")),
            both(70, "Intangible asset risk", self._charge("intangibles")),
            both(100, "Basic SCR", self._charge("basic_scr")),
            single(130, "Operational risk", "operational"),
            single(140, "Loss-absorbing capacity of technical provisions", "adjustment_provisions", True),
            single(150, "Loss-absorbing capacity of deferred taxes", "adjustment_tax", True),
            single(200, "SCR without capital add-on", "scr"),
            single(220, "SCR", "scr"),
            single(460, "Net future discretionary benefits", "discretionary_benefits"),
        ]
        return Form("S.25.01", "SCR by the standard formula", {30: "Net", 40: "Gross", 100: "Value"}, rows)

    def _branch(self, number: int, label: str, name: str) -> Row:
        pair = self._diversification(name) if label == "Diversification" else self._charge(name)
        return number, label, dict(zip((60, 80), pair, strict=True))

    def _stress(self, number: int, label: str, name: str) -> Row:
        typed, pair = self._position.measured.typed, self._charge(name)
        if name.startswith("equity") and "equity" in typed:
            pair = ("equity is typed in as a whole",) * 2
        return self._revalued(number, label, [name], pair)

    def _revalued(self, number: int, label: str, names: Sequence[str], charge: tuple[Entry, Entry]) -> Row:
        """Assets and liabilities are those of the whole business, before and after all these stresses."""
        figures, losses = self._position.figures, [self._position.measured.losses.get(name) for name in names]
        revalued = [loss for loss in losses if isinstance(loss, StressLoss)]
        assets, liabilities = figures["assets"], figures["best_estimate"]
        fall = sum(fund.asset_fall for loss in revalued for fund in loss.funds.values())
        net, gross = (liabilities - fall + sum((loss.value.mean for loss in revalued), np.zeros(2))).tolist()
        sheet: dict[int, Entry] = {20: assets, 30: liabilities, 40: assets - fall, 50: net, 70: gross}
        if not revalued and charge != (0.0, 0.0):
            sheet = dict.fromkeys(
                sheet, charge[0] if isinstance(charge[0], str) else "the charge is not a revaluation"
            )
        return number, label, dict(sorted((sheet | {60: charge[0], 80: charge[1]}).items()))

    def _currencies(self, number: int, label: str, direction: str) -> Row:
        """Of the currencies for which this direction is the chosen one."""
        names, losses = [], self._position.measured.losses
        for currency in formula.children("currency", losses):
            is_up = self._charge(f"{currency}.up") == self._charge(currency)
            names += [f"{currency}.{direction}"] if is_up == (direction == "up") else []
        net, gross = (total(*(self._charge(name)[side] for name in names)) for side in range(2))
        if "currency" in self._position.measured.typed:
            net = gross = "currency risk is typed in as a whole"
        elif isinstance(reason := self._charge("currency")[0], str):
            net = gross = reason
        return self._revalued(number, label, names, (net, gross))

    def market(self) -> Form:
        rows = [
            self._branch(100, "Interest rate risk", "interest"),
            self._stress(110, "Interest rates down", "interest_down"),
            self._stress(120, "Interest rates up", "interest_up"),
            self._branch(200, "Equity risk", "equity"),
            self._stress(210, "Type 1 equities", "equity_type_1"),
            self._stress(250, "Type 2 equities", "equity_type_2"),
            self._stress(
                291, "Qualifying infrastructure corporate equities", "equity_infrastructure_corporate"
            ),
            self._stress(292, "Qualifying infrastructure equities", "equity_infrastructure"),
            self._stress(300, "Property risk", "property"),
            self._branch(400, "Spread risk", "spread"),
            self._stress(410, "Bonds and loans", "spread"),
            self._branch(500, "Market risk concentrations", "concentration"),
            self._branch(600, "Currency risk", "currency"),
            self._currencies(610, "Foreign currencies rise", "up"),
            self._currencies(620, "Foreign currencies fall", "down"),
            self._branch(700, "Diversification", "market"),
            self._branch(800, "Total market risk", "market"),
        ]
        return Form("S.26.01", "Market risk", _STRESS_COLUMNS, rows)

    def life(self) -> Form:
        rows = [
            self._stress(100, "Mortality risk", "mortality"),
            self._stress(200, "Longevity risk", "longevity"),
            self._stress(300, "Disability and morbidity risk", "disability"),
            self._branch(400, "Lapse risk", "lapse"),
            self._stress(410, "Lapse rates up", "lapse_up"),
            self._stress(420, "Lapse rates down", "lapse_down"),
            self._stress(430, "Mass lapse", "lapse_mass"),
            self._stress(500, "Expense risk", "expense"),
            self._stress(600, "Revision risk", "revision"),
            self._stress(700, "Catastrophe risk", "catastrophe"),
            self._branch(800, "Diversification", "life"),
            self._branch(900, "Total life underwriting risk", "life"),
        ]
        return Form("S.26.03", "Life underwriting risk", _STRESS_COLUMNS, rows)
