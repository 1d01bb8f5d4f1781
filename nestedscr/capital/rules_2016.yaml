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
      market: {life: 0.25, default: 0.25}
      life: {default: 0.25}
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
