# The rules from 30 January 2027: Directive (EU) 2025/2 and Delegated Regulation (EU) 2026/269.
# Articles are those of Delegated Regulation (EU) 2015/35; the Directive is 2009/138/EC.
# Tables by maturity are linear between their entries and constant outside them.
source: >-
  The 2027 parameters are from secondary sources. All but the curves, the symmetric adjustment, the
  correlation of interest with spread, the volatility adjustment and the risk margin are assumed not to change.
parameters:
  interest_method:
    article: Art. 166-167, as amended
    value: shifted
  interest_up:
    article: Art. 166, as amended
    value: {
      1: 0.61, 2: 0.53, 3: 0.49, 4: 0.46, 5: 0.45, 6: 0.41, 7: 0.37, 8: 0.34, 9: 0.32, 10: 0.30,
      11: 0.30, 12: 0.30, 13: 0.30, 14: 0.29, 15: 0.28, 16: 0.28, 17: 0.27, 18: 0.26, 19: 0.26,
      20: 0.25, 21: 0.25, 22: 0.24, 23: 0.24, 24: 0.23, 25: 0.22, 26: 0.22, 27: 0.21, 28: 0.21,
      29: 0.20, 30: 0.20, 31: 0.20, 32: 0.20, 33: 0.20, 34: 0.20, 35: 0.20, 36: 0.20, 37: 0.21,
      38: 0.21, 39: 0.21, 40: 0.21, 41: 0.21, 42: 0.21, 43: 0.21, 44: 0.21, 45: 0.21, 46: 0.21,
      47: 0.21, 48: 0.21, 49: 0.21, 50: 0.21, 90: 0.20}
  interest_up_shift:
    article: Art. 166, as amended
    value: {
      1: 0.0214, 2: 0.0186, 3: 0.0172, 4: 0.0161, 5: 0.0158, 6: 0.0144, 7: 0.0130, 8: 0.0119, 9: 0.0112,
      10: 0.0105, 11: 0.0105, 12: 0.0105, 13: 0.0105, 14: 0.0102, 15: 0.0098, 16: 0.0098, 17: 0.0095,
      18: 0.0091, 19: 0.0091, 20: 0.0088, 21: 0.0087, 22: 0.0085, 23: 0.0082, 24: 0.0080, 25: 0.0078,
      26: 0.0076, 27: 0.0074, 28: 0.0072, 29: 0.0070, 30: 0.0069, 31: 0.0070, 32: 0.0071, 33: 0.0071,
      34: 0.0071, 35: 0.0071, 36: 0.0072, 37: 0.0072, 38: 0.0072, 39: 0.0073, 40: 0.0073, 41: 0.0074,
      42: 0.0074, 43: 0.0075, 44: 0.0075, 45: 0.0075, 46: 0.0075, 47: 0.0075, 48: 0.0074, 49: 0.0074,
      50: 0.0073, 60: 0}
  interest_down:
    article: Art. 167, as amended
    value: {
      1: 0.58, 2: 0.51, 3: 0.44, 4: 0.40, 5: 0.40, 6: 0.38, 7: 0.37, 8: 0.38, 9: 0.39, 10: 0.40,
      11: 0.41, 12: 0.42, 13: 0.43, 14: 0.44, 15: 0.45, 16: 0.47, 17: 0.48, 18: 0.49, 19: 0.49,
      20: 0.50, 21: 0.49, 22: 0.50, 23: 0.51, 24: 0.51, 25: 0.52, 26: 0.52, 27: 0.53, 28: 0.53,
      29: 0.53, 30: 0.53, 31: 0.53, 32: 0.53, 33: 0.54, 34: 0.54, 35: 0.54, 36: 0.54, 37: 0.55,
      38: 0.55, 39: 0.56, 40: 0.57, 41: 0.57, 42: 0.58, 43: 0.59, 44: 0.61, 45: 0.62, 46: 0.62,
      47: 0.63, 48: 0.64, 49: 0.64, 50: 0.65, 90: 0.20}
  interest_down_shift:
    article: Art. 167, as amended
    value: {
      1: 0.0116, 2: 0.0099, 3: 0.0083, 4: 0.0074, 5: 0.0071, 6: 0.0067, 7: 0.0063, 8: 0.0062, 9: 0.0061,
      10: 0.0061, 11: 0.0060, 12: 0.0060, 13: 0.0059, 14: 0.0058, 15: 0.0057, 16: 0.0056, 17: 0.0055,
      18: 0.0054, 19: 0.0052, 20: 0.0050, 21: 0.0049, 22: 0.0049, 23: 0.0048, 24: 0.0048, 25: 0.0047,
      26: 0.0046, 27: 0.0045, 28: 0.0044, 29: 0.0042, 30: 0.0041, 31: 0.0040, 32: 0.0039, 33: 0.0037,
      34: 0.0036, 35: 0.0035, 36: 0.0034, 37: 0.0033, 38: 0.0032, 39: 0.0031, 40: 0.0030, 41: 0.0029,
      42: 0.0028, 43: 0.0027, 44: 0.0026, 45: 0.0025, 46: 0.0023, 47: 0.0022, 48: 0.0021, 49: 0.0019,
      50: 0.0018, 60: 0}
  interest_floor:
    article: Art. 167, as amended
    value: {7: -1.25%, 20: -0.893%}
  ufr_shift:
    article: Art. 166-167, as amended
    value: 0.15%
  extrapolation_speed:
    article: Art. 46, as amended
    value: 11%
  extrapolation_speed_krona:
    article: Art. 46, as amended
    value: 40%
  volatility_adjustment_share:
    article: Directive, Art. 77d, as amended, secondary source
    value: 85%
  interest_decimals:
    article: EIOPA's workbook
    value: 5
  equity_type_1:
    article: Art. 169(1), assumed unchanged
    value: 39%
  equity_type_2:
    article: Art. 169(2), assumed unchanged
    value: 49%
  symmetric_adjustment_limit:
    article: Art. 172(4), as amended
    value: 13%
  mortality_rise:
    article: Art. 137, assumed unchanged
    value: 15%
  longevity_fall:
    article: Art. 138, assumed unchanged
    value: 20%
  expense_rise:
    article: Art. 140, assumed unchanged
    value: 10%
  expense_inflation:
    article: Art. 140, assumed unchanged
    value: 1%
  lapse_rise:
    article: Art. 142(2), assumed unchanged
    value: 50%
  lapse_fall:
    article: Art. 142(3), assumed unchanged
    value: 50%
  lapse_largest_fall:
    article: Art. 142(3), assumed unchanged
    value: 20%
  mass_lapse:
    article: Art. 142(6), assumed unchanged
    value: 40%
  catastrophe_addition:
    article: Art. 143, assumed unchanged
    value: 0.15%
  life_correlations:
    article: Art. 136, assumed unchanged
    value:
      mortality: {longevity: -0.25, expense: 0.25, lapse: 0, catastrophe: 0.25}
      longevity: {expense: 0.25, lapse: 0.25, catastrophe: 0}
      expense: {lapse: 0.5, catastrophe: 0.25}
      lapse: {catastrophe: 0.25}
      disability: {mortality: 0.25, longevity: 0, expense: 0.5, lapse: 0, catastrophe: 0.25, revision: 0}
      revision: {mortality: 0, longevity: 0.25, expense: 0.5, lapse: 0, catastrophe: 0}
  market_correlations_up:
    article: Art. 164(3), assumed unchanged
    value:
      interest: {equity: 0, property: 0, spread: 0, concentration: 0, currency: 0.25}
      equity: {property: 0.75, spread: 0.75, concentration: 0, currency: 0.25}
      property: {spread: 0.5, concentration: 0, currency: 0.25}
      spread: {concentration: 0, currency: 0.25}
      concentration: {currency: 0}
  market_correlations_down:
    article: Art. 164(3), as amended for interest with spread
    value:
      interest: {equity: 0.5, property: 0.5, spread: 0.25, concentration: 0, currency: 0.25}
      equity: {property: 0.75, spread: 0.75, concentration: 0, currency: 0.25}
      property: {spread: 0.5, concentration: 0, currency: 0.25}
      spread: {concentration: 0, currency: 0.25}
      concentration: {currency: 0}
  basic_correlations:
    article: Directive, Annex IV, assumed unchanged
    value:
      market: {life: 0.25, default: 0.25, health: 0.25, non_life: 0.25}
      life: {default: 0.25, health: 0.25, non_life: 0}
      default: {health: 0.25, non_life: 0.5}
      health: {non_life: 0}
  operational_cap:
    article: Art. 204, assumed unchanged
    value: 30%
  operational_premiums:
    article: Art. 204, assumed unchanged
    value: 4%
  operational_growth:
    article: Art. 204, assumed unchanged
    value: 20%
  operational_provisions:
    article: Art. 204, assumed unchanged
    value: 0.45%
  operational_unit_linked:
    article: Art. 204, assumed unchanged
    value: 25%
  cost_of_capital:
    article: Directive, Art. 77, as amended
    value: 4.75%
  risk_margin_decay:
    article: Art. 37, as amended
    value: 96%
  risk_margin_least_weight:
    article: Art. 37, as amended
    value: 50%
  equity_infrastructure:
    article: Art. 169(3), assumed unchanged
    value: 30%
  equity_infrastructure_adjustment:
    article: Art. 169(3), assumed unchanged
    value: 77%
  equity_infrastructure_corporate:
    article: Art. 169(4), assumed unchanged
    value: 36%
  equity_infrastructure_corporate_adjustment:
    article: Art. 169(4), assumed unchanged
    value: 92%
  equity_strategic:
    article: Art. 169, 171, 171a, assumed unchanged
    value: 22%
  equity_correlation:
    article: Art. 168, secondary source, assumed unchanged
    value: 0.75
  property_fall:
    article: Art. 174, assumed unchanged
    value: 25%
  currency_move:
    article: Art. 188, assumed unchanged
    value: 25%
  currency_pegs:
    article: Art. 188(5), secondary source, assumed unchanged
    value: {DKK: 0.39%}
  spread_falls:
    article: Art. 176, assumed unchanged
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
    article: Art. 180(1), assumed unchanged
    value:
      step_0: {0: [0, 0.7%], 5: [3.5%, 0.5%]}
      step_1: {0: [0, 0.9%], 5: [4.5%, 0.5%]}
  spread_falls_other_government:
    article: Art. 180(3), assumed unchanged
    value:
      step_0: {0: [0, 0]}
      step_1: {0: [0, 0]}
      step_2: {0: [0, 1.1%], 5: [5.5%, 0.6%], 10: [8.4%, 0.5%], 15: [10.9%, 0.5%], 20: [13.4%, 0.5%]}
      step_3: {0: [0, 1.4%], 5: [7%, 0.7%], 10: [10.5%, 0.5%], 15: [13%, 0.5%], 20: [15.5%, 0.5%]}
      step_4: {0: [0, 2.5%], 5: [12.5%, 1.5%], 10: [20%, 1%], 15: [25%, 1%], 20: [30%, 0.5%]}
      step_5: {0: [0, 4.5%], 5: [22.5%, 2.5%], 10: [35%, 1.8%], 15: [44%, 0.5%], 20: [46.5%, 0.5%]}
      step_6: {0: [0, 4.5%], 5: [22.5%, 2.5%], 10: [35%, 1.8%], 15: [44%, 0.5%], 20: [46.5%, 0.5%]}
  concentration_thresholds:
    article: Art. 185, assumed unchanged
    value: [3%, 3%, 3%, 1.5%, 1.5%, 1.5%, 1.5%]
  concentration_falls:
    article: Art. 186, assumed unchanged
    value: [12%, 12%, 21%, 27%, 73%, 73%, 73%]
  concentration_falls_other_government:
    article: Art. 187(4), assumed unchanged
    value: [0, 0, 12%, 21%, 27%, 73%, 73%]
  concentration_unrated_step:
    article: Art. 182, assumed unchanged
    value: 5
  concentration_covered_threshold:
    article: Art. 187(1), assumed unchanged
    value: 15%
  concentration_property_threshold:
    article: Art. 187(2), assumed unchanged
    value: 10%
  concentration_property_fall:
    article: Art. 187(2), assumed unchanged
    value: 12%
  default_probabilities:
    article: Art. 199, assumed unchanged
    value: [0.002%, 0.01%, 0.05%, 0.24%, 1.2%, 4.2%, 4.2%]
  default_unrated_bank:
    article: Art. 199, assumed unchanged
    value: 0.5%
  default_unrated:
    article: Art. 199, assumed unchanged
    value: 4.2%
  default_reinsurance_loss:
    article: Art. 192(2), assumed unchanged
    value: 50%
  default_mitigation_share:
    article: Art. 192(2), assumed unchanged
    value: 50%
  default_collateral_share:
    article: Art. 192(2), secondary source, assumed unchanged
    value: 50%
  default_multiples:
    article: Art. 200, assumed unchanged
    value: {7%: 3, 20%: 5}
  default_overdue:
    article: Art. 202, assumed unchanged
    value: 90%
  default_receivables:
    article: Art. 202, assumed unchanged
    value: 15%
  default_correlation:
    article: Art. 189(1), assumed unchanged
    value: 0.75
  mass_lapse_group_pensions:
    article: Art. 142(6), assumed unchanged
    value: 70%
  intangibles_charge:
    article: Art. 203, assumed unchanged
    value: 80%
  operational_non_life:
    article: Art. 204, assumed unchanged
    value: 3%
  mcr_guaranteed:
    article: Art. 251, assumed unchanged
    value: 3.7%
  mcr_discretionary:
    article: Art. 251, assumed unchanged
    value: 5.2%
  mcr_unit_linked:
    article: Art. 251, assumed unchanged
    value: 0.7%
  mcr_other:
    article: Art. 251, assumed unchanged
    value: 2.1%
  mcr_capital_at_risk:
    article: Art. 251, assumed unchanged
    value: 0.07%
  mcr_floor:
    article: Art. 248, assumed unchanged
    value: 25%
  mcr_cap:
    article: Art. 248, assumed unchanged
    value: 45%
  mcr_absolute_floor:
    article: Directive, Art. 129, secondary source, assumed unchanged
    value: 4000000
  restricted_tier_1_limit:
    article: Art. 82(3), assumed unchanged
    value: 20%
  lower_tiers_limit:
    article: Art. 82(1), assumed unchanged
    value: 50%
  tier_3_limit:
    article: Art. 82(1), assumed unchanged
    value: 15%
  mcr_tier_2_limit:
    article: Art. 82(2), assumed unchanged
    value: 20%
