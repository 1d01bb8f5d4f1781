# A run that stores proxies, so that the position can be read off for any later day's market.
# Then give the run and monitor-moves.csv to the `monitor` command.
seed: 1
valuation_date: 2025-12-31
market:
  rates: {model: vasicek, initial: 2.5%, speed: 0.1, mean: 3%, volatility: 0.7%}
  equity: {model: black_scholes, drift: 4.5%, volatility: 6%}
business:
  model: participating
  account: 10_000
  reserve_quota: 20%
  term: 8
  guarantee: 1.5%
  participation: 90%
  book_share: 50%
estimators:
  - {method: auto, budget: 20_000}
limits: {min_solvency_ratio: 100%}

monitor:                            # or `true`, for the usual ranges of all traded risks
  ranges: {equity: [-10%, 10%], rates: [-0.75%, 0.75%]}
  points: 16
  validation_points: 8
