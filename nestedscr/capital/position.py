"""One rule set and one approach: the tree of charges and the balance sheet, each figure with its error."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from nestedscr.capital import formula
from nestedscr.capital.formula import CHILDREN, SIMULATED, Figures, Volumes
from nestedscr.capital.losses import StressLoss
from nestedscr.capital.risk_margin import RunOff
from nestedscr.capital.rules import Rules
from nestedscr.capital.section import SCRAMBLINGS, Capital
from nestedscr.capital.stresses import Absence
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.breakdown import Breakdown

BALANCE_SHEET = ("assets", "best_estimate", "risk_margin", "own_funds", "scr", "solvency_ratio")
_REPLACED = ("interest", "equity")
HIGHEST_TAX_RATE = 0.5
"""Well above the rate of corporation tax in any state of the EEA."""


@dataclass(frozen=True)
class SimulatedScr:
    estimator: str
    scr: float
    standard_error: float | None
    interval: tuple[float, float] | None = None
    """For the true SCR, allowing for the estimator's bias."""
    confidence: float = 0.95


@dataclass(frozen=True)
class UnstressedValues:
    """The unstressed business."""

    assets: float
    value: Breakdown
    prices: Array
    basic_prices: Array
    volumes: Volumes

    def best_estimate(self, weights: Array) -> float:
        return self.assets - float(self.value.own_funds.groups @ weights)

    def run_off(self, weights: Array) -> RunOff:
        """The years' values are scaled to the best estimate, which the tuned valuation knows better."""
        values, best_estimate = self.value.years.groups @ weights, self.best_estimate(weights)
        scale = best_estimate / values.sum() if best_estimate * values.sum() > 0 else 1.0
        return RunOff(scale * values, self.prices, self.basic_prices)


EVEN = np.full(SCRAMBLINGS, 1 / SCRAMBLINGS)
"""Weights on the scramblings that give their mean."""


@dataclass(frozen=True)
class Position:
    capital: Capital
    rule_set: int
    today: UnstressedValues
    losses: Mapping[str, StressLoss | Absence]
    simulated: SimulatedScr | None = None
    """None in the standard formula."""

    @cached_property
    def rules(self) -> Rules:
        return self.capital.parameters(self.rule_set)

    @cached_property
    def typed(self) -> dict[str, float]:
        return self.capital.typed_charges

    def figures(self, weights: Array = EVEN, simulated_change: float = 0.0) -> Figures:
        """Everything, from a weighted mean of the scramblings."""
        today, best_estimate = self.today, self.today.best_estimate(weights)
        losses = {
            name: float(loss.value.groups @ weights)
            for name, loss in self.losses.items()
            if isinstance(loss, StressLoss)
        }
        simulated = None if self.simulated is None else self.simulated.scr + simulated_change
        tree = formula.requirement(
            self.rules, {**losses, **self.typed}, best_estimate, today.volumes, simulated
        )
        run_off, duration = today.run_off(weights), self.capital.modified_duration
        duration = run_off.modified_duration if duration is None else duration
        margins = formula.risk_margins(self.rules, tree, run_off, duration)
        chosen = margins[self.capital.risk_margin]
        return {
            **tree,
            **formula.balance_sheet(today.assets, best_estimate, chosen, tree["scr"]),
            **{f"risk_margin_by_{method}": margin for method, margin in margins.items()},
            "modified_duration": duration,
        }

    def standard_errors(self) -> Figures:
        """The jackknife over scramblings keeps the correlation of charges that share random numbers.

        The simulated SCR's error is independent of them. Where it is unknown, so is that of what it moves.
        """
        left_out = [self.figures((1 - row) / (SCRAMBLINGS - 1)) for row in np.eye(SCRAMBLINGS)]
        error = 0.0 if self.simulated is None else self.simulated.standard_error
        figures = self.figures()
        step = 0.01 * abs(self.simulated.scr) if self.simulated and error is None else error or 0.0
        moved = self.figures(simulated_change=step)
        errors: Figures = dict.fromkeys(figures)
        for name, figure in figures.items():
            values, other = [one[name] for one in left_out], moved[name]
            if figure is None or other is None or None in values or (error is None and other != figure):
                continue
            variance = (SCRAMBLINGS - 1) * np.var(np.array(values) - values[0])
            errors[name] = math.sqrt(variance + (other - figure) ** 2)
        return errors

    def scr_interval(self) -> tuple[float | None, float | None]:
        """The simulated SCR's interval, carried through the formula and widened by the charges' own error."""
        simulated = self.simulated
        if simulated is None or simulated.interval is None:
            return None, None
        low, high = (self.figures(simulated_change=end - simulated.scr)["scr"] for end in simulated.interval)
        error = replace(self, simulated=replace(simulated, standard_error=0.0)).standard_errors()["scr"]
        if low is None or high is None or error is None:
            return None, None
        middle, reach = (low + high) / 2, NormalDist().inv_cdf((1 + simulated.confidence) / 2) * error
        half_width = math.hypot((high - low) / 2, reach)
        return max(middle - half_width, 0.0), middle + half_width

    @property
    def has_impossible_tax_relief(self) -> bool:
        """Deferred taxes absorb at most the tax on a loss the size of the SCR before them."""
        figures = self.figures()
        before_tax = (figures["basic_scr"] or 0.0) + (figures["operational"] or 0.0)
        return (figures["tax_adjustment"] or 0.0) > HIGHEST_TAX_RATE * before_tax

    @property
    def missing(self) -> list[str]:
        """The stresses that this position needs and the business does not offer."""
        return [name for name, _ in self._tree() if self.losses.get(name) == "not_offered"]

    def record(self) -> dict[str, Any]:
        """As plain JSON values."""
        figures, errors = self.figures(), self.standard_errors()
        record: dict[str, Any] = {
            "rules": self.rule_set,
            "approach": "standard_formula" if self.simulated is None else "partial_internal_model",
            "estimator": self.simulated and self.simulated.estimator,
            "complete": not self.missing,
            "overridden": self.capital.overridden_names(self.rule_set),
        }
        for name in BALANCE_SHEET:
            record |= {name: figures[name], f"{name}_standard_error": errors[name]}
        record["scr_low"], record["scr_high"] = self.scr_interval()
        record["impossible_tax_relief"] = self.has_impossible_tax_relief
        record["risk_margin_method"] = self.capital.risk_margin
        record |= {name: value for name, value in figures.items() if name.startswith("risk_margin_by")}
        record |= {name: figures[name] for name in ("modified_duration", "unhedgeable_scr")}
        record["charges"] = {
            name: {
                "parent": parent,
                "status": self._status(name, figures),
                "charge": figures[name],
                "standard_error": errors[name],
                **_revaluation(self.losses.get(name)),
            }
            for name, parent in self._tree()
        }
        return record

    def _tree(self, name: str = "scr", parent: str | None = None) -> Iterator[tuple[str, str | None]]:
        yield name, parent
        for child in CHILDREN.get(name, ()):
            if child not in (_REPLACED if self.simulated else (SIMULATED,)):
                yield from self._tree(child, name)

    def _status(self, name: str, figures: Figures) -> str:
        if name in self.typed:
            return "typed_in"
        if name in self.losses:
            return loss if isinstance(loss := self.losses[name], str) else "revalued"
        if figures[name] is not None:
            return "simulated" if name == SIMULATED else "calculated"
        if name in CHILDREN or name == "operational":
            below = {self._status(child, figures) for child in CHILDREN.get(name, ("basic_scr",))}
            return "not_offered" if "not_offered" in below else "not_applicable"
        return "not_modelled"


def _revaluation(loss: StressLoss | Absence | None) -> dict[str, float | int | None]:
    if not isinstance(loss, StressLoss):
        return dict.fromkeys(("loss", "loss_standard_error", "policies_hit", "policies", "paths"))
    chosen = None if loss.selection is None else loss.selection.chosen
    return {
        "loss": float(loss.value.mean),
        "loss_standard_error": float(loss.value.standard_error),
        "policies_hit": None if chosen is None else int(chosen.sum()),
        "policies": None if chosen is None else chosen.size,
        "paths": loss.paths,
    }
