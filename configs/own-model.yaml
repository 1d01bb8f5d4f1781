# Your own model as a Python class. Running or validating this config runs the code in own_model.py
seed: 1
market:
  rates: {model: vasicek, initial: 4.19%, speed: 0.1449, mean: 3.64%, volatility: 0.6%, price_of_risk: -0.5061}
  equity: {model: black_scholes, drift: 4.25%, volatility: 4.28%}
  correlation: -0.0597
business:
  model: python
  class: own_model.py:Contract      # own_model_numba.py:FastContract is the same, compiled
  parameters:                       # the fields of the class
    account: 10_000
    reserve_quota: 10%
    term: 10
    guarantee: 3.5%
    participation: 90%
    book_share: 50%
