import sys

import numpy as np
import pytest
from pydantic import PrivateAttr
from scipy.stats import norm

from nestedscr import Business, Flows, InputError
from nestedscr.business.python import PythonBusiness, as_section
from nestedscr.diagnostics.trial.mistakes import refuse_mistakes
from nestedscr.market.market import Market
from nestedscr.simulation.projection import Projection
from tests import cases, own_models

FLAT = cases.PUT.market
CIR = {"model": "cir", "initial": 0.01, "speed": 0.2, "mean": 0.03, "volatility": 0.12}
MARKETS = {"flat": FLAT, "vasicek": cases.LOW_RATES.market, "cir": FLAT | {"rates": CIR}}
SEEN = []


class Saver(Business):
    term: int = 5
    _kept: object = PrivateAttr(None)

    def start(self, market):
        return {"assets": 110, "account": 100, "units": np.ones(3)}

    def step(self, state, market):
        state["assets"] *= market.equity_growth
        state["account"] *= np.maximum(1.01, 1 + 0.5 * (market.equity_growth - 1))
        paid = state["account"] if market.year == self.term else 0.0
        state["assets"] -= paid
        return self.more(state, market) or Flows(policyholders=paid, shareholders=0.0)

    def more(self, state, market):
        return None


def try_out(business, market=cases.LOW_RATES.market, tolerance=2e-5):
    wrapped = PythonBusiness.model_validate(as_section(business))
    refuse_mistakes(Projection(Market.model_validate(market), wrapped), tolerance)


def in_year_3(change):
    class Wrong(Saver):
        def more(self, state, market):
            return change(self, state, market) if market.year == 3 else None

    return Wrong()


def assign(name, value):
    return in_year_3(lambda self, state, market: state.__setitem__(name, value(state)))


def _buffered(self, state, market):
    if self._kept is None:
        self._kept = np.empty(100_000)
    buffer = self._kept[: market.equity_growth.size]
    buffer[:] = market.equity_growth


class Remembers(Saver):
    def more(self, state, market):
        if market.year == 1:
            self._kept = market.equity_growth
        state["units"] *= self._kept


class Counts(Saver):
    def more(self, state, market):
        self._kept = 1 if market.year == 1 else self._kept + 1
        state["units"] += self._kept


class Buffers(Saver):
    more = _buffered


class Logs(Saver):
    def more(self, state, market):
        SEEN[:] = [state["assets"]]


class EmptiesTheFlow(Saver):
    def step(self, state, market):
        state["assets"] *= market.equity_growth
        paid = state["account"]
        state["assets"] -= paid
        state["account"] -= paid
        return Flows(paid, 0)


class TopsUp(Saver):
    def more(self, state, market):
        if market.year < self.term:
            state["assets"] = np.maximum(state["assets"], state["account"])


class RandomStart(Saver):
    def start(self, market):
        return super().start(market) | {"units": np.random.default_rng().random(3)}


class OtherDetail(Saver):
    def step_in_detail(self, state, market, by_policy):
        state["units"] *= 2
        return self.step(state, market)


MISTAKES = {
    "shape": (assign("account", lambda s: s["units"]), r"year 3.*'account' has the shape \(3, 509\).*axis=0"),
    "lost axis": (assign("units", lambda s: s["account"]), r"year 3.*'units' has the shape \(509,\)"),
    "missing": (assign("account", lambda s: s["acount"]), "year 3: the state has no 'acount'; start gives"),
    "added": (assign("acount", lambda s: s["account"]), "year 3: it adds 'acount'"),
    "dropped": (in_year_3(lambda _, state, m: state.__delitem__("units")), "year 3: it drops 'units'"),
    "text": (assign("account", lambda s: "1"), "year 3.*'account' must be a real number"),
    "NaN": (assign("units", lambda s: np.where(s["account"] > 110, np.nan, s["units"])), "3.*'units' is NaN"),
    "mean": (assign("account", lambda s: s["account"].mean()), "year 3.*'account' on a path depends"),
    "first path": (assign("account", lambda s: s["account"][0]), "year 3.*'account' on a path depends"),
    "random": (
        assign("account", lambda s: np.random.default_rng().random(s["assets"].size)),
        "year 3.*'account' differs between two calls",
    ),
    "seeded": (
        assign("account", lambda s: np.random.default_rng(1).random(s["assets"].size)),
        "year 3.*'account' on a path depends.*random",
    ),
    "flow type": (in_year_3(lambda *_: (0, 0)), "year 3: it must return Flows"),
    "flow shape": (in_year_3(lambda _, s, m: Flows(s["units"], 0)), "year 3: the flow to policyholders has"),
    "parts": (in_year_3(lambda *_: Flows(0, 0, {"fee": 1})), "year 3: the parts 'fee' miss"),
    "fee": (assign("assets", lambda s: s["assets"] * 0.9999), r"year 3 leaks.*'assets' lose.*0\.0\d+%"),
    "unfunded flow": (in_year_3(lambda *_: Flows(0, 0.5)), r"year 3 leaks.*'assets' gain 0\.4"),
    "top-up": (TopsUp(), "leaks money: the state's 'assets' gain"),
    "emptied flow": (EmptiesTheFlow(), "year 1 leaks.*copy a flow"),
    "remembers": (Remembers(), "year 1 keeps paths' values in self._kept"),
    "counts": (Counts(), "year 2.*'units' differs between two calls"),
    "buffer": (Buffers(), "keeps paths' values in self._kept"),
    "random start": (RandomStart(), "start gives another 'units'"),
    "detail": (OtherDetail(), "'units' differs between step and step_in_detail"),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named_with_its_year_and_variable(name):
    business, message = MISTAKES[name]
    with pytest.raises(InputError, match=message):
        try_out(business)


def test_arrays_kept_in_the_module_are_found(monkeypatch):
    monkeypatch.setitem(sys.modules, __name__, type("Module", (), {"SEEN": SEEN}))
    with pytest.raises(InputError, match="keeps paths' values in SEEN"):
        try_out(Logs())


@pytest.mark.parametrize("tolerance", [2e-4, None])
def test_a_known_leak_can_be_let_pass(tolerance):
    assert try_out(MISTAKES["fee"][0], tolerance=tolerance) is None


class Bonds(Business):
    """Holds a ladder of zero bonds, and keeps what they have paid in cash."""

    term: int = 12

    def start(self, market):
        return {"assets": sum(market.zero_bond(years) for years in range(1, 41)), "cash": 0}

    def step(self, state, market):
        state["cash"] = state["cash"] * market.cash_growth + 1
        state["assets"] = state["cash"] + sum(market.zero_bond(years) for years in range(1, 41 - market.year))
        return Flows(0, 0)


class Hedger(Business):
    """Holds nothing but a put far out of the money, at its Black-Scholes price in the flat market."""

    strike: float
    term: int = 3

    def price(self, spot, years):
        if years == 0:
            return np.maximum(self.strike - spot, 0)
        deviation, forward = 0.3 * years**0.5, spot * np.exp(0.02 * years)
        below = np.log(self.strike / forward) / deviation + deviation / 2
        return np.exp(-0.02 * years) * (self.strike * norm.cdf(below) - forward * norm.cdf(below - deviation))

    def start(self, market):
        return {"assets": self.price(1.0, self.term), "spot": 1}

    def step(self, state, market):
        state["spot"] *= market.equity_growth
        state["assets"] = self.price(state["spot"], self.term - market.year)
        return Flows(0, 0)


class Solves(Saver):
    """Iterates until every path has converged, in single precision, and remembers a table by year."""

    _tables: dict = PrivateAttr({})

    def more(self, state, market):
        table = self._tables.setdefault(market.year, np.arange(3.0) + market.year)
        root = np.ones_like(state["account"])
        while np.abs(root**2 / state["account"] - 1).max() > 1e-6:
            root = (root + state["account"] / root) / 2
        state["units"] = (table[:, None] * root).astype(np.float32)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("business", [Saver(), Saver(term=1), Saver(term=60), Bonds(), Solves()], ids=repr)
def test_a_right_class_passes(business, market):
    assert try_out(business, MARKETS[market]) is None


@pytest.mark.parametrize("strike", [0.2, 0.3, 0.4, 0.5, 0.7, 1.0])
def test_options_that_seldom_pay_are_no_leak(strike):
    assert try_out(Hedger(strike=strike), FLAT) is None


@pytest.mark.parametrize(
    "case", [cases.BASE, cases.LOW_RATES_TARGET, cases.PUT, own_models.ASIAN, own_models.ANNUITIES]
)
def test_the_reference_cases_pass(case):
    assert refuse_mistakes(case.projection(), 2e-5) is None
