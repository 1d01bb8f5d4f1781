"""The whole `capital` section for one market and business."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nestedscr.business.base import Business
from nestedscr.capital.curves import TodaysCurve
from nestedscr.capital.formula import Volumes
from nestedscr.capital.losses import StressLoss, measure_losses
from nestedscr.capital.position import EVEN, HIGHEST_TAX_RATE, Position, SimulatedScr, UnstressedValues
from nestedscr.capital.revaluation import Revaluer
from nestedscr.capital.risk_margin import RunOff
from nestedscr.capital.section import Capital
from nestedscr.capital.stresses import Absence, Stress, chooses_policies, needed_stresses
from nestedscr.capital.trial import should_act
from nestedscr.cautions import Caution
from nestedscr.execution.executor import Executor, Threads
from nestedscr.market.market import Market
from nestedscr.simulation.breakdown import Breakdown
from nestedscr.simulation.projection import Projection

_MOST_GROWTH = 2.0
_LONGEST_LIQUID = 50
"""Years: sterling's last liquid point."""


@dataclass(frozen=True)
class Assessment:
    model: Projection
    positions: Mapping[int, tuple[Position, ...]]
    """By rule set: the standard formula, and then the partial internal model if there is a simulated SCR."""
    paths: int
    warnings: tuple[Caution, ...]

    def records(self) -> list[dict[str, Any]]:
        return [one.record() for both in self.positions.values() for one in both]


def assess(
    capital: Capital,
    market: Market,
    business: Business,
    seed: int = 0,
    executor: Executor | None = None,
    simulated: SimulatedScr | None = None,
) -> Assessment:
    model, stresses = Projection(market, business), needed_stresses(capital)
    revaluer = Revaluer(model, seed, executor or Threads(), capital.max_paths)
    every = [stress for named in stresses.values() for stress in named.values()]
    losses = measure_losses(revaluer, every, capital.tolerance)
    curve, years = TodaysCurve.of(market), np.arange(1.0, business.term + 1)
    prices = np.exp(curve.log_prices(years)), np.exp(curve.basic_log_prices(years))
    volumes = _volumes(capital, business, revaluer.best_base)
    today = UnstressedValues(model.assets, revaluer.best_base, *prices, volumes)
    positions = {}
    for rule_set, named in stresses.items():
        own = {name: losses[stress] for name, stress in named.items()}
        positions[rule_set] = tuple(
            Position(capital, rule_set, today, own, scr) for scr in dict.fromkeys((None, simulated))
        )
    hits_policies = any(
        chooses_policies(stress) and isinstance(losses[stress], StressLoss) for stress in every
    )
    warnings = [
        *_model_warnings(revaluer, hits_policies),
        *_idle_warnings(model, stresses, losses),
        *_liquidity_warnings(capital, market, curve),
        *_curve_warnings(capital, curve, business),
        *(warning for both in positions.values() for warning in _position_warnings(both[0], revaluer)),
        *_tax_warnings([one for both in positions.values() for one in both]),
    ]
    return Assessment(model, positions, revaluer.paths, tuple(dict.fromkeys(warnings)))


def _volumes(capital: Capital, business: Business, values: Breakdown) -> Volumes:
    def given(value: float | None, default: float) -> float:
        return float(default if value is None else value)

    members = business.list_members()
    linked = {key: member for key, member in members.items() if member.unit_linked}
    premiums = sum(member.earned_premiums for key, member in members.items() if key not in linked)
    premiums = given(capital.earned_premiums, premiums)
    expenses = sum(member.last_years_expenses for member in linked.values())
    # A company names each part of its best estimate after the fund that it belongs to.
    linked_parts = [
        part for name, part in values.parts.items() if ("funds", name.partition(".")[0]) in linked
    ]
    return Volumes(
        premiums,
        given(capital.previous_earned_premiums, premiums),
        given(capital.unit_linked_expenses, expenses),
        len(linked) == len(members),
        sum(float(part.mean) for part in linked_parts),
    )


def _model_warnings(revaluer: Revaluer, hits_policies: bool) -> Iterator[Caution]:
    if revaluer.leaks:
        yield Caution(
            "stress_leak",
            "the business gains or loses money that its flows do not account for, so it is valued as assets "
            "less flows to policyholders; `nestedscr check` shows the gap",
        )
    has_rows = any(values.size > 1 for values in revaluer.model.initial.values())
    if hits_policies and has_rows and not revaluer.policies:
        yield Caution(
            "no_flows_by_policy",
            "the business gives no flows by policy, so each life stress hits all policies, and those that "
            "gain offset those that lose; return `Flows.by_policy` from `step_in_detail` to separate them",
        )


def _idle_warnings(
    model: Projection,
    stresses: Mapping[int, Mapping[str, Stress]],
    losses: Mapping[Stress, StressLoss | Absence],
) -> Iterator[Caution]:
    idle = dict.fromkeys(
        name
        for named in stresses.values()
        for name, stress in named.items()
        if isinstance(loss := losses[stress], StressLoss) and loss.is_nothing and should_act(model, stress)
    )
    if idle:
        yield Caution(
            "idle_stress",
            f"the business is exactly the same under {', '.join(idle)}; check that `mark_to_market` and "
            "`under_stress` apply the whole stress; `under_stress` returns None for one that does not apply",
        )


def _liquidity_warnings(capital: Capital, market: Market, curve: TodaysCurve) -> Iterator[Caution]:
    """The 2027 stress differs past the last liquid point, which a plain table of rates does not give."""
    given = market.rates.fitted_curve
    if given is None or 2027 not in capital.rule_sets:
        return
    last = float(given.points()[0][-1])
    liquid = last if curve.extrapolated is None else curve.extrapolated.liquid_until
    is_ufr_idle = given.ufr is not None and curve.extrapolated is None
    if is_ufr_idle or (liquid == last > _LONGEST_LIQUID and given.last_liquid_point is None):
        yield Caution(
            "no_last_liquid_point",
            f"the 2027 interest stress takes all the curve's rates, up to {last:g} years, as liquid; if the "
            "later ones are extrapolated, as EIOPA's are, give the curve both `last_liquid_point` and `ufr`",
        )


def _curve_warnings(capital: Capital, curve: TodaysCurve, business: Business) -> Iterator[Caution]:
    basic = curve.extrapolated
    if basic is None or business.curve_years <= (basic.liquid_until or 0):
        return
    is_2027 = basic.extrapolation == "eiopa_2027"
    if 2027 in capital.rule_sets and not is_2027:
        yield Caution(
            "extrapolation_mismatch",
            f"the business reaches past {basic.liquid_until:g} years, where the market's curve does not use "
            "the 2027 extrapolation; the 2027 best estimate needs `extrapolation: eiopa_2027` on the curve",
        )
    if 2016 in capital.rule_sets and is_2027:
        yield Caution(
            "extrapolation_mismatch",
            f"the business reaches past {basic.liquid_until:g} years, where the market's curve uses the 2027 "
            "extrapolation; the 2016 best estimate needs EIOPA's published curve or smith_wilson",
        )


def _position_warnings(position: Position, revaluer: Revaluer) -> Iterator[Caution]:
    if missing := position.missing:
        methods = dict.fromkeys(
            "mark_to_market" if name.startswith(("interest", "equity")) else "under_stress"
            for name in missing
        )
        yield Caution(
            "missing_stress",
            f"the business does not offer the stresses {', '.join(missing)}, so the totals that need them "
            "are incomplete and the solvency ratio may be too high; give it "
            f"`{'` and `'.join(methods)}`, or type the charges in under `capital.charges`",
        )
    rough = [
        name for name, loss in position.losses.items() if isinstance(loss, StressLoss) and not loss.is_precise
    ]
    if rough:
        yield Caution(
            "imprecise_charge",
            f"up to {revaluer.most_paths:,} paths did not bring {', '.join(rough)} within the tolerance of "
            f"{position.capital.tolerance * 100:g}%; raise `capital.max_paths` or `capital.tolerance`",
        )
    figures = position.figures()
    if figures["risk_margin"] and position.capital.modified_duration is None:
        yield from _run_off_warnings(position.today.run_off(EVEN))


def _tax_warnings(positions: list[Position]) -> Iterator[Caution]:
    if doubtful := [one for one in positions if one.has_impossible_tax_relief]:
        is_all = any(not one.figures()["scr"] for one in doubtful)
        share = "the whole SCR" if is_all else f"over {HIGHEST_TAX_RATE:.0%} of the SCR"
        yield Caution(
            "large_tax_adjustment",
            f"the typed tax adjustment cancels {share}, which no tax rate could do; is "
            "`capital.charges.tax_adjustment` in the unit of the other amounts?",
        )


def _run_off_warnings(run_off: RunOff) -> Iterator[Caution]:
    if not run_off.is_measurable:
        yield Caution(
            "no_run_off",
            "the best estimate is not positive, so the risk margin holds today's SCR to the end of the term",
        )
    elif (growth := float(run_off.present_shares.max())) > _MOST_GROWTH:
        yield Caution(
            "growing_run_off",
            f"premiums to come raise the best estimate to {growth:.1f} times today's, and the risk margin "
            "raises the SCR in proportion, which may overstate it",
        )
