# Every method side by side, on the base case. Each gets about 2 million paths.
# `nestedscr show methods` then adds what each one chose and found.
seed: 1
market:
  rates: {model: vasicek, initial: 4.19%, speed: 0.1449, mean: 3.64%, volatility: 0.6%, price_of_risk: -0.5061}
  equity: {model: black_scholes, drift: 4.25%, volatility: 4.28%}
  correlation: -0.0597
business:
  model: participating
  account: 10_000
  reserve_quota: 10%
  term: 10
  guarantee: 3.5%
  participation: 90%
  book_share: 50%
  bonus: {rule: minimum}

estimators:
  # A proxy finds the tail, and fresh paths give the number.
  - {method: auto, budget: 2e6}
  # The same number of inner paths in every scenario. A pilot chooses the sizes.
  - {method: nested, budget: 2e6, antithetic: true}
  # A first stage rules out most scenarios, and the rest of the budget goes to the survivors.
  - {method: screening, outer: 30_000, first_inner: 40, time_zero: 100_000, budget: 2e6, antithetic: true}
  # Rounds of inner paths go to the scenarios whose side of the SCR is still in doubt.
  - {method: sequential, outer: 100_000, budget: 2e6, antithetic: true}
  # A regression of own funds on the risk drivers stands in for the inner paths.
  - {method: lsmc, outer: 150_000, inner: 10, time_zero: 300_000, antithetic: true}
  # Many scenarios with few inner paths, corrected by few scenarios with many.
  - {method: mlmc, variant: adaptive, budget: 2e6}
