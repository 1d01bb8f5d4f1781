# A variable annuity with death and accumulation guarantees, after Lesne (2012).
seed: 1
market:
  rates: {model: cir, initial: 0.081%, speed: 0.224, mean: 4.85%, volatility: 5%}
  equity: {model: merton, drift: 5%, volatility: 20%, jump_share: 60%, jump_intensity: 70}
  correlation: 0.07
business:
  model: variable_annuity
  cash: 20e6                        # the insurer's own assets, which pay the guarantees
  fund: {equity: 50%, cash: 20%, bonds: {3: 15%, 5: 15%}}
  fee: 0.5%
  expenses: 0.5%
  death: {level: 1, roll_up: 2%}    # add `ratchet: true` to lock in anniversary values
  accumulation: {level: 1}
  # withdrawal: {rate: 7%}
  # income: {level: 1, roll_up: 2%, annuity_rate: 6.5%}
  # lapses: {base: 5%, slope: 1.5, floor: 1%, cap: 15%}
  # surrender_charges: [5%, 4%, 3%, 2%, 1%]
  mortality: {makeham: {a: 0.0005, b: 3e-5, c: 1.1}}    # illustrative; or {file: table.csv}
  policies:
    - {age: 60, term: 10, premium: 100e6}
