"""One rule set and one approach: the tree of charges and the balance sheet, each figure with its error."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from nestedscr.capital import formula, own_funds, risk_margin
from nestedscr.capital.accounts import HIGHEST_TAX_RATE, LINES
from nestedscr.capital.formula import GROSS, NET, Charges
from nestedscr.capital.losses import StressLoss
from nestedscr.capital.measured import Measured
from nestedscr.capital.section import SCRAMBLINGS
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import solvency_ratio

Figures = dict[str, float]
"""A figure that does not exist is left out. A charge is under its name, and gross under `gross NAME`."""

EVEN = np.full(SCRAMBLINGS, 1 / SCRAMBLINGS)
"""Weights on the scramblings that give their mean."""


@dataclass(frozen=True)
class SimulatedScr:
    estimator: str
    scr: float
    standard_error: float | None
    interval: tuple[float, float] | None = None
    """For the true SCR, allowing for the estimator's bias."""
    confidence: float = 0.95


@dataclass(frozen=True)
class Position:
    measured: Measured
    simulated: SimulatedScr | None = None
    """None in the standard formula."""
    absolute_floor: float | None = None
    """Of the MCR, in the config's amounts. None if those are in no known unit."""
    without_adjustment: "Position | None" = None
    """The standard formula on the curve without its volatility adjustment, if it has one."""
    without_phase_in: "Position | None" = None
    """The same with the extrapolation at its final speed, if that is phased in."""

    @property
    def for_risk_margin(self) -> Measured:
        """The risk margin ignores the volatility adjustment."""
        return (self.without_adjustment or self).measured

    @cached_property
    def figures(self) -> Figures:
        return self._figures(EVEN)

    def _figures(self, weights: Array, simulated_change: float = 0.0) -> Figures:
        """Everything, from a weighted mean of the scramblings."""
        today, tree = self.measured.today, self._tree(weights, simulated_change)
        found = _by_name(tree) | {
            "assets": today.assets,
            "best_estimate": today.best_estimate(weights),
            "discretionary_benefits": today.value_of("discretionary_benefits", weights),
        }
        if "basic_scr" in tree:
            absorbed = float(
                formula.absorbed_by_provisions(tree["basic_scr"], found["discretionary_benefits"])
            )
            operational = self.measured.operational(tree["basic_scr"][GROSS], weights)
            if not (self.simulated and self.measured.coverage.has_operational):
                found |= _by_name({"operational": formula.both(operational)})
            found |= _by_name({"adjustment_provisions": formula.both(absorbed)})
            found["gross scr"] = found["gross basic_scr"] + found.get("operational", 0.0)
            found["scr_before_tax"] = found["gross scr"] - absorbed
        found |= self._risk_margins(weights, found.get("scr_before_tax"))
        if "risk_margin" in found:
            found |= self._after_tax(found)
        if "scr" in found:
            found |= self._minimum_requirement(found, weights)
        if "basic_own_funds" in found:
            found |= self._eligible_funds(found)
        # A key that is left out defaults to a whole 0, which must be stored like one that is written out.
        return {name: float(figure) for name, figure in found.items()}

    def _tree(self, weights: Array, simulated_change: float) -> Charges:
        measured, rules = self.measured, self.measured.rules
        losses = measured.all_losses(weights)
        is_up = formula.rates_rise(losses)
        if self.simulated is None:
            return formula.basic_tree(rules, losses, is_up)
        simulated = self.simulated.scr + simulated_change
        left = self._unsimulated_losses(weights)
        rest = dict.fromkeys(self.simulated_charges, formula.both(0)) | left
        joined = formula.basic_tree(
            rules, formula.with_simulated(rules, losses, rest, simulated, is_up), is_up
        )
        beside = {name: loss for name, loss in losses.items() if name not in rest} | left
        # The branches show only what the formula adds, up to the one that the simulated SCR stands under.
        totals = ("basic_scr",) if measured.coverage.has_further_risks else ("basic_scr", "market")
        shown = formula.basic_tree(rules, beside, is_up) | {name: joined[name] for name in totals}
        return shown | {"simulated": formula.both(max(simulated, 0.0))}

    def _unsimulated_losses(self, weights: Array) -> Charges:
        return {
            name: loss.value.groups @ weights
            for name, loss in self.measured.unsimulated.items()
            if isinstance(loss, StressLoss)
        }

    @cached_property
    def replaced_tree(self) -> Figures:
        """The formula's net charges, up to `basic_scr`, for just the risks that are simulated."""
        losses = self.measured.all_losses(EVEN)
        rest = dict.fromkeys(self.simulated_charges, formula.both(0)) | self._unsimulated_losses(EVEN)
        replaced = formula.replaced_losses(losses, rest)
        tree = formula.basic_tree(self.measured.rules, replaced, formula.rates_rise(losses))
        return {name: float(charge[NET]) for name, charge in tree.items()}

    @cached_property
    def simulated_charges(self) -> list[str]:
        """The formula's charges that the simulated SCR replaces, in whole or in part."""
        if self.simulated is None:
            return []
        covered = list(self.measured.unsimulated)
        types = formula.children("default", self.measured.given) if "default" in covered else ()
        return [*covered, *types]

    def _risk_margins(self, weights: Array, scr_before_tax: float | None) -> Figures:
        measured, capital = self.for_risk_margin, self.measured.capital
        by_year, run_off = measured.unhedgeable_by_year(weights)["scr"][NET], measured.today.run_off(weights)
        duration = capital.modified_duration or run_off.modified_duration
        typed_tax = measured.typed.get("tax_adjustment", 0.0)
        whole = None if scr_before_tax is None else max(scr_before_tax - typed_tax, 0.0)
        margins = risk_margin.by_each_method(measured.rules, by_year, whole, run_off, duration)
        found = {f"risk_margin_by_{method}": margin for method, margin in margins.items()}
        found |= {"modified_duration": duration, "unhedgeable_scr": float(by_year[0])}
        if capital.risk_margin in margins:
            found["risk_margin"] = margins[capital.risk_margin]
        return found

    def _after_tax(self, found: Figures) -> Figures:
        """The rest of the balance sheet, and the SCR."""
        capital, items = self.measured.capital, self.measured.capital.balance_sheet
        other_liabilities = items.other_liabilities + capital.own_funds.subordinated
        excess = (
            found["assets"] - found["best_estimate"] - found["risk_margin"] + items.assets - other_liabilities
        )
        taxes = own_funds.tax_balances(capital.tax, excess)
        excess += taxes.assets - taxes.liabilities
        tiers = own_funds.available_tiers(
            capital.own_funds, excess, max(taxes.assets - taxes.liabilities, 0.0)
        )
        more = {
            "other_assets": items.assets,
            "other_liabilities": other_liabilities,
            "deferred_tax_assets": taxes.assets,
            "deferred_tax_liabilities": taxes.liabilities,
            "excess_of_assets": excess,
            "basic_own_funds": sum(tiers),
            **{f"available_{tier}": amount for tier, amount in tiers._asdict().items()},
        }
        if (before_tax := found.get("scr_before_tax")) is None:
            return more
        relief = self.measured.typed.get(
            "tax_adjustment", own_funds.tax_adjustment(capital.tax, taxes, before_tax)
        )
        if relief is not None:
            more |= _by_name({"tax_adjustment": formula.both(relief)})
        return more | {"adjustment_tax": relief or 0.0, "scr": max(before_tax - (relief or 0.0), 0.0)}

    def _minimum_requirement(self, found: Figures, weights: Array) -> Figures:
        measured, today = self.measured, self.measured.today
        ceded = measured.capital.balance_sheet.recoverables
        net = {line: today.best_estimate(weights, line) - ceded(line) for line in LINES}
        bonuses = today.value_of("discretionary_benefits", weights, "with_profit")
        amounts = (
            net["with_profit"] - bonuses,
            bonuses,
            net["unit_linked"],
            net["other"],
            self._capital_at_risk(weights),
        )
        volumes = own_funds.McrVolumes(*(max(amount, 0.0) for amount in amounts))
        linear = own_funds.linear_mcr(measured.rules, volumes)
        combined = own_funds.combined_mcr(measured.rules, linear, found["scr"])
        return {
            **{f"mcr volume {name}": volume for name, volume in volumes._asdict().items()},
            "capital_at_risk": volumes.capital_at_risk,
            "linear_mcr": linear,
            "combined_mcr": combined,
            "mcr": max(combined, self.absolute_floor or 0.0),
        }

    def _capital_at_risk(self, weights: Array) -> float:
        """The catastrophe stress takes a share of the lives whose death costs, at the first year's end."""
        measured = self.measured
        if measured.capital.capital_at_risk is not None:
            return measured.capital.capital_at_risk
        loss, share = measured.all_losses(weights).get("catastrophe"), measured.rules.catastrophe_addition
        return 0.0 if loss is None or not share else float(loss[NET] / share / measured.today.prices[0])

    def _eligible_funds(self, found: Figures) -> Figures:
        """The own funds that are eligible for each requirement, and the ratios."""
        rules, tiers = self.measured.rules, own_funds.Tiers._fields
        available = own_funds.Tiers(*(found[f"available_{tier}"] for tier in tiers))
        for_scr = own_funds.eligible_for_scr(rules, available, found.get("scr", 0.0))
        for_mcr = own_funds.eligible_for_mcr(rules, available, found.get("mcr", 0.0))
        ratios = {
            "solvency_ratio": solvency_ratio(sum(for_scr), found.get("scr")),
            "mcr_ratio": solvency_ratio(sum(for_mcr), found.get("mcr")),
        }
        return {
            "own_funds": sum(for_scr),
            "own_funds_for_mcr": sum(for_mcr),
            **{f"eligible_{tier}": amount for tier, amount in for_scr._asdict().items()},
            **{f"mcr eligible_{tier}": amount for tier, amount in for_mcr._asdict().items()},
            **{name: ratio for name, ratio in ratios.items() if ratio is not None},
        }

    @cached_property
    def _sampling_errors(self) -> Figures:
        """The jackknife over scramblings keeps the correlation of charges that share random numbers."""
        left_out = [self._figures((1 - row) / (SCRAMBLINGS - 1)) for row in np.eye(SCRAMBLINGS)]
        names = [name for name in self.figures if all(name in one for one in left_out)]
        values = np.array([[one[name] for name in names] for one in left_out])
        errors = np.sqrt((SCRAMBLINGS - 1) * np.var(values - values[0], axis=0))
        return dict(zip(names, errors.tolist(), strict=True))

    @cached_property
    def standard_errors(self) -> Figures:
        """The simulated SCR's is independent of the rest. If it is unknown, so is that of what it moves."""
        if self.simulated is None:
            return self._sampling_errors
        error, figures = self.simulated.standard_error, self.figures
        moved = self._figures(EVEN, 0.01 * abs(self.simulated.scr) if error is None else error)
        return {
            name: math.hypot(own, moved[name] - figures[name])
            for name, own in self._sampling_errors.items()
            if name in moved and (error is not None or moved[name] == figures[name])
        }

    def scr_interval(self) -> tuple[float | None, float | None]:
        """The simulated SCR's interval, carried through the formula and widened by the charges' own error."""
        simulated = self.simulated
        if simulated is None or simulated.interval is None or "scr" not in self._sampling_errors:
            return None, None
        low, high = (self._figures(EVEN, end - simulated.scr)["scr"] for end in simulated.interval)
        reach = NormalDist().inv_cdf((1 + simulated.confidence) / 2) * self._sampling_errors["scr"]
        middle, half_width = (low + high) / 2, math.hypot((high - low) / 2, reach)
        return max(middle - half_width, 0.0), middle + half_width

    @property
    def has_impossible_tax_relief(self) -> bool:
        """Deferred taxes absorb at most the tax on a loss the size of the SCR before them."""
        relief, loss = (self.figures.get(name, 0.0) for name in ("tax_adjustment", "scr_before_tax"))
        return relief > HIGHEST_TAX_RATE * loss


def _by_name(tree: Charges) -> Figures:
    net = {name: float(charge[NET]) for name, charge in tree.items()}
    return net | {f"gross {name}": float(charge[GROSS]) for name, charge in tree.items()}
