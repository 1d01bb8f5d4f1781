"""A market, a business and an estimator are chosen independently."""

import itertools
import math

import pytest

import nestedscr
from nestedscr.business.registry import BusinessChoice
from nestedscr.config.examples import examples_folder
from nestedscr.market.registry import EquityChoice, RateChoice
from tests.book_cases import ANNUITY, MAKEHAM, SAVINGS
from tests.cases import BASE
from tests.running import every_estimator, registered

CURVE = {"rates": {1: 0.02, 5: 0.025, 30: 0.03}}
RATES = {
    "flat": {"rate": 0.02},
    "vasicek": {"initial": 0.02, "speed": 0.1, "mean": 0.03, "volatility": 0.008},
    "hull_white": {"curve": CURVE, "speed": 0.05, "volatility": 0.008},
    "g2": {"curve": CURVE, "speeds": [0.5, 0.05], "volatilities": [0.006, 0.008], "factor_correlation": -0.6},
    "cir": {"initial": 0.02, "speed": 0.2, "mean": 0.03, "volatility": 0.05},
}
EQUITIES = {
    "black_scholes": {"drift": 0.05, "volatility": 0.15},
    "merton": {"drift": 0.05, "volatility": 0.15, "jump_share": 0.5, "jump_intensity": 3},
}
CONTRACT = {key: value for key, value in BASE.business.items() if key not in ("model", "bonus")} | {"term": 4}
HOLDINGS = [
    {"kind": "bond", "nominal": 80, "coupon": 0.02, "maturity": 4, "market_value": 80},
    {"kind": "index", "risk": "equity", "market_value": 40},
]
FUND = {"assets": {"holdings": HOLDINGS, "new_bonds": {"term": 3}}, "mortality": MAKEHAM}
BUSINESSES = {
    "with_profits": FUND
    | {"profit_share": 0.85, "policies": [{"age": 60, "term": 4, "account": 100, "guarantee": 0.01}]},
    "non_profit": FUND | {"policies": [{"kind": "annuity", "age": 70, "term": 4, "amount": 25}]},
    "participating": BASE.business | {"term": 4},
    "written_put": {"spot": 100, "strike": 100, "term": 4, "cash": 50},
    "variable_annuity": ANNUITY | {"policies": [{"age": 60, "term": 4, "premium": 100e6}]},
    "savings_fund": SAVINGS | {"policies": [{"age": 75, "term": 4, "account": 120, "guarantee": 0.01}]},
    "python": {"class": f"{examples_folder() / 'own_model.py'}:Contract", "parameters": CONTRACT},
}
BUSINESSES["company"] = {
    "funds": {name: BUSINESSES[name] | {"model": name} for name in ("participating", "python")}
}


def simulated(choice):
    return [model for model in registered(choice, "model") if not model.startswith("file_")]


def assert_estimators_agree(folder, rates, equity, business, estimators):
    """With the first of them, within 4 standard errors: this file makes some 35 such comparisons."""
    market = {"rates": RATES[rates] | {"model": rates}, "equity": EQUITIES[equity] | {"model": equity}}
    config = {
        "market": market | {"correlation": 0.2},
        "business": BUSINESSES[business] | {"model": business},
        "estimators": estimators,
        "allocation": False,
    }
    first, *others = nestedscr.run(config, folder, workers=1).rows
    assert others
    for row in others:
        error = math.hypot(first["standard_error"], row["standard_error"])
        assert 0 < error < 0.1 * first["scr"], row["name"]
        assert abs(row["scr"] - row["bias"] - first["scr"] + first["bias"]) < 4 * error, row["name"]
        assert abs(row["own_funds"] - first["own_funds"]) < 4 * error, row["name"]


@pytest.mark.parametrize("business", registered(BusinessChoice, "model"))
def test_every_estimator_runs_on_every_business(tmp_path, business):
    estimators = every_estimator(600_000)
    estimators[0] |= {"budget": 40_000}
    assert_estimators_agree(tmp_path, "vasicek", "black_scholes", business, estimators)


@pytest.mark.parametrize(
    ("rates", "equity"),
    list(itertools.product(simulated(RateChoice), simulated(EquityChoice))),
)
def test_every_rate_model_runs_with_every_equity_model(tmp_path, rates, equity):
    estimators = [{"method": "auto", "budget": 30_000}, {"method": "nested", "budget": 400_000}]
    assert_estimators_agree(tmp_path, rates, equity, "participating", estimators)
