"""Users' classes unlike the built-in businesses, each with an SCR in closed form."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import norm

from nestedscr import Business, Flows
from nestedscr.business.python import PythonBusiness
from nestedscr.market.market import Market
from nestedscr.simulation.projection import Projection
from tests.cases import Case, black_scholes, vasicek

SCORE = norm.ppf(0.995)


class AsianNote(Business):
    """Holds cash and equity, and owes a call on the geometric mean of the index at every year's end."""

    cash: float
    equity: float
    strike: float
    term: int

    def start(self, market):
        return {"assets": self.cash + self.equity, "index": 1, "log_sum": 0}

    def step(self, state, market):
        cash = state["assets"] - self.equity * state["index"]
        state["index"] *= market.equity_growth
        state["log_sum"] += np.log(state["index"])
        paid = 0
        if market.year == self.term:
            paid = np.maximum(100 * np.exp(state["log_sum"] / self.term) - self.strike, 0)
        state["assets"] = cash * market.cash_growth + self.equity * state["index"] - paid
        return Flows(policyholders=paid, shareholders=0)


class Annuities(Business):
    """Pays each cohort a pension that fades at its own rate, out of cash. Its only risk is falling rates."""

    cash: float
    pensions: tuple[float, ...]
    survival: tuple[float, ...]
    term: int

    def start(self, market):
        return {"assets": self.cash, "pension": np.array(self.pensions)}

    def step(self, state, market):
        state["pension"] *= np.array(self.survival)[:, None]
        paid = state["pension"].sum(axis=0)
        state["assets"] = state["assets"] * market.cash_growth - paid
        return Flows(policyholders=paid, shareholders=0)


@dataclass(frozen=True)
class OwnCase(Case):
    def projection(self, **changes):
        section = self.business | {"parameters": self.business["parameters"] | changes}
        return Projection(Market.model_validate(self.market), PythonBusiness.model_validate(section))


def _call(mean, variance, strike):
    """E max(exp(X) - strike, 0) for a normal X."""
    above = (mean - np.log(strike)) / np.sqrt(variance)
    return np.exp(mean + variance / 2) * norm.cdf(above + np.sqrt(variance)) - strike * norm.cdf(above)


def _asian(cash=40.0, equity=10.0, strike=110.0, term=6, rate=0.02, drift=0.06, volatility=0.2):
    """The call gains more than the equity held once the index is above its start, so rises are the risk."""

    def owed(index, years):
        shares = np.arange(1, years + 1) / term
        mean = np.log(100 * index) + (rate - volatility**2 / 2) * shares.sum()
        return np.exp(-rate * years) * _call(mean, volatility**2 * (shares**2).sum(), strike)

    own_funds = cash + equity - owed(1.0, term)
    index = np.exp(drift - volatility**2 / 2 + volatility * SCORE)
    later = cash * np.exp(rate) + equity * index - owed(index, term - 1)
    parameters = {"cash": cash, "equity": equity, "strike": strike, "term": term}
    return OwnCase(
        {"rates": {"model": "flat", "rate": rate}, "equity": black_scholes(drift, volatility)},
        {"model": "python", "class": "tests.own_models:AsianNote", "parameters": parameters},
        float(own_funds),
        float(own_funds - np.exp(-rate) * later),
        1e-5,
    )


def _annuities(term=15, initial=0.03, speed=0.1, mean=0.035, volatility=0.01):
    """With no cash the loss depends on next year's short rate alone, and rises as that falls."""
    pensions, survival = np.array([60.0, 30.0, 10.0]), np.array([0.98, 0.94, 0.88])
    due = (pensions * survival ** np.arange(1, term + 1)[:, None]).sum(axis=1)

    def bonds(rate, years):
        b = (1 - np.exp(-speed * years)) / speed
        drift = (mean - volatility**2 / (2 * speed**2)) * (b - years) - volatility**2 * b**2 / (4 * speed)
        return np.exp(drift - b * rate)

    own_funds = -due @ bonds(initial, np.arange(1, term + 1))
    deviation = volatility * np.sqrt((1 - np.exp(-2 * speed)) / (2 * speed))
    rate = mean + (initial - mean) * np.exp(-speed) - SCORE * deviation
    later = -due @ bonds(rate, np.arange(term))
    parameters = {"cash": 0, "pensions": pensions.tolist(), "survival": survival.tolist(), "term": term}
    return OwnCase(
        {"rates": vasicek(initial, speed, mean, volatility), "equity": black_scholes(0.05, 0.15)},
        {"model": "python", "class": "tests.own_models:Annuities", "parameters": parameters},
        float(own_funds),
        float(own_funds - bonds(initial, 1) * later),
        1e-5,
    )


ASIAN = _asian()
ANNUITIES = _annuities()
