# The resolved config of this run. `nestedscr run config.yaml` runs it again.
name: approved
seed: 1
level: 0.995
confidence: 0.95
market:
  rates:
    model: hull_white
    curve:
      file: inputs/curve.csv
      volatility_adjustment: false
      compounding: annual
      credit_risk_adjustment: 0.0
    speed: 0.05
    volatility: 0.008
    price_of_risk: 0
  equity:
    model: black_scholes
    drift: 0.045
    volatility: 0.06
  correlation: 0
business:
  model: participating
  account: 10000.0
  reserve_quota: 0.1
  term: 5
  guarantee: 0.01
  participation: 0.9
  book_share: 0.5
  bonus:
    rule: minimum
  premium: 0
  lapse_rate: 0
estimators:
- method: nested
  name: nested
  valuation: direct
  antithetic: false
  sampling: pseudo_random
  outer: 1000
  inner: 100
  time_zero: 10000
  objective: mse
capital:
  rules: 2016
  equity_type: 1
  symmetric_adjustment: 0
  risk_margin: projection
  charges: {}
  overrides: {}
  overrides_2016: {}
  overrides_2027: {}
  tolerance: 0.005
  max_paths: 1024
repeats: 1
limits:
  min_solvency_ratio: 2.0
report: true
