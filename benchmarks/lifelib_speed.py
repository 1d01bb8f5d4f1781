"""Policy steps a second, beside lifelib's on its nearest product.

That product is `CashValue_ME_EX4`, the savings model that lifelib has tuned for speed. Both sides value the
guarantee of 500,000 after ten years on single premiums in a lognormal fund, and draw their own scenarios.
lifelib steps a month at a time and we step a year, so a policy's year is twelve of its steps and one of ours.
"""

import importlib
import sys
from functools import partial

import numpy as np

from benchmarks.measure import in_turns, seconds
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan
from tests.book_cases import MAKEHAM, joined
from tests.running import ROOT
from tests.verify.figures import Skipped, agrees, measured

INSTALLED = ROOT / ".venv/lifelib"
# lifelib's formulas fix the rate and the volatility. The rest is its first model point.
RATE, VOLATILITY, GUARANTEED, AGE, TERM, COUNT = 0.02, 0.03, 500_000, 20, 10, 100
MARKET = {
    "rates": {"model": "vasicek", "initial": RATE, "mean": RATE, "speed": 1, "volatility": 0},
    "equity": {"model": "black_scholes", "drift": RATE, "volatility": VOLATILITY},
}
ANNUITY = {"model": "variable_annuity", "cash": 0, "fund": {"equity": 1}, "accumulation": {"level": 1}}
# lifelib's example sets its rates of deaths, lapses and fees to 0, though it still computes with them.
SAME_CONTRACT = {"fee": 0, "mortality": {"makeham": {"a": 0, "b": 0, "c": 1.1}}}
# Dynamic lapses keep our policies from sharing their state, so every step is worked out, as lifelib's are.
RICHER_CONTRACT = {
    "fee": 0.01,
    "mortality": MAKEHAM,
    "death": {"level": 1, "ratchet": True},
    "lapses": {"base": 0.04, "slope": 1.5, "floor": 0.01, "cap": 0.1},
}
# lifelib holds an array of policies times scenarios for each formula and month. This is its example's length.
LIFELIB_ROWS = 9000


def _read_lifelib():
    if not INSTALLED.is_dir():
        raise Skipped("lifelib is not installed; `make bench` installs it")
    sys.path.append(str(INSTALLED))
    modelx = importlib.import_module("modelx")
    return modelx.read_model(INSTALLED / "lifelib/libraries/savings/CashValue_ME_EX4")


def _premiums(policies):
    """Over the range of lifelib's example, from far below the guarantee up to it."""
    return np.linspace(300_000, GUARANTEED, policies)


def _give_book(lifelib, premiums):
    space = lifelib.Projection
    table = space.model_point_moneyness.iloc[[0] * premiums.size].reset_index(drop=True)
    space.model_point_table = table.assign(premium_pp=premiums).rename_axis("point_id")
    space.scen_size = LIFELIB_ROWS // premiums.size


def _their_guarantees(lifelib):
    """The book's guarantees, valued on each scenario. Nothing is kept from the last call."""
    lifelib.clear_all()
    space = lifelib.Projection
    return space.pv_claims_over_av("MATURITY").reshape(-1, space.scen_size).sum(axis=0)


def _our_valuation(premiums, contract, paths):
    """Gives the moments of own funds, which are minus the guarantees where there is no cash and no fee."""
    policies = [
        {"age": AGE, "term": TERM, "count": COUNT, "premium": GUARANTEED, "account": premium}
        for premium in premiums.tolist()
    ]
    model = joined(MARKET, ANNUITY | contract | {"policies": policies})
    model.warm_up()
    return partial(Simulation(model, 1).value_today, paths, "today", Plan(np.ones(TERM)))


def bench_same_value():
    """Shows that both sides do the same work."""
    lifelib, premiums = _read_lifelib(), _premiums(9)
    _give_book(lifelib, premiums)
    theirs, ours = _their_guarantees(lifelib), _our_valuation(premiums, SAME_CONTRACT, 100_000)()
    errors = theirs.std(ddof=1) / np.sqrt(theirs.size), np.sqrt(ours.variance[0])
    yield agrees("the guarantees of 9 policies, against lifelib's", -ours.mean[0], theirs.mean(), *errors)


def bench_policy_steps():
    lifelib = _read_lifelib()
    for size, paths in ((9, 500_000), (1000, 10_000)):
        premiums = _premiums(size)
        _give_book(lifelib, premiums)
        theirs = partial(_their_guarantees, lifelib)
        same, richer = (_our_valuation(premiums, each, paths) for each in (SAME_CONTRACT, RICHER_CONTRACT))
        times = in_turns(*(partial(seconds, each) for each in (theirs, same, richer)), rounds=5)
        steps = (LIFELIB_ROWS * 12 * TERM, size * paths * TERM, size * paths * TERM)
        sides = ("lifelib, monthly", "the same contract, yearly", "dynamic lapses, yearly")
        for side, count, taken in zip(sides, steps, times, strict=True):
            yield measured(f"{size:,} policies, {side}: million steps a second", count / taken / 1e6)
