# The round trip for a model in another system, with `nestedscr proxy`. The script other_system.py plays
# that system. Run the commands of each step, then remove the comment marks from the next step's keys.

# Step 1: write scenarios, and have the other system value them.
#   nestedscr proxy proxy.yaml --export exchange
#   python other_system.py exchange/fitting_scenarios.csv exchange/fitting_results.csv --paths 16
#   python other_system.py exchange/validation_scenarios.csv exchange/validation_results.csv --paths 4000
#   python other_system.py --today --paths 1000000
seed: 1
market:
  rates: {model: vasicek, initial: 4.19%, speed: 0.1449, mean: 3.64%, volatility: 0.6%, price_of_risk: -0.5061}
  equity: {model: black_scholes, drift: 4.25%, volatility: 4.28%}
  correlation: -0.0597
generate: {fitting: 16384, validation: 128, outer: 131072, tail: 100}

# Step 2: fit and validate a proxy. This gives an SCR, and the tail scenarios worth revaluing.
#   nestedscr proxy proxy.yaml --export exchange
#   python other_system.py exchange/tail_scenarios.csv exchange/tail_results.csv --paths 4000
# own_funds: 1876.97
# own_funds_standard_error: 0.27
# fitting: {scenarios: exchange/fitting_scenarios.csv, results: exchange/fitting_results.csv}
# validation: {scenarios: exchange/validation_scenarios.csv, results: exchange/validation_results.csv}

# Step 3: correct the SCR.
#   nestedscr proxy proxy.yaml
# tail: {scenarios: exchange/tail_scenarios.csv, results: exchange/tail_results.csv}
