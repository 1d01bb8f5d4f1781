# A book of annuities under six risks: rates, equity, property, inflation, spreads and longevity.
# Amounts are in millions, and the figures are illustrative.
seed: 1
market:
  rates:
    model: hull_white
    curve: {rates: {1: 2.1%, 5: 2.5%, 10: 2.9%, 20: 3.2%, 60: 3.3%}}
    speed: 0.05
    volatility: 0.8%
  equity: {model: black_scholes, risk_premium: 4%, volatility: 18%}
  risks:                            # under names of your choice
    property: {model: black_scholes, risk_premium: 2%, volatility: 11%}
    prices: {model: inflation, breakeven: 2%, speed: 0.3, volatility: 1%}
    corporate: {model: credit, initial: 0.9%, speed: 0.2, mean: 1.1%, volatility: 6%, steps_per_year: 4, scales: {A: 1, BBB: 1.6}}
    longevity: {model: mortality_trend, normal: 0.4%}
  correlations:                     # pairs left out are 0; or {file: matrix.xlsx}
    equity: {rates: 0.1, property: 0.5, corporate: -0.5}
    property: {corporate: -0.3}
    rates: {prices: 0.4}
  copula: {model: student_t, degrees_of_freedom: 8}
business:
  model: non_profit
  assets:
    holdings:
      - {kind: bond, nominal: 150, coupon: 3%, maturity: 15, market_value: 148}
      - {kind: bond, nominal: 80, coupon: 4%, maturity: 8, market_value: 81, risk: corporate, rating: A}
      - {kind: bond, nominal: 40, coupon: 4.25%, maturity: 6, market_value: 40, risk: corporate, rating: BBB}
      - {kind: index, risk: equity, market_value: 15}
      - {kind: index, risk: property, market_value: 20}
      - {kind: cash, market_value: 11}
  mortality: {makeham: {a: 0.0004, b: 1.5e-5, c: 1.1}}    # illustrative; or {file: table.csv}
  policies:
    - {id: level, kind: annuity, age: 72, term: 35, count: 2000, amount: 0.006}
    - {id: indexed, kind: annuity, age: 67, term: 40, count: 1000, amount: 0.006, indexation: prices}
estimators:
  - {method: auto, tolerance: 1%}
