# A participating contract on today's curve, with Hull-White rates. All figures are illustrative.
seed: 1
market:
  rates:
    model: hull_white
    curve:
      # Annually compounded zero rates, by maturity in years.
      rates: {1: 2.1%, 2: 2.25%, 3: 2.38%, 5: 2.58%, 7: 2.73%, 10: 2.9%, 15: 3.08%, 20: 3.18%}
      # In place of `rates`, EIOPA's monthly workbook as downloaded. A * takes the newest that matches.
      # file: EIOPA_RFR_*_Term_Structures.xlsx
      # region: Euro
      # volatility_adjustment: false
    speed: 0.05             # of the short rate's pull back toward the curve
    volatility: 0.8%
  equity: {model: black_scholes, drift: 4.5%, volatility: 6%}
  correlation: 0.1
business:
  model: participating
  account: 10_000
  reserve_quota: 10%
  term: 10                  # the curve must reach this far
  guarantee: 1%
  participation: 90%
  book_share: 50%
  bonus: {rule: minimum}
