# A sweep: how the base case's SCR moves with the contract and the market.
# Every point runs on the same random numbers.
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
  - {method: auto, budget: 300_000}

sweep:
  one_at_a_time:            # the config as it stands, then each value alone; `grid` runs every combination
    business.guarantee: [2.5%, 3%, 4%]
    business.term: [5, 20]
    market.equity.volatility: [3%, 6%]
# repeats: 20               # runs it all on 20 seeds, and shows their spread beside the reported error
