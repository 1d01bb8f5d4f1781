"""Every built-in business feels the life risks, exactly as it would the same change of its assumptions."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import nestedscr
from nestedscr import InputError, LifeStress
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.noise import Noise
from nestedscr.simulation.sampling.runs import Runs
from tests.book_cases import (
    ANNUITY,
    SAVINGS,
    SAVINGS_MARKET,
    annuity_book,
    cohort_book,
    joined,
    noise_from_today,
)
from tests.cases import BASE, black_scholes

RICH = {
    "death": {"level": 1, "ratchet": True},
    "income": {"level": 1, "annuity_rate": 0.08},
    "lapses": {"base": 0.06, "slope": 1},
    "surrender_charges": [0.05, 0.03],
    "policy_expenses": 50,
}
STATIC = {"death": {"level": 1.2}, "lapses": {"base": 0.04}}
BUSINESSES = {
    "dynamic annuities": ANNUITY | RICH | {"policies": annuity_book(6, longest=6)},
    "withdrawals": ANNUITY | RICH | {"withdrawal": {"rate": 0.2}, "policies": annuity_book(4, longest=8)},
    "one strike": ANNUITY | STATIC | {"policies": annuity_book(12, longest=6)},
    "ladders": ANNUITY | STATIC | {"policies": annuity_book(60, in_force=True, longest=6)},
    "savings": SAVINGS | {"policies": cohort_book(8, longest=7)},
    "participating": BASE.business | {"lapse_rate": 0.05, "premium": 300, "term": 5},
}
RISKS = {
    "deaths": {"model": "mortality_level", "lognormal": 0.2},
    "trend": {"model": "mortality_trend", "normal": 0.02},
    "pandemic": {"model": "catastrophe", "normal": 0.01},
    "lapses": {"model": "lapse_level", "lognormal": 0.3},
    "costs": {"model": "expense_level", "lognormal": 0.1},
    "run": {"model": "mass_lapse", "normal": 0.1},
}


def value_of(name, score):
    risk = RISKS[name]
    if "lognormal" in risk:
        return math.exp(risk["lognormal"] * score - risk["lognormal"] ** 2 / 2)
    return risk["normal"] * (score if name == "trend" else max(score, 0))


def revalued(config, scores):
    """The business with the risks' values written into its assumptions, for a market without them."""
    values = {name: value_of(name, score) for name, score in scores.items()}
    if "lapses" in config:
        config = config | {
            "lapses": config["lapses"] | {"base": config["lapses"]["base"] * values.get("lapses", 1)}
        }
    else:
        config = config | {"lapse_rate": config["lapse_rate"] * values.get("lapses", 1)}
    config = config | {
        key: config[key] * values.get("costs", 1) for key in ("expenses", "policy_expenses") if key in config
    }
    business = joined(SAVINGS_MARKET, config).business
    if "mortality" not in config:
        return business
    rates = business.book.life_rates * values.get("deaths", 1)
    rates *= np.exp(-values.get("trend", 0) * np.arange(1, rates.shape[1] + 1))
    rates[:, 0] += values.get("pandemic", 0)
    return business._with_changed_book(lambda book: replace(book, life_rates=rates))


def scenario_model(config, risks):
    return Projection(
        Market.model_validate(SAVINGS_MARKET | {"risks": risks}), revalued(config, {}), scores_given=True
    )


def scores_of(model, scenarios):
    scores = np.zeros((model.outer_draws, len(scenarios)), np.float32)
    for column, scenario in enumerate(scenarios):
        for name, score in scenario.items():
            scores[model.economy.real_world_year.rows_of(name)[0], column] = score
    return scores


def own_funds_in_a_year(model, scenarios, numbers, paths=3):
    scores, counts = scores_of(model, scenarios), np.full(len(scenarios), paths)
    runs = Runs(np.array(numbers, np.uint32), scores, 0 * counts, 0 * counts, counts)
    rest = model.values(
        Noise((1, 2), runs, model.shape(today=False), antithetic=True), np.zeros(model.term - 1)
    )
    return model.describe(scores).known[:, None] + rest.reshape(2, len(scenarios), paths).mean(axis=0)


@pytest.mark.parametrize("name", BUSINESSES)
def test_each_scenario_of_a_block_has_its_own_assumptions(name):
    scenarios = [
        {"deaths": 2, "trend": -1, "pandemic": 1.5, "lapses": 1, "costs": -2},
        {"deaths": 2, "trend": -1, "pandemic": 0, "lapses": 1, "costs": -2},
        {"deaths": -2.5, "trend": 2, "pandemic": 0, "lapses": -2, "costs": 1},
    ]
    ours = own_funds_in_a_year(scenario_model(BUSINESSES[name], RISKS), scenarios, [0, 1, 2])
    for number, scenario in enumerate(scenarios):
        plain = Projection(
            Market.model_validate(SAVINGS_MARKET), revalued(BUSINESSES[name], scenario), scores_given=True
        )
        assert_allclose(ours[number], own_funds_in_a_year(plain, [{}], [number])[0], rtol=1e-9)


@pytest.mark.parametrize("name", BUSINESSES)
def test_today_the_life_risks_change_no_flow_and_no_split(name):
    models = scenario_model(BUSINESSES[name], RISKS), joined(SAVINGS_MARKET, BUSINESSES[name])
    walks = (model.walk(noise_from_today(model), detail=True, by_policy=True) for model in models)
    for ours, plain in zip(*walks, strict=True):
        for kind, amount in plain.flows.split().items():
            assert_allclose(ours.flows.split()[kind], amount, rtol=1e-9, atol=1e-6)
        if plain.flows.by_policy is not None:
            assert_allclose(ours.flows.by_policy, plain.flows.by_policy, rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "staying"), [("ladders", "fund"), ("savings", "account"), ("participating", "account")]
)
def test_a_mass_lapse_takes_its_share_of_those_who_would_have_stayed(name, staying):
    config = BUSINESSES[name] | ({"premium": 0} if name == "participating" else {})
    model = scenario_model(config, RISKS)
    year = model.first_year(scores_of(model, [{}, {"run": 3}]))
    assert year.state[staying][1] == approx(0.7 * year.state[staying][0])
    assert (
        np.ptp(year.state["assets"] + year.flows.policyholders + year.flows.shareholders)
        < 1e-9 * model.assets
    )


def test_risks_that_a_business_has_no_use_for_are_not_read():
    assert scenario_model(BUSINESSES["ladders"], RISKS).economy.unread == ()
    assert scenario_model(BUSINESSES["savings"], RISKS).economy.unread == ("costs",)
    closed = joined(SAVINGS_MARKET | {"risks": RISKS}, BUSINESSES["savings"] | {"lapses": None})
    assert closed.economy.unread == ("lapses", "costs", "run")
    assert joined(SAVINGS_MARKET | {"risks": RISKS}, BASE.business).economy.unread == tuple(RISKS)


def test_a_life_stress_comes_on_top_of_the_life_risks():
    stress, scenario = LifeStress("mortality", 1.15), {"deaths": 2, "trend": 1}
    model = scenario_model(BUSINESSES["ladders"], RISKS)
    ours = Projection(model.economy.market, model.business.under_stress(stress, None), scores_given=True)
    business = revalued(BUSINESSES["ladders"], {"lapses": 0, "costs": 0} | scenario).under_stress(
        stress, None
    )
    plain = Projection(Market.model_validate(SAVINGS_MARKET), business, scores_given=True)
    assert_allclose(
        own_funds_in_a_year(ours, [scenario], [0]), own_funds_in_a_year(plain, [{}], [0]), rtol=1e-9
    )


def test_an_annuitys_fund_may_hold_any_index():
    market = Market.model_validate(SAVINGS_MARKET | {"risks": {"property": black_scholes(0.04, 0.1)}})
    config = BUSINESSES["one strike"] | {"fund": {"equity": 0.3, "indices": {"property": 0.5}, "cash": 0.2}}
    business = joined(market, config).business
    model = Projection(market, business, Shock({"property": -0.25}))
    assert model.initial["fund"][0] == approx(0.875 * Projection(market, business).initial["fund"][0])
    units, weights = model.initial["units"].copy(), np.array([0.3, 0.375, 0.2]) / 0.875
    for year in model.walk(noise_from_today(model)):
        growths = [year.market.equity_growth, year.market.growth("property"), year.market.cash_growth]
        units, weights = units * (weights @ growths) * (1 - config["fee"]), np.array([0.3, 0.5, 0.2])
        assert_allclose(year.state["units"], units)


def test_an_index_that_the_market_lacks_is_named(tmp_path):
    config = BUSINESSES["one strike"] | {"fund": {"indices": {"proprety": 1}}}
    market = SAVINGS_MARKET | {"risks": {"property": black_scholes(0.04, 0.1)}}
    with pytest.raises(InputError, match=r"business\.fund\.indices\.proprety: .*did you mean property"):
        nestedscr.run({"market": market, "business": config}, tmp_path)
