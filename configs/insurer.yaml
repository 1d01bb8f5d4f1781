# A life insurer with a with-profit fund and a non-profit fund, whose holdings and policies are in files.
# All figures and names are invented. `nestedscr validate` prints totals to compare with the files.
seed: 1
valuation_date: 2025-12-31
currency: EUR
market:
  rates:
    model: hull_white
    curve: {rates: {1: 2.1%, 3: 2.3%, 5: 2.5%, 10: 2.85%, 20: 3.2%, 30: 3.3%, 80: 3.3%}}
    speed: 0.05
    volatility: 0.75%
  equity: {model: black_scholes, risk_premium: 4%, volatility: 18%}
  risks:
    property: {model: black_scholes, risk_premium: 2.5%, volatility: 10%}
    inflation: {model: inflation, breakeven: 2%, speed: 0.3, volatility: 0.9%}
    corporate:
      model: credit
      initial: 0.85%
      speed: 0.2
      mean: 1%
      volatility: 6%
      steps_per_year: 4
      scales: {AA: 0.6, A: 1, BBB: 1.7}
    usd: {model: currency, lognormal: 10%}
    mortality: {model: mortality_level, lognormal: 5%}
    longevity: {model: mortality_trend, normal: 0.35%}
    lapses: {model: lapse_level, lognormal: 18%}
    expenses: {model: expense_level, lognormal: 4%}
  correlations:
    rates: {equity: 0.15, inflation: 0.4, corporate: -0.2}
    equity: {property: 0.5, corporate: -0.5}
    property: {corporate: -0.3}

business:
  model: company
  funds:
    savings:
      model: with_profits
      term: 30                            # the savers' file has no terms
      assets:
        holdings:
          file: insurer/savings-holdings.csv
          columns: &ledger                # our key: your column. One with our key's name needs no entry.
            id: Security
            kind:
              column: Category
              codes: {Government bond: bond, Corporate bond: bond, Equity: index, Property: index, Cash: cash}
            risk:
              column: Category
              codes: {Government bond: null, Corporate bond: corporate, Equity: equity, Property: property, Cash: null}
            coupon: {column: Coupon %, unit: percent}
            maturity: Redemption date
        income: {equity: 2.5%, property: 3.5%}
        target: {bonds: 79%, equity: 11%, property: 7%, cash: 3%}
        new_bonds: {term: 10, risk: corporate, rating: AA}
      profit_share: 85%
      fee: 0.6%
      market_rate: {maturity: 10, spread: -0.5%}
      smoothing: 50%
      last_credited: 2.4%
      profit_reserve: [2.5e6, 3e6, 3.5e6, 3e6, 2.5e6, 2e6]    # from the newest
      capitalisation_reserve: 6e6
      lapses:
        base: {0: 3%, 8: 5.5%}            # by years in force
        dynamic: {-5%: 30%, -1%: 0, 1%: 0, 3%: -4%}
      premium_charge: 2%
      expenses: 0.25%
      policy_expenses: 45
      expense_inflation: inflation
      mortality: &table
        male: {makeham: {a: 0.0005, b: 2e-5, c: 1.1}}
        female: {makeham: {a: 0.0003, b: 1.2e-5, c: 1.1}}
      policies:
        file: insurer/savers.csv
        columns:
          id: Cohort
          duration: Years in force
          count: Contracts
          account: {column: Reserve, total: true}             # the cohort's, not one policy's
          guarantee: {column: Guaranteed rate %, unit: percent}
          premium: Annual premium
    protection:
      model: non_profit
      assets:
        holdings: {file: insurer/protection-holdings.csv, columns: *ledger}
      policy_expenses: 30
      expense_inflation: inflation
      mortality: *table
      policies:
        file: insurer/policies.csv
        columns:
          id: Model point
          kind:
            column: Product
            codes: {Annuity: annuity, Indexed annuity: annuity, Term: term_assurance, Endowment: endowment}
          indexation: {column: Product, codes: {Annuity: 0, Indexed annuity: inflation, Term: 0, Endowment: 0}}
          lapse_rate: {column: Product, codes: {Annuity: 0, Indexed annuity: 0, Term: 6%, Endowment: 0}}
          term: Years left                # an annuity without one is for life
          count: Policies
          amount: Benefit
          premium: Annual premium
          deferment: Deferred years
          reversion: {column: Spouse pension %, unit: percent}
          reversion_age: Spouse age
          reversion_sex: Spouse sex
capital:                                  # the standard formula, the risk margin, the MCR and the templates
  rules: 2016                             # or [2016, 2027] for both
  tolerance: 1%
  tax: {rate: 25%, liabilities: 2_000_000}
