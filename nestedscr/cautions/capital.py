"""The codes of warnings about the standard formula and the solvency position."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {
    "stress_leak": CodeEntry(
        "The business gains or loses money that its flows do not account for, so the charges value it as "
        "assets less flows to policyholders.",
        "Find the gap with `nestedscr check`.",
    ),
    "no_flows_by_policy": CodeEntry(
        "Each life stress hits all policies, so those that gain offset those that lose, and the charge may "
        "be too low.",
        "Return `Flows.by_policy` from the class's `step_in_detail`.",
    ),
    "idle_stress": CodeEntry(
        "A stress that should change the business leaves it exactly as it was.",
        "Make `mark_to_market` and `under_stress` apply the whole stress. Return None from `under_stress` "
        "for one that does not apply.",
    ),
    "missing_stress": CodeEntry(
        "The business does not offer some stresses, so the SCR is incomplete and the solvency ratio may be "
        "too high.",
        "Add the method that the sentence names, or type the charges under `capital.charges`.",
    ),
    "imprecise_charge": CodeEntry(
        "The paths ran out before a charge reached its tolerance.",
        "Raise `capital.max_paths` or `capital.tolerance`.",
    ),
    "no_last_liquid_point": CodeEntry(
        "The 2027 interest stress takes all the curve's rates as liquid, though the later ones may be "
        "extrapolated.",
        "Give the curve both `last_liquid_point` and `ufr`.",
    ),
    "extrapolation_mismatch": CodeEntry(
        "The curve is extrapolated under other rules than those of the position.",
        "Run each rule set with its own `extrapolation`.",
    ),
    "large_tax_adjustment": CodeEntry(
        "The typed adjustment for deferred tax is larger than any tax rate could give.",
        "Type it in the unit of the other amounts, and no higher than the tax that the loss would recover.",
    ),
    "no_run_off": CodeEntry(
        "The best estimate is not positive, so the risk margin holds today's SCR to the end of the term.",
        "Use `risk_margin: run_off`, which does not rest on the best estimate.",
    ),
    "growing_run_off": CodeEntry(
        "Future premiums make the best estimate grow, and the risk margin raises the SCR in proportion.",
        "Use `risk_margin: run_off`, which follows each risk instead.",
    ),
    "default_not_in_risk_margin": CodeEntry(
        "A typed default charge does not say how much is for banks, which the risk margin leaves out.",
        "Give the rest as `capital.default_in_risk_margin`.",
    ),
    "unplaced_loss": CodeEntry(
        "A `loss` risk is simulated, and the formula may charge for the same risk again.",
        "Say under `capital.replaces` which charges it replaces, if any.",
    ),
    "trend_replaces_mortality": CodeEntry(
        "A `mortality_trend` alone replaces a large mortality charge. It moves death rates only slowly, so "
        "the SCR of business that pays on death may be too low.",
        "Add a `mortality_level`, or name only `longevity` for the trend under `capital.replaces`.",
    ),
    "low_simulated_scr": CodeEntry(
        "The simulated SCR is under 40% of the standard formula's charges for the same risks.",
        "Compare each risk's stand-alone SCR with its charge in the report. Mend the risk's parameters, or "
        "keep its charge with `capital.replaces`.",
    ),
    "idle_tax": CodeEntry(
        "`capital.tax` has a rate and no deferred taxes, or the reverse, so taxes absorb no loss.",
        "Give `rate` together with `tax_base`, `liabilities` or `recoverable`.",
    ),
    "adjustment_mismatch": CodeEntry(
        "The simulated SCR is on a curve with another volatility adjustment than the 2027 position.",
        "Give the curve the `volatility_adjustment` that the sentence names.",
    ),
    "valuation_leak": CodeEntry(
        "`value` found that the business gains or loses money which its flows do not account for.",
        "Find the years with `nestedscr check`, and mend the class.",
    ),
    "flows_not_split": CodeEntry(
        "A class does not split its flows, so `value` shows all of its best estimate as guaranteed benefits.",
        "Give `Flows` its `discretionary_benefits`, `expenses` or `premiums`; 0 will do if there are none.",
    ),
    "allocation_disagrees": CodeEntry(
        "The allocation's own paths give another SCR than the estimator, by more than chance explains.",
        "Suspect the estimator's bias first: give it more inner paths, or use `auto`. Otherwise raise "
        "`allocation.paths`.",
    ),
    "level_mismatch": CodeEntry(
        "The partial internal model joins an SCR at another level to charges calibrated at 99.5%.",
        "Leave `level` at 99.5% for a figure that will be reported.",
    ),
}
