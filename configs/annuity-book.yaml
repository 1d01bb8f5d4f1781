# A book of variable annuities in force, read from a file with its own names, units and codes.
seed: 1
market:
  rates: {model: vasicek, initial: 2.5%, speed: 0.1, mean: 3%, volatility: 0.8%}
  equity: {model: black_scholes, drift: 6%, volatility: 18%}
  correlation: 0.1
business:
  model: variable_annuity
  cash: 25e6
  fund: {equity: 60%, cash: 10%, bonds: {5: 30%}}
  fee: 1.6%
  expenses: 0.3%
  policy_expenses: 80
  expense_inflation: 2%
  death: {level: 1}
  lapses: {base: 5%, slope: 1.5, floor: 1%, cap: 12%}
  surrender_charges: [6%, 5%, 4%, 3%, 2%, 1%]
  mortality:
    male: {makeham: {a: 0.0005, b: 3e-5, c: 1.1}}
    female: {makeham: {a: 0.0003, b: 1.8e-5, c: 1.1}}
    factor: 90%
  policies:
    file: annuity-book.csv          # invented policies
    columns:                        # our key: your column, or a constant
      id: Point
      count: Policies
      sex: {column: Gender, codes: {1: male, 2: female}}
      entry_age: Age at issue
      original_term: Policy term
      duration: {column: Elapsed, unit: months}
      premium: {column: Premium (k), scale: 1000}
      account: {column: Fund value (k), scale: 1000}
      death_ratchet: Step-up
      accumulation_level: {column: Product, codes: {GMDB: 0, GMAB: 1, GMWB: 0}}
      withdrawal_rate: {column: Withdrawal %, unit: percent}
