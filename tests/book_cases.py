"""The reference cases on books of policies, and small businesses that need no file."""

from tests.cases import Case, black_scholes, vasicek

MAKEHAM = {"makeham": {"a": 0.0005, "b": 3e-5, "c": 1.1}}

THESIS_MARKET = {
    "rates": {"model": "cir", "initial": 0.00081, "speed": 0.224, "mean": 0.0485, "volatility": 0.05},
    "equity": {"model": "merton", "drift": 0.05, "volatility": 0.2, "jump_share": 0.6, "jump_intensity": 70},
    "correlation": 0.07,
}
ANNUITY = {
    "model": "variable_annuity",
    "cash": 20e6,
    "fund": {"equity": 0.5, "cash": 0.2, "bonds": {3: 0.15, 5: 0.15}},
    "fee": 0.005,
    "expenses": 0.005,
    "death": {"level": 1, "roll_up": 0.02},
    "accumulation": {"level": 1},
    "mortality": MAKEHAM,
    "policies": [{"age": 60, "term": 10, "premium": 100e6}],
}
SAVINGS_MARKET = {
    "rates": vasicek(0.03, 0.2, 0.05, 0.03),
    "equity": black_scholes(0.07, 0.3),
    "correlation": 0.5,
}
SAVINGS = {
    "model": "savings_fund",
    "assets": {"equity": 45, "cash": 30, "bond": {"nominal": 105, "value": 96, "term": 10}},
    "profit_share": 0.8,
    "lapses": {"base": 0.05, "sensitivity": 50, "cap": 0.4, "penalty": 0.05},
    "mortality": MAKEHAM,
    "policies": [{"age": 75, "term": 30, "account": 120, "guarantee": 0.01}],
}

OWN_FUNDS_ERRORS = {"variable_annuity": 600, "savings_fund": 0.001}
"""The standard errors of the reference own funds."""


def _french_table(shared):
    return {"mortality": {"file": shared / "data/mortality/TH00-02.csv"}}


def variable_annuity(shared):
    return Case(THESIS_MARKET, ANNUITY | _french_table(shared), 15_613_700, 6_049_000, 3000)


def savings_fund(shared):
    return Case(SAVINGS_MARKET, SAVINGS | _french_table(shared), 48.120, 16.50, 0.01)
