# A written put, whose SCR has a closed form to hold the methods against.
# By Black-Scholes, own funds are 29.47 and the SCR is 26.81.
seed: 1
market:
  rates: {model: flat, rate: 2%}
  equity: {model: black_scholes, drift: 5%, volatility: 30%}
business:
  model: written_put
  spot: 100                 # today's price of the risky asset
  strike: 100
  term: 5                   # years to expiry
  cash: 50                  # the writer's assets
