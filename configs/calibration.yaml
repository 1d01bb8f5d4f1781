# Fit a market to a curve and to histories. The figures here are illustrative.
#   nestedscr calibrate calibration.yaml
# It prints a `market:` block to paste into a run's config.

rates:
  model: cir                    # or vasicek, or hull_white
  curve:
    rates: {1: 2.1%, 2: 2.25%, 3: 2.38%, 5: 2.58%, 7: 2.73%, 10: 2.9%, 15: 3.08%, 20: 3.18%}
    # In place of `rates`, EIOPA's workbook as downloaded:
    # file: EIOPA_RFR_20251231_Term_Structures.xlsx
    # region: Euro
  fixed: {volatility: 5%}       # a curve says little about the volatility
  # A history gives the volatility and the real-world drift:
  # history: {file: euribor.csv, column: 3m, unit: percent, end: 2012-03-31}

equity:
  model: black_scholes          # or merton
  fixed: {drift: 6%, volatility: 18%}
  # With a history, leave out of `fixed` whatever is to be fitted:
  # history: {file: prices.csv, column: Adj Close, start: 2000-01-01}

correlation: 0.1                # leave it out to estimate it from the two histories
