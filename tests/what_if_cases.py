"""Businesses whose position after any shock has a closed form."""

import math

import numpy as np
from scipy.stats import norm

from nestedscr import Business, Flows
from tests.cases import PUT

CORRELATIONS = np.array([[1, 0.5, -0.2], [0.5, 1, 0], [-0.2, 0, 1]])
EXPOSURES = np.array([10.0, -4.0, 6.0])
LINEAR_MARKET = {
    "rates": {"model": "flat", "rate": 0},
    "equity": {"model": "black_scholes", "drift": 0, "volatility": 0.2},
    "risks": {name: {"model": "custom", "normal": 1} for name in "abc"},
    "correlations": {"a": {"b": 0.5, "c": -0.2}},
}
LINEAR_SPREAD = math.sqrt(EXPOSURES @ CORRELATIONS @ EXPOSURES)
LINEAR_SCR = norm.ppf(0.995) * LINEAR_SPREAD


class Linear(Business):
    """Owes 50 plus a sum of three normal risks, out of 100 in cash."""

    term: int = 2

    def start(self, market):
        return {"assets": 100.0}

    def step(self, state, market):
        owed = 50 + EXPOSURES @ np.array([market.level(name) for name in "abc"])
        paid = owed * (market.year == self.term)
        state["assets"] = state["assets"] * market.cash_growth - paid
        return Flows(paid, 0.0)

    def mark_to_market(self, state, market):
        pass


def put_price(spot=100.0, years=5.0, rate=0.02, volatility=0.3, strike=100.0):
    spread = volatility * math.sqrt(years)
    upper = (math.log(spot / strike) + rate * years) / spread + spread / 2
    return strike * math.exp(-rate * years) * norm.cdf(spread - upper) - spot * norm.cdf(-upper)


def put_position(spot=100.0, rate=0.02, cash=50.0, **terms):
    """Own funds and the SCR of the written put, whose loss falls as equity rises."""
    volatility = terms.get("volatility", 0.3)
    worst = spot * math.exp(0.05 - volatility**2 / 2 + volatility * norm.ppf(0.005))
    today = put_price(spot, rate=rate, **terms)
    return cash - today, math.exp(-rate) * put_price(worst, 4, rate, **terms) - today


def put_config(budget=20_000, **keys):
    estimators = [{"method": "auto", "budget": budget}]
    return {"seed": 1, "market": PUT.market, "business": PUT.business, "estimators": estimators} | keys
