# An insurer's market of sixteen risks, with three ratings. The figures are illustrative.
market:
  rates:
    model: hull_white
    curve: {rates: {1: 2.08%, 2: 2.16%, 5: 2.47%, 10: 2.86%, 20: 3.21%, 30: 3.28%, 70: 3.30%}}
    speed: 0.05
    volatility: 0.75%
  equity: {model: black_scholes, risk_premium: 4%, volatility: 18%}
  risks:
    property: {model: black_scholes, risk_premium: 2.5%, volatility: 10%}
    inflation: {model: inflation, breakeven: 2%, speed: 0.3, volatility: 0.9%}
    corporate:
      model: credit
      initial: 0.8%
      speed: 0.2
      mean: 1%
      volatility: 6%
      real_world: {volatility: 8%}
      steps_per_year: 4
      scales: {AA: 0.6, A: 1, BBB: 1.7}
    defaults:
      model: defaults
      of: corporate
      probabilities: {AA: 0.02%, A: 0.06%, BBB: 0.25%}
      asset_correlation: 20%
      loss_given_default: 60%
    usd: {model: currency, lognormal: 10%}
    equity_volatility: {model: volatility_level, of: equity, lognormal: 15%}
    rate_volatility: {model: volatility_level, of: rates, lognormal: 15%}
    mortality: {model: mortality_level, lognormal: 5%}
    longevity: {model: mortality_trend, normal: 0.35%}
    pandemic: {model: catastrophe, quantiles: {90%: 0, 99.5%: 0.15%}}
    lapses: {model: lapse_level, lognormal: 18%}
    mass_lapse: {model: mass_lapse, quantiles: {95%: 0, 99.5%: 20%}}
    expenses: {model: expense_level, lognormal: 4%}
    operational: {model: loss, quantiles: {80%: 0, 99.5%: 6}}
  correlations:
    rates: {equity: 0.15, property: 0.1, inflation: 0.4, corporate: -0.2, defaults: -0.1, mass_lapse: 0.2}
    equity: {property: 0.5, corporate: -0.55, defaults: -0.4, equity_volatility: -0.6, rate_volatility: -0.2, pandemic: -0.2, mass_lapse: -0.2}
    property: {corporate: -0.35, defaults: -0.3, equity_volatility: -0.3}
    corporate: {defaults: 0.5, equity_volatility: 0.4, rate_volatility: 0.2, mass_lapse: 0.15}
    defaults: {equity_volatility: 0.25}
    equity_volatility: {rate_volatility: 0.3}
    inflation: {expenses: 0.25}
    mortality: {longevity: -0.25, pandemic: 0.25}
    lapses: {mass_lapse: 0.4, expenses: 0.25}
  copula: {model: student_t, degrees_of_freedom: 6}
