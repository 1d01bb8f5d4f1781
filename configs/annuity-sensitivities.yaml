# How a variable annuity's SCR moves with age, term, fund mix, guarantees, fees and volatility.
# These are the sensitivities of Lesne (2012). Every point runs on the same random numbers.
seed: 1
market:
  rates: {model: cir, initial: 0.081%, speed: 0.224, mean: 4.85%, volatility: 5%}
  equity: {model: merton, drift: 5%, volatility: 20%, jump_share: 60%, jump_intensity: 70}
  correlation: 0.07
business:
  model: variable_annuity
  cash: 20e6
  fund: {equity: 50%, cash: 20%, bonds: {3: 15%, 5: 15%}}
  fee: 0.5%
  expenses: 0.5%
  death: {level: 1, roll_up: 2%}
  accumulation: {level: 1}
  mortality: {makeham: {a: 0.0005, b: 3e-5, c: 1.1}}
  policies:
    - {age: 60, term: 10, premium: 100e6}
estimators:
  - {method: auto, tolerance: 0.5%}
sweep:
  one_at_a_time:
    business.policies.0.age: [45, 75]
    business.policies.0.term: [5, 15]
    business.fund:
      - {equity: 30%, cash: 20%, bonds: {3: 25%, 5: 25%}}
      - {equity: 70%, cash: 20%, bonds: {3: 5%, 5: 5%}}
    business.death.roll_up: [0%, 4%]
    business.accumulation.level: [80%, 120%]
    business.fee: [1%, 2%]
    market.equity.volatility: [15%, 25%]
