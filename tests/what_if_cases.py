"""Businesses whose position after any shock has a closed form."""

import math

import numpy as np
from scipy.optimize import brentq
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


CURVATURE, NOISE = 1.5, 25.0


class Curved(Linear):
    """Also owes a multiple of the first risk's square, and an amount of mean 0 that only inner paths see."""

    term: int = 4

    def start(self, market):
        return {"assets": 100.0, "noise": NOISE}

    def step(self, state, market):
        levels = np.array([market.level(name) for name in "abc"])
        if market.year > 1:
            state["noise"] = state["noise"] * (np.log(market.equity_growth) + 0.02) / 0.2
        owed = 50 + EXPOSURES @ levels + CURVATURE * levels[0] ** 2 + state["noise"]
        paid = owed * (market.year == self.term)
        state["assets"] = state["assets"] * market.cash_growth - paid
        return Flows(paid, 0.0)


def curved_scr(move=0.0):
    """After a move of the first risk. Given that risk the loss is normal, which leaves one integral."""
    first, weights = np.polynomial.hermite_e.hermegauss(120)
    slope = EXPOSURES @ CORRELATIONS[0]
    means = (slope + 2 * CURVATURE * move) * first + CURVATURE * (first**2 - 1)
    rest = math.sqrt(LINEAR_SPREAD**2 - slope**2)
    return brentq(lambda scr: weights @ norm.sf(scr, means, rest) / weights.sum() - 0.005, 0, 200)


def curved_config(**keys):
    return put_config(**keys) | {"market": LINEAR_MARKET, "business": Curved()}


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
