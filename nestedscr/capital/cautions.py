"""The warnings of the `capital` section."""

from collections.abc import Iterator, Sequence

from nestedscr.business.base import Business
from nestedscr.capital.accounts import HIGHEST_TAX_RATE
from nestedscr.capital.coverage import trend_in_place_of_mortality, unplaced_losses
from nestedscr.capital.curves import TodaysCurve
from nestedscr.capital.exposures import typed_name
from nestedscr.capital.formula import CHILDREN, LIFE_CHARGES, NET
from nestedscr.capital.losses import StressLoss
from nestedscr.capital.measured import Measured
from nestedscr.capital.position import EVEN, Position
from nestedscr.capital.record import missing_stresses
from nestedscr.capital.revaluation import Revaluer
from nestedscr.capital.section import Capital
from nestedscr.capital.stresses import chooses_policies, standard_stresses
from nestedscr.capital.trial import should_act
from nestedscr.cautions import Caution
from nestedscr.market.market import Market

_MOST_GROWTH = 2.0
"""Times today's best estimate. Beyond that, premiums to come set the risk margin more than today's risk."""
_LONGEST_LIQUID = 50
"""Years: sterling's last liquid point."""
_LEAST_OF_FORMULA = 0.4
"""A simulated SCR under this share of the charges that it replaces is more likely a gap than a better model.
Real diversification, and a year's expected return, often take off a third."""
_MATERIAL = 0.1
"""Of the net basic SCR: a charge that moves the ratio visibly when it is lost."""


def position_warnings(market: Market, business: Business, positions: Sequence[Position]) -> Iterator[Caution]:
    capital, curve = positions[0].measured.capital, TodaysCurve.of(market)
    standard = [position for position in positions if position.simulated is None]
    for position in standard:
        yield from _fund_warnings(position.measured)
    yield from _liquidity_warnings(capital, market, curve)
    yield from _curve_warnings(capital, curve, business)
    for position in standard:
        yield from _missing_stress_warnings(position)
        yield from _run_off_warnings(position)
        yield from _default_warnings(position.measured)
    yield from _precision_warnings([position.measured for position in standard])
    yield from _idle_tax_warnings(capital)
    yield from _tax_warnings(positions)
    for position in positions:
        if position.simulated is not None:
            yield from _simulation_warnings(market, position.measured)
    # What is replaced hardly depends on the rule set, so one of them speaks for both.
    if internal := next((position for position in positions if position.simulated is not None), None):
        yield from _trend_warnings(internal, standard[0])
        yield from _low_simulation_warnings(internal)


def _fund_warnings(measured: Measured) -> Iterator[Caution]:
    stresses = standard_stresses(measured.rules, measured.capital.equity_fall(measured.rules))
    for number, (today, revaluer) in enumerate(zip(measured.today.funds, measured.revaluers, strict=True)):
        losses = {
            typed_name(name): StressLoss({number: loss.funds[number]})
            for name, loss in measured.losses.items()
            if isinstance(loss, StressLoss) and number in loss.funds and typed_name(name) in stresses
        }
        found = list(_model_warnings(revaluer, any(chooses_policies(stresses[name]) for name in losses)))
        idle = [
            name
            for name, loss in losses.items()
            if loss.is_nothing and should_act(revaluer.model, stresses[name])
        ]
        if idle:
            found.append(
                Caution(
                    "idle_stress",
                    f"the business is exactly the same under {', '.join(idle)}; check that "
                    "`mark_to_market` and `under_stress` apply the whole stress; `under_stress` returns None "
                    "for one that does not apply",
                )
            )
        yield from (one.about(f"the fund {today.fund.name}") if today.fund.name else one for one in found)


def _default_warnings(measured: Measured) -> Iterator[Caution]:
    if measured.typed.get("default") and measured.capital.default_in_risk_margin is None:
        yield Caution(
            "default_not_in_risk_margin",
            "the typed default charge stays out of the risk margin, as that of banks should; give the "
            "part that is not for banks as `capital.default_in_risk_margin`, even if it is 0",
        )


def _simulation_warnings(market: Market, measured: Measured) -> Iterator[Caution]:
    yield from unplaced_losses(measured.capital, [one.fund for one in measured.today.funds])
    own, curve = measured.today.volatility_adjustment, market.rates.fitted_curve
    if curve is not None and round(own - curve.adjustment, 6):
        yield Caution(
            "adjustment_mismatch",
            f"the 2027 position has the company's own volatility adjustment, but its simulated SCR is on the "
            f"market's curve; give the curve `volatility_adjustment: {100 * own:.4g}%` to simulate with it",
        )


def _trend_warnings(internal: Position, standard: Position) -> Iterator[Caution]:
    """A trend takes years to move death rates, so it says little of business that pays on death."""
    measured, loss = internal.measured, internal.measured.losses.get("mortality")
    if not isinstance(loss, StressLoss):
        return
    trends = {
        at: trend_in_place_of_mortality(measured.capital, measured.today.funds[at].fund) for at in loss.funds
    }
    lost = sum(loss.funds[at].value.mean[NET] for at, trend in trends.items() if trend)
    if lost > _MATERIAL * standard.figures.get("basic_scr", 0.0):
        name = next(filter(None, trends.values()))
        yield Caution(
            "trend_replaces_mortality",
            f"the trend {name} is all that stands for the mortality charge of {_rounded(lost)}, so the SCR "
            "may be too low; add a `mortality_level` risk, or keep that charge with "
            f"`capital.replaces: {{{name}: [longevity]}}`",
        )


def _low_simulation_warnings(position: Position) -> Iterator[Caution]:
    assert position.simulated is not None
    replaced, simulated = position.replaced_tree, max(position.simulated.scr, 0.0)
    whole = replaced.get("basic_scr", 0.0)
    if simulated < _LEAST_OF_FORMULA * whole and whole > _MATERIAL * position.figures.get("basic_scr", 0.0):
        risks = [name for name in (*CHILDREN["market"], *CHILDREN["life"]) if replaced.get(name)]
        largest = sorted(risks, key=lambda name: -replaced[name])[:3]
        listed = ", ".join(f"{name} {_rounded(replaced[name])}" for name in largest)
        yield Caution(
            "low_simulated_scr",
            f"the simulated SCR is {simulated / whole:.0%} of the {_rounded(whole)} that the standard "
            f"formula gives for the same risks{listed and f' (chiefly {listed})'}; check that the market "
            "moves them enough in a year, or keep a charge with `capital.replaces`",
        )


def _rounded(amount: float) -> str:
    """To three digits, which a charge's sampling error leaves as they are."""
    rounded = float(f"{amount:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:g}"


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


def _method_for(stress: str) -> str:
    """The one that a user's class needs to offer it."""
    if stress in LIFE_CHARGES:
        return "under_stress"
    return "list_holdings" if stress == "spread" else "mark_to_market"


def _missing_stress_warnings(position: Position) -> Iterator[Caution]:
    if missing := dict.fromkeys(map(typed_name, missing_stresses(position))):
        methods = dict.fromkeys(map(_method_for, missing))
        yield Caution(
            "missing_stress",
            f"the business does not offer the stresses {', '.join(missing)}, so the totals that need them "
            "are incomplete and the solvency ratio may be too high; give it "
            f"`{'` and `'.join(methods)}`, or type the charges in under `capital.charges`",
        )


def _precision_warnings(by_rule_set: Sequence[Measured]) -> Iterator[Caution]:
    imprecise = dict.fromkeys(
        name
        for measured in by_rule_set
        for name, loss in measured.losses.items()
        if isinstance(loss, StressLoss) and not loss.is_precise
    )
    if imprecise:
        most = max(revaluer.most_paths for measured in by_rule_set for revaluer in measured.revaluers)
        yield Caution(
            "imprecise_charge",
            f"up to {most:,} paths did not bring {', '.join(imprecise)} within the tolerance of "
            f"{by_rule_set[0].capital.tolerance * 100:g}%; raise `capital.max_paths` or `capital.tolerance`",
        )


def _idle_tax_warnings(capital: Capital) -> Iterator[Caution]:
    tax = capital.tax
    has_basis = tax.tax_base is not None or tax.liabilities or tax.assets or tax.recoverable
    if tax.rate and not has_basis and "tax_adjustment" not in capital.typed_charges:
        yield Caution(
            "idle_tax",
            "the tax rate changes nothing by itself, since there are no deferred taxes to absorb a loss; "
            "under `capital.tax`, give `tax_base` or `liabilities`, and what is `recoverable`",
        )
    elif tax.rate is None and tax.liabilities > tax.assets and "tax_adjustment" not in capital.typed_charges:
        yield Caution(
            "idle_tax",
            "the deferred tax liabilities come off own funds, but absorb no loss without `capital.tax.rate`",
        )


def _tax_warnings(positions: Sequence[Position]) -> Iterator[Caution]:
    if doubtful := [one for one in positions if one.has_impossible_tax_relief]:
        is_all = any(not one.figures["scr"] for one in doubtful)
        share = "the whole SCR" if is_all else f"over {HIGHEST_TAX_RATE:.0%} of the SCR"
        yield Caution(
            "large_tax_adjustment",
            f"the typed tax adjustment cancels {share}, which no tax rate could do; is "
            "`capital.charges.tax_adjustment` in the unit of the other amounts?",
        )


def _run_off_warnings(position: Position) -> Iterator[Caution]:
    """Of the risk margins that let the SCR follow the best estimate."""
    capital = position.measured.capital
    if (
        not position.figures.get("risk_margin")
        or capital.risk_margin == "run_off"
        or capital.modified_duration
    ):
        return
    run_off = position.for_risk_margin.today.run_off(EVEN)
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
