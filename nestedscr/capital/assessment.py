"""The whole `capital` section for one market and business."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nestedscr.business.base import Business
from nestedscr.capital.curves import TodaysCurve
from nestedscr.capital.formula import Volumes
from nestedscr.capital.losses import Loss, measure_losses
from nestedscr.capital.position import EVEN, Position, SimulatedScr, Today
from nestedscr.capital.revaluation import Revaluer
from nestedscr.capital.section import Capital
from nestedscr.capital.stresses import chooses_policies, standard_stresses
from nestedscr.market.market import Market
from nestedscr.simulation.executor import Executor, Threads
from nestedscr.simulation.projection import Projection

_MOST_GROWTH = 2.0


@dataclass(frozen=True)
class Assessment:
    model: Projection
    positions: Mapping[int, tuple[Position, ...]]
    """By rule set: the standard formula, and then the partial internal model if there is a simulated SCR."""
    paths: int
    warnings: tuple[str, ...]

    def records(self) -> list[dict[str, Any]]:
        return [{"rules": rules} | one.record() for rules, both in self.positions.items() for one in both]


def assess(
    capital: Capital,
    market: Market,
    business: Business,
    seed: int = 0,
    executor: Executor | None = None,
    simulated: SimulatedScr | None = None,
) -> Assessment:
    model, typed = Projection(market, business), capital.typed_charges
    revaluer = Revaluer(model, seed, executor or Threads(), capital.max_paths)
    rules = {rule_set: capital.parameters(rule_set) for rule_set in capital.rule_sets}
    stresses = {
        rule_set: {
            name: stress
            for name, stress in standard_stresses(each, capital.equity_fall(each)).items()
            if name not in typed
        }
        for rule_set, each in rules.items()
    }
    every = [stress for named in stresses.values() for stress in named.values()]
    losses = measure_losses(revaluer, every, capital.tolerance)
    curve, years = TodaysCurve.of(market), np.arange(1.0, business.term + 1)
    prices = np.exp(curve.log_prices(years)), np.exp(curve.basic_log_prices(years))
    today = Today(model.assets, revaluer.best_base, *prices, _volumes(capital, business))
    positions = {}
    for rule_set, named in stresses.items():
        own = {name: losses[stress] for name, stress in named.items()}
        changed = tuple(capital.overridden_names(rule_set))
        positions[rule_set] = tuple(
            Position(rules[rule_set], today, own, typed, capital.risk_margin, scr, changed)
            for scr in dict.fromkeys((None, simulated))
        )
    hits_policies = any(chooses_policies(stress) and isinstance(losses[stress], Loss) for stress in every)
    warnings = [
        *_model_warnings(revaluer, hits_policies),
        *_curve_warnings(capital, curve, business),
        *(
            warning
            for both in positions.values()
            for warning in _position_warnings(both[0], revaluer, capital)
        ),
    ]
    return Assessment(model, positions, revaluer.paths, tuple(dict.fromkeys(warnings)))


def _volumes(capital: Capital, business: Business) -> Volumes:
    def given(value: float | None, default: float) -> float:
        return float(default if value is None else value)

    is_unit_linked = bool(getattr(business, "unit_linked", False))
    premiums = given(
        capital.earned_premiums, 0.0 if is_unit_linked else getattr(business, "earned_premiums", 0.0)
    )
    expenses = getattr(business, "last_years_expenses", 0.0) if is_unit_linked else 0.0
    return Volumes(
        premiums,
        given(capital.previous_earned_premiums, premiums),
        given(capital.unit_linked_expenses, expenses),
        is_unit_linked,
    )


def _model_warnings(revaluer: Revaluer, hits_policies: bool) -> Iterator[str]:
    if revaluer.leaks:
        yield (
            "the business gains or loses money that its flows do not account for, so it is valued as assets "
            "less flows to policyholders; `nestedscr check` shows the gap"
        )
    has_rows = any(values.size > 1 for values in revaluer.model.initial.values())
    if hits_policies and has_rows and revaluer.base(revaluer.first_paths, by_policy=True).policies is None:
        yield (
            "the business gives no flows by policy, so each life stress hits all policies, and those that "
            "gain offset those that lose; return `Flows.by_policy` from `step_in_detail` to separate them"
        )


def _curve_warnings(capital: Capital, curve: TodaysCurve, business: Business) -> Iterator[str]:
    basic = curve.extrapolated
    if basic is None or business.curve_years <= (basic.liquid_until or 0):
        return
    is_2027 = basic.extrapolation == "eiopa_2027"
    if 2027 in capital.rule_sets and not is_2027:
        yield (
            f"the business reaches past {basic.liquid_until:g} years, where the market's curve does not use "
            "the 2027 extrapolation; the 2027 best estimate needs `extrapolation: eiopa_2027` on the curve"
        )
    if 2016 in capital.rule_sets and is_2027:
        yield (
            f"the business reaches past {basic.liquid_until:g} years, where the market's curve uses the 2027 "
            "extrapolation; the 2016 best estimate needs EIOPA's published curve or smith_wilson"
        )


def _position_warnings(position: Position, revaluer: Revaluer, capital: Capital) -> Iterator[str]:
    if position.missing:
        yield (
            f"the business does not offer the stresses {', '.join(position.missing)}, so the totals that need "
            "them are incomplete and the solvency ratio may be too high; give it `mark_to_market` and "
            "`under_stress`, or type the charges in under `capital.charges`"
        )
    rough = [name for name, loss in position.losses.items() if isinstance(loss, Loss) and not loss.is_precise]
    if rough:
        yield (
            f"{revaluer.most_paths:,} paths did not bring {', '.join(rough)} within the tolerance of "
            f"{capital.tolerance * 100:g}%; raise `capital.max_paths` or `capital.tolerance`"
        )
    figures, run_off = position.figures(), position.today.run_off(EVEN)
    if figures["tax_adjustment"] and figures["scr"] == 0:
        yield "the typed tax adjustment cancels the whole SCR"
    if not figures["risk_margin"]:
        return
    if not run_off.is_measurable:
        yield "the best estimate is not positive, so the risk margin holds today's SCR level to the end of the term"
    elif (growth := float(np.max(run_off.shares * np.append(1.0, run_off.prices[:-1])))) > _MOST_GROWTH:
        yield (
            f"premiums to come raise the best estimate to {growth:.1f} times today's, and the risk margin "
            "raises the SCR in proportion, which may overstate it"
        )
