"""Market controls have a mean of 0 in every market, and tame a heavy-tailed discount factor."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from nestedscr import Business, Flows
from nestedscr.market.market import Market
from nestedscr.simulation.pilot import make_plans
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.noise import Noise
from nestedscr.simulation.sampling.runs import Runs
from nestedscr.simulation.simulation import Simulation
from tests.cases import BASE, PUT, black_scholes
from tests.many_risks import EQUITY, EVERY_RISK, RATES


class ReadsEveryProcess(Business):
    term: int = 8

    def start(self, market):
        return {"assets": 100.0}

    def step(self, state, market):
        paid = market.growth("property") + market.level("inflation") + market.zero_bond(1, "corporate", "BBB")
        state["assets"] = state["assets"] * market.equity_growth - paid
        return Flows(policyholders=paid, shareholders=0.0)


class GuaranteedFund(Business):
    """Pays an equity fund, or 330 if that is more."""

    term: int = 60

    def start(self, market):
        return {"assets": 200.0, "fund": 55.0}

    def step(self, state, market):
        state["fund"] *= market.equity_growth
        paid = np.maximum(state["fund"], 330) if market.year == self.term else 0.0
        state["assets"] = state["assets"] * market.cash_growth - paid
        return Flows(policyholders=paid, shareholders=0.0)


def assert_means_of_0(model, today, paths=20_000):
    runs = Runs.from_today(np.array([paths]))
    if not today:
        scenario = Simulation(model, 1).scenarios(1, "outer")
        runs = replace(runs, scenarios=scenario.numbers, shocks=2 * scenario.shocks)
    noise = Noise((1, 2), runs, model.shape(today))
    rows = model.components(noise, market_controls=True)
    controls = rows[1 + noise.shape.years :]
    assert len(controls) == model.market_controls
    # A zone that few paths enter has too skewed a mean for a normal test.
    tested = controls[np.count_nonzero(controls, axis=1) > 500]
    assert (np.abs(tested.mean(axis=1)) <= 4 * tested.std(axis=1) / np.sqrt(paths) + 1e-10).all()
    weights = np.linspace(-1, 1, len(rows) - 1)
    np.testing.assert_allclose(model.values(noise, weights), np.append(1, weights) @ rows, atol=1e-8)
    return tested


@pytest.mark.parametrize("today", [True, False], ids=["today", "in a year"])
@pytest.mark.parametrize("rates", RATES)
def test_the_controls_have_a_mean_of_0_under_every_rate_model(rates, today):
    model = replace(BASE, market={"rates": RATES[rates], "equity": EQUITY}).projection()
    assert len(assert_means_of_0(model, today)) >= 10


@pytest.mark.parametrize("today", [True, False], ids=["today", "in a year"])
def test_every_process_that_the_business_reads_adds_controls(today):
    market = Market.model_validate(EVERY_RISK)
    model, plain = Projection(market, ReadsEveryProcess()), replace(BASE, market=EVERY_RISK).projection()
    # Property, linked bonds and the bonds of two ratings.
    assert model.market_controls == plain.market_controls + 2 * 4
    assert_means_of_0(model, today)


def own_funds(model, pilot_paths, paths):
    simulation = Simulation(model, 1)
    plans = make_plans(simulation, "market_controls", False, most_paths=pilot_paths)
    moments = simulation.value_today(paths, "today", plans.today)
    return moments.mean[0], np.sqrt(moments.variance[0]), plans.variances["time_zero"]


def test_a_small_pilot_tames_sixty_years_of_slowly_reverting_rates():
    curve = {"rates": {1: 0.03}, "extrapolation": "flat_forward"}
    rates = {"model": "hull_white", "curve": curve, "speed": 0.01, "volatility": 0.01}
    market = Market.model_validate({"rates": rates, "equity": black_scholes(0.06, 0.18)})
    value, error, variances = own_funds(Projection(market, GuaranteedFund()), 2000, 10_000)
    # Margrabe's formula, with the variance of the integral of Hull and White's rate.
    decay = 0.01 * 60
    rate_variance = 0.01**2 / 0.01**3 * (decay + 2 * np.expm1(-decay) - np.expm1(-2 * decay) / 2)
    deviation, bond = np.sqrt(rate_variance + 0.18**2 * 60), 330 / 1.03**60
    score = np.log(55 / bond) / deviation + deviation / 2
    assert abs(value - (200 - 55 * ndtr(score) - bond * ndtr(deviation - score))) < 3.5 * error < 0.35
    assert variances["market_controls"] < variances["direct"] / 500


def test_an_index_too_volatile_to_show_its_mean_does_not_shift_the_value():
    case = replace(PUT, market=PUT.market | {"equity": black_scholes(0.05, 1.0)})
    value, error, _ = own_funds(case.projection(term=25), 2000, 20_000)
    bond, score = 100 * np.exp(-0.02 * 25), (0.02 + 0.5) * 25 / 5
    assert abs(value - (50 - bond * ndtr(5 - score) + 100 * ndtr(-score))) < 3.5 * error
