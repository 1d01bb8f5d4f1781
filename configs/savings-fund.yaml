# A savings fund whose cohorts share one pool of assets, with profit sharing and dynamic lapses.
seed: 1
market:
  rates: {model: vasicek, initial: 3%, speed: 0.2, mean: 5%, volatility: 3%}
  equity: {model: black_scholes, drift: 7%, volatility: 30%}
  correlation: 0.5
business:
  model: savings_fund
  assets: {equity: 45, cash: 30, bond: {nominal: 105, value: 96, term: 10}}
  profit_share: 80%
  lapses: {base: 5%, sensitivity: 50, cap: 40%, penalty: 5%}
  mortality: {makeham: {a: 0.0005, b: 3e-5, c: 1.1}}    # illustrative; or {file: table.csv}
  policies:
    - {id: retired, age: 75, term: 30, account: 60, guarantee: 1%}
    - {id: older, age: 62, term: 15, account: 40, guarantee: 2%}
    - {id: recent, age: 45, term: 20, account: 20, guarantee: 0%}
