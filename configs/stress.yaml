# Stress tests of a savings fund, with sensitivities and a reverse stress test.
#   nestedscr stress stress.yaml
seed: 1
valuation_date: 2025-12-31
market:
  rates:
    model: hull_white
    curve: {rates: {1: 2.1%, 5: 2.5%, 10: 2.9%, 20: 3.2%}, extrapolation: smith_wilson, ufr: 3.3%}
    speed: 0.05
    volatility: 0.8%
  equity: {model: black_scholes, risk_premium: 4%, volatility: 18%}
  correlation: 0.1
business:
  model: savings_fund
  assets: {equity: 25, cash: 10, bond: {nominal: 100, value: 100, term: 8}}
  profit_share: 80%
  lapses: {base: 5%}
  mortality: {makeham: {a: 0.0005, b: 3e-5, c: 1.1}}    # illustrative; or {file: table.csv}
  policies:
    - {age: 60, term: 12, account: 110, guarantee: 1%}
estimators:
  - {method: auto, tolerance: 1%}

stresses:                           # or `standard`: those that insurers publish
  rates_up: {rates: +0.5%}          # a parallel shift of the liquid curve
  steeper: {rates: {1: -0.5%, 20: +0.5%}}
  crash: {equity: -25%, rates: -0.5%, mass_lapse: 10%}
sensitivities: true
reverse_stress: 100%                # the most likely scenario that gives this ratio
