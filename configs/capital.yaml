# The solvency position of a small annuity book, under today's rules and those of 2027.
seed: 1
market:
  rates: {model: vasicek, initial: 2.5%, speed: 0.1, mean: 3%, volatility: 0.8%}
  equity: {model: black_scholes, drift: 6%, volatility: 18%}
  correlation: 0.1
business:
  model: variable_annuity
  cash: 12e6
  fund: {equity: 50%, cash: 20%, bonds: {5: 30%}}
  fee: 1.2%
  expenses: 0.4%
  lapses: {base: 4%}
  mortality: {makeham: {a: 0.0005, b: 3e-5, c: 1.1}}    # illustrative; or {file: table.csv}
  policies:                         # the first is hurt by mortality, the second by longevity
    - {id: cover, age: 62, term: 10, count: 500, premium: 100_000, death_level: 1.3}
    - {id: pension, age: 68, term: 10, count: 400, premium: 100_000, accumulation_level: 1.1}
estimators:
  - {method: auto, tolerance: 1%}
capital:
  rules: [2016, 2027]               # or one of them; every other key is optional
  symmetric_adjustment: 2%          # as EIOPA publishes it each month
  risk_margin: projection           # or duration, or duration_whole_scr
  charges: {default: 150_000}       # calculated elsewhere
