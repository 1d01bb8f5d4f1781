# The rules in force from 1 January 2016.
# Articles are those of Delegated Regulation (EU) 2015/35; the Directive is 2009/138/EC.
# Tables by maturity are linear between their entries and constant outside them.
source: The 2016 parameters are those of Delegated Regulation (EU) 2015/35 and Directive 2009/138/EC.
parameters:
  interest_method:
    article: Art. 166-167
    value: relative
  interest_up:
    article: Art. 166(1)
    value: {
      1: 70%, 2: 70%, 3: 64%, 4: 59%, 5: 55%, 6: 52%, 7: 49%, 8: 47%, 9: 44%, 10: 42%, 11: 39%, 12: 37%,
      13: 35%, 14: 34%, 15: 33%, 16: 31%, 17: 30%, 18: 29%, 19: 27%, 20: 26%, 90: 20%}
  interest_least_rise:
    article: Art. 166(2)
    value: 1%
  interest_down:
    article: Art. 167(1)
    value: {
      1: 75%, 2: 65%, 3: 56%, 4: 50%, 5: 46%, 6: 42%, 7: 39%, 8: 36%, 9: 33%, 10: 31%, 11: 30%, 12: 29%,
      13: 28%, 14: 28%, 15: 27%, 16: 28%, 17: 28%, 18: 28%, 19: 29%, 20: 29%, 90: 20%}
  equity_type_1:
    article: Art. 169(1)
    value: 39%
  equity_type_2:
    article: Art. 169(2)
    value: 49%
  symmetric_adjustment_limit:
    article: Art. 172(4)
    value: 10%
  mortality_rise:
    article: Art. 137
    value: 15%
  longevity_fall:
    article: Art. 138
    value: 20%
  expense_rise:
    article: Art. 140
    value: 10%
  expense_inflation:
    article: Art. 140
    value: 1%
  lapse_rise:
    article: Art. 142(2)
    value: 50%
  lapse_fall:
    article: Art. 142(3)
    value: 50%
  lapse_largest_fall:
    article: Art. 142(3)
    value: 20%
  mass_lapse:
    article: Art. 142(6)
    value: 40%
  catastrophe_addition:
    article: Art. 143
    value: 0.15%
  life_correlations:
    article: Art. 136
    value:
      mortality: {longevity: -0.25, expense: 0.25, lapse: 0, catastrophe: 0.25}
      longevity: {expense: 0.25, lapse: 0.25, catastrophe: 0}
      expense: {lapse: 0.5, catastrophe: 0.25}
      lapse: {catastrophe: 0.25}
      disability: {mortality: 0.25, longevity: 0, expense: 0.5, lapse: 0, catastrophe: 0.25, revision: 0}
      revision: {mortality: 0, longevity: 0.25, expense: 0.5, lapse: 0, catastrophe: 0}
  market_correlations_up:
    article: Art. 164(3)
    value:
      interest: {equity: 0, property: 0, spread: 0, concentration: 0, currency: 0.25}
      equity: {property: 0.75, spread: 0.75, concentration: 0, currency: 0.25}
      property: {spread: 0.5, concentration: 0, currency: 0.25}
      spread: {concentration: 0, currency: 0.25}
      concentration: {currency: 0}
  market_correlations_down:
    article: Art. 164(3)
    value:
      interest: {equity: 0.5, property: 0.5, spread: 0.5, concentration: 0, currency: 0.25}
      equity: {property: 0.75, spread: 0.75, concentration: 0, currency: 0.25}
      property: {spread: 0.5, concentration: 0, currency: 0.25}
      spread: {concentration: 0, currency: 0.25}
      concentration: {currency: 0}
  basic_correlations:
    article: Directive, Annex IV
    value:
      market: {life: 0.25, default: 0.25, health: 0.25, non_life: 0.25}
      life: {default: 0.25, health: 0.25, non_life: 0}
      default: {health: 0.25, non_life: 0.5}
      health: {non_life: 0}
  operational_cap:
    article: Art. 204
    value: 30%
  operational_premiums:
    article: Art. 204
    value: 4%
  operational_growth:
    article: Art. 204
    value: 20%
  operational_provisions:
    article: Art. 204
    value: 0.45%
  operational_unit_linked:
    article: Art. 204
    value: 25%
  cost_of_capital:
    article: Art. 39
    value: 6%
  equity_infrastructure:
    article: Art. 169(3)
    value: 30%
  equity_infrastructure_adjustment:
    article: Art. 169(3)
    value: 77%
  equity_infrastructure_corporate:
    article: Art. 169(4)
    value: 36%
  equity_infrastructure_corporate_adjustment:
    article: Art. 169(4)
    value: 92%
  equity_strategic:
    article: Art. 169, 171, 171a
    value: 22%
  equity_correlation:
    article: Art. 168, secondary source
    value: 0.75
  property_fall:
    article: Art. 174
    value: 25%
  currency_move:
    article: Art. 188
    value: 25%
  currency_pegs:
    article: Art. 188(5), secondary source
    value: {DKK: 0.39%}
  spread_falls:
    article: Art. 176
    value:
      # Each band starts at a modified duration, and has the fall there and its growth for each further year.
      step_0: {0: [0, 0.9%], 5: [4.5%, 0.5%], 10: [7%, 0.5%], 15: [9.5%, 0.5%], 20: [12%, 0.5%]}
      step_1: {0: [0, 1.1%], 5: [5.5%, 0.6%], 10: [8.5%, 0.5%], 15: [11%, 0.5%], 20: [13.5%, 0.5%]}
      step_2: {0: [0, 1.4%], 5: [7%, 0.7%], 10: [10.5%, 0.5%], 15: [13%, 0.5%], 20: [15.5%, 0.5%]}
      step_3: {0: [0, 2.5%], 5: [12.5%, 1.5%], 10: [20%, 1%], 15: [25%, 1%], 20: [30%, 0.5%]}
      step_4: {0: [0, 4.5%], 5: [22.5%, 2.5%], 10: [35%, 1.8%], 15: [44%, 0.5%], 20: [46.6%, 0.5%]}
      step_5: {0: [0, 7.5%], 5: [37.5%, 4.2%], 10: [58.5%, 0.5%], 15: [61%, 0.5%], 20: [63.5%, 0.5%]}
      step_6: {0: [0, 7.5%], 5: [37.5%, 4.2%], 10: [58.5%, 0.5%], 15: [61%, 0.5%], 20: [63.5%, 0.5%]}
      unrated: {0: [0, 3%], 5: [15%, 1.7%], 10: [23.5%, 1.2%], 15: [29.5%, 1.2%], 20: [35.5%, 0.5%]}
  spread_falls_covered:
    article: Art. 180(1)
    value:
      step_0: {0: [0, 0.7%], 5: [3.5%, 0.5%]}
      step_1: {0: [0, 0.9%], 5: [4.5%, 0.5%]}
  spread_falls_other_government:
    article: Art. 180(3)
    value:
      step_0: {0: [0, 0]}
      step_1: {0: [0, 0]}
      step_2: {0: [0, 1.1%], 5: [5.5%, 0.6%], 10: [8.4%, 0.5%], 15: [10.9%, 0.5%], 20: [13.4%, 0.5%]}
      step_3: {0: [0, 1.4%], 5: [7%, 0.7%], 10: [10.5%, 0.5%], 15: [13%, 0.5%], 20: [15.5%, 0.5%]}
      step_4: {0: [0, 2.5%], 5: [12.5%, 1.5%], 10: [20%, 1%], 15: [25%, 1%], 20: [30%, 0.5%]}
      step_5: {0: [0, 4.5%], 5: [22.5%, 2.5%], 10: [35%, 1.8%], 15: [44%, 0.5%], 20: [46.5%, 0.5%]}
      step_6: {0: [0, 4.5%], 5: [22.5%, 2.5%], 10: [35%, 1.8%], 15: [44%, 0.5%], 20: [46.5%, 0.5%]}
  concentration_thresholds:
    article: Art. 185
    value: [3%, 3%, 3%, 1.5%, 1.5%, 1.5%, 1.5%]
  concentration_falls:
    article: Art. 186
    value: [12%, 12%, 21%, 27%, 73%, 73%, 73%]
  concentration_falls_other_government:
    article: Art. 187(4)
    value: [0, 0, 12%, 21%, 27%, 73%, 73%]
  concentration_unrated_step:
    article: Art. 182
    value: 5
  concentration_covered_threshold:
    article: Art. 187(1)
    value: 15%
  concentration_property_threshold:
    article: Art. 187(2)
    value: 10%
  concentration_property_fall:
    article: Art. 187(2)
    value: 12%
  default_probabilities:
    article: Art. 199
    value: [0.002%, 0.01%, 0.05%, 0.24%, 1.2%, 4.2%, 4.2%]
  default_unrated_bank:
    article: Art. 199
    value: 0.5%
  default_unrated:
    article: Art. 199
    value: 4.2%
  default_reinsurance_loss:
    article: Art. 192(2)
    value: 50%
  default_mitigation_share:
    article: Art. 192(2)
    value: 50%
  default_collateral_share:
    article: Art. 192(2), secondary source
    value: 50%
  default_multiples:
    article: Art. 200
    value: {7%: 3, 20%: 5}
  default_overdue:
    article: Art. 202
    value: 90%
  default_receivables:
    article: Art. 202
    value: 15%
  default_correlation:
    article: Art. 189(1)
    value: 0.75
  mass_lapse_group_pensions:
    article: Art. 142(6)
    value: 70%
  intangibles_charge:
    article: Art. 203
    value: 80%
  operational_non_life:
    article: Art. 204
    value: 3%
  mcr_guaranteed:
    article: Art. 251
    value: 3.7%
  mcr_discretionary:
    article: Art. 251
    value: 5.2%
  mcr_unit_linked:
    article: Art. 251
    value: 0.7%
  mcr_other:
    article: Art. 251
    value: 2.1%
  mcr_capital_at_risk:
    article: Art. 251
    value: 0.07%
  mcr_floor:
    article: Art. 248
    value: 25%
  mcr_cap:
    article: Art. 248
    value: 45%
  mcr_absolute_floor:
    article: Directive, Art. 129, secondary source
    value: 4000000
  restricted_tier_1_limit:
    article: Art. 82(3)
    value: 20%
  lower_tiers_limit:
    article: Art. 82(1)
    value: 50%
  tier_3_limit:
    article: Art. 82(1)
    value: 15%
  mcr_tier_2_limit:
    article: Art. 82(2)
    value: 20%
