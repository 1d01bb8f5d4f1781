# Fit a market to a day's swaps, swaptions and equity options. The quotes here are illustrative.
#   nestedscr calibrate calibration.yaml
# A run's config then says `market: {file: runs/calibration/*/market.yaml}`.

rates:
  model: hull_white             # or g2; vasicek and cir take no swaptions
  curve:                        # as EIOPA makes it
    file: swaps.csv
    holds: par_rates
    credit_risk_adjustment: 0.1%
    extrapolation: smith_wilson
    last_liquid_point: 20
    ufr: 3.3%
  swaptions: {file: swaptions.csv}
  fixed: {price_of_risk: 0}
  fixed_real_world: {volatility: 0.7%}
  # In its place, a history gives the real-world volatility:
  # history: {file: yields.csv, columns: [1y, 5y, 10y, 20y], every: month}

equity:
  model: black_scholes          # or merton
  implied: {file: implied.csv}
  fixed: {risk_premium: 4%}
  fixed_real_world: {volatility: 18%}
  # history: {file: prices.csv, column: Adj Close, start: 2000-01-01}

correlation: 0.1                # leave it out to estimate it from the two histories
