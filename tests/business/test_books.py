"""What both businesses on books of policies must do."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from nestedscr.business.base import LifeStress
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.directions import brownian_directions
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan
from tests.book_cases import (
    ANNUITY,
    MAKEHAM,
    SAVINGS,
    SAVINGS_MARKET,
    THESIS_MARKET,
    annuity_book,
    cohort_book,
    joined,
    noise_from_today,
    yearly_figures,
)
from tests.cases import black_scholes, vasicek

RICH_ANNUITY = ANNUITY | {
    "death": {"level": 1, "ratchet": True},
    "income": {"level": 1, "annuity_rate": 0.08},
    "lapses": {"base": 0.06, "slope": 1},
    "surrender_charges": [0.05, 0.03],
    "policy_expenses": 50,
    "expense_inflation": 0.02,
    "policies": annuity_book(6, longest=6),
}
BOOKS = {"annuity": RICH_ANNUITY, "savings": SAVINGS | {"policies": cohort_book(6, longest=12)}}
CHOSEN = np.array([True, False, True, False, False, True])
CURVE = {"rates": {1: 0.01, 10: 0.025, 150: 0.03}}
RATES = [
    {"model": "flat", "rate": -0.005},
    vasicek(0.02, 0.1, 0.03, 0.015),
    THESIS_MARKET["rates"],
    {"model": "hull_white", "curve": CURVE, "speed": 0.05, "volatility": 0.01},
    {
        "model": "g2",
        "curve": CURVE,
        "speeds": [0.5, 0.05],
        "volatilities": [0.01, 0.008],
        "factor_correlation": -0.6,
    },
]


@pytest.fixture(params=BOOKS)
def config(request):
    return BOOKS[request.param]


def figures(business):
    return yearly_figures(joined(SAVINGS_MARKET, business))


def stressed(config, policies=None, **stress):
    return joined(SAVINGS_MARKET, config).business.under_stress(LifeStress(**stress), policies)


def assert_alike(ours, theirs, names=("policyholders", "shareholders", "assets")):
    for name in names:
        assert_allclose(ours[name], theirs[name], rtol=1e-10, atol=1e-8, err_msg=name)


def test_splitting_a_policy_changes_nothing(config):
    first, *others = config["policies"]
    halves = [first | {"count": share * first.get("count", 1)} for share in (0.3, 0.7)]
    assert_alike(figures(config | {"policies": [halves[0], *others, halves[1]]}), figures(config))


@pytest.mark.parametrize(
    "stress",
    [{"risk": "mortality"}, {"risk": "lapse"}, {"risk": "lapse", "largest_fall": 0.2}, {"risk": "expense"}],
)
def test_a_stress_of_size_zero_changes_no_bit(config, stress):
    business = stressed(config, CHOSEN, **stress)
    assert (business is None) == (config["model"] == "savings_fund" and stress["risk"] == "expense")
    after = figures(business or config)
    for name, values in figures(config).items():
        assert_array_equal(after[name], values)


def test_a_stress_leaves_nothing_behind_and_pickles_alike(config):
    model = joined(SAVINGS_MARKET, config)
    pickled, before = pickle.dumps(model.business), yearly_figures(model)
    harsher = model.business.under_stress(LifeStress("mortality", 2), None)
    assert not np.allclose(figures(harsher)["policyholders"], before["policyholders"])
    assert_array_equal(figures(pickle.loads(pickle.dumps(harsher)))["assets"], figures(harsher)["assets"])
    assert_array_equal(yearly_figures(model)["policyholders"], before["policyholders"])
    assert pickle.dumps(model.business) == pickled


def test_a_mortality_stress_compounds_with_the_users_factor(config):
    ours = stressed(config | {"mortality": MAKEHAM | {"factor": 0.8}}, risk="mortality", factor=1.15)
    assert_alike(figures(ours), figures(config | {"mortality": MAKEHAM | {"factor": 0.92}}))


def test_a_stress_on_chosen_policies_is_a_table_of_their_own(config):
    sexes = ["male" if chosen else "female" for chosen in CHOSEN]
    policies = [policy | {"sex": sex} for policy, sex in zip(config["policies"], sexes, strict=True)]
    by_sex = {"mortality": MAKEHAM | {"male": {"factor": 0.8}, "female": {}}, "policies": policies}
    assert_alike(figures(stressed(config, CHOSEN, risk="mortality", factor=0.8)), figures(config | by_sex))


def test_a_catastrophe_raises_the_first_year_only(config):
    before = joined(SAVINGS_MARKET, config).business.book
    after = stressed(config, CHOSEN, risk="mortality", first_year_addition=0.0015).book
    change = after.death_rates[after.life] - before.death_rates[before.life]
    assert_allclose(change[:, 0], 0.0015 * CHOSEN, atol=1e-15)
    assert not change[:, 1:].any()


@pytest.mark.parametrize(
    ("base", "factor", "rate"), [(0.1, 1.5, 0.15), (0.8, 1.5, 1), (0.1, 0.5, 0.05), (0.6, 0.5, 0.4)]
)
def test_lapse_stresses_keep_their_limits(config, base, factor, rate):
    static = config | {"lapses": {"base": base}}
    policies = [
        one | {"lapse_rate": rate if chosen else base}
        for one, chosen in zip(config["policies"], CHOSEN, strict=True)
    ]
    ours = stressed(static, CHOSEN, risk="lapse", factor=factor, largest_fall=0.2)
    assert_alike(figures(ours), figures(static | {"policies": policies}))


def test_a_mass_lapse_pays_the_surrender_value_today(config):
    amount = "premium" if "fund" in config else "account"
    leaving = [
        0.4 * chosen * one.get("count", 1) for one, chosen in zip(config["policies"], CHOSEN, strict=True)
    ]
    lapsed = sum(count * one[amount] for one, count in zip(config["policies"], leaving, strict=True))
    rest = [
        one | {"count": one.get("count", 1) - count}
        for one, count in zip(config["policies"], leaving, strict=True)
    ]
    if "fund" in config:
        smaller = {"cash": config["cash"] + 0.05 * lapsed}
    else:
        config = config | {"assets": {"equity": 100, "cash": 70}}
        smaller = {"assets": {"equity": 100, "cash": 70 - 0.95 * lapsed}}
    ours = joined(SAVINGS_MARKET, stressed(config, CHOSEN, risk="lapse", mass_lapse=0.4))
    theirs = joined(SAVINGS_MARKET, config | smaller | {"policies": rest})
    for weight in (0.0, 1.0):
        values = (
            model.values(noise_from_today(model), np.full(model.term, weight)) for model in (ours, theirs)
        )
        assert_allclose(*values, rtol=1e-10, atol=1e-8)


def test_when_all_lapse_at_once_no_expense_or_guarantee_is_left(config):
    amount = "premium" if "fund" in config else "account"
    accounts = sum(one.get("count", 1) * one[amount] for one in config["policies"])
    model = joined(SAVINGS_MARKET, stressed(config, risk="lapse", mass_lapse=1.0))
    first, *later = (
        year.flows.policyholders / year.market.cash_growth for year in model.walk(noise_from_today(model))
    )
    assert_allclose(first, 0.95 * accounts)
    assert not np.any(later)


@pytest.mark.parametrize("policies", [None, np.full(6, True)])
def test_a_mass_lapse_spares_the_policies_that_cannot_be_surrendered(config, policies):
    book = [
        one | ({"lapse_rate": 0.04} if chosen else {})
        for one, chosen in zip(config["policies"], CHOSEN, strict=True)
    ]
    mixed = config | {"lapses": None, "policies": book}
    alone = [stressed(mixed | {"policies": [one]}, risk="lapse", mass_lapse=0.4) for one in book]
    assert [one is not None for one in alone] == list(CHOSEN)
    # With `lapses` every policy can be surrendered, so there the flags alone decide.
    flagged = stressed(mixed | {"lapses": {"base": 0}}, CHOSEN, risk="lapse", mass_lapse=0.4)
    assert_alike(figures(stressed(mixed, policies, risk="lapse", mass_lapse=0.4)), figures(flagged))


def test_an_expense_stress_raises_expenses_and_their_inflation():
    ours = figures(
        stressed(RICH_ANNUITY | {"expenses": 0}, risk="expense", factor=1.1, inflation_addition=0.01)
    )
    assert_alike(
        ours, figures(RICH_ANNUITY | {"expenses": 0, "policy_expenses": 55, "expense_inflation": 0.03})
    )
    on_fund = figures(stressed(ANNUITY, risk="expense", factor=1.1, inflation_addition=0.01))["expenses"]
    assert_allclose(on_fund, figures(ANNUITY)["expenses"] * 1.1 * 1.01 ** np.arange(1, 11)[:, None])


def test_stresses_of_what_a_business_lacks_do_not_apply():
    assert stressed(ANNUITY, risk="lapse", mass_lapse=0.4) is None
    assert stressed(ANNUITY | {"expenses": 0}, risk="expense", factor=1.1) is None
    assert stressed(SAVINGS | {"lapses": None}, risk="lapse", factor=1.5) is None


def test_no_shock_changes_no_bit(config):
    plain = joined(SAVINGS_MARKET, config)
    shocked = Projection(plain.economy.market, plain.business, Shock())
    assert_array_equal(yearly_figures(shocked)["assets"], yearly_figures(plain)["assets"])


def test_a_shock_revalues_equity_and_bonds_at_their_old_coupons():
    market = Market.model_validate(
        {"rates": {"model": "flat", "rate": 0.0}, "equity": black_scholes(0.05, 0.2)}
    )
    shock = Shock({"equity": -0.39}, lambda years: -0.02 * years)
    prices = np.exp(-0.02 * np.arange(11))
    annuity, savings = (
        Projection(market, joined(SAVINGS_MARKET, one).business, shock) for one in (ANNUITY, SAVINGS)
    )
    assert annuity.assets == pytest.approx(20e6 + 100e6 * (0.305 + 0.2 + 0.15 * prices[3] + 0.15 * prices[5]))
    assert savings.assets == pytest.approx(45 * 0.61 + 30 + 105 * prices[10] - 0.9 * prices[1:].sum())


@st.composite
def random_books(draw):
    def rate(low, high):
        return draw(st.integers(round(low * 1000), round(high * 1000))) / 1000

    def maybe(section):
        return section if draw(st.booleans()) else None

    def guarantee():
        return {"level": rate(0, 1.5), "roll_up": rate(-0.02, 0.05), "ratchet": draw(st.booleans())}

    size, seed = draw(st.integers(1, 6)), draw(st.integers(0, 99))
    mortality = {"mortality": MAKEHAM | {"factor": rate(0, 10)}}
    if draw(st.booleans()):
        bond = {"nominal": 100, "value": 100 * rate(0.7, 1.3), "term": draw(st.integers(1, 8))}
        assets = {"equity": 100 * rate(0, 1), "cash": 100 * rate(0, 1), "bond": maybe(bond)}
        lapses = {"base": rate(0, 1), "sensitivity": 200 * rate(0, 1), "penalty": rate(0, 0.2)}
        own = {"assets": assets, "lapses": maybe(lapses), "profit_share": rate(0, 1)}
        return SAVINGS | mortality | own | {"policies": cohort_book(size, 1 + 300 * rate(0, 1), 8, seed)}
    equity, bonds = rate(0, 0.5), rate(0, 0.5)
    own = {
        "fund": {"equity": equity, "cash": 1 - equity - bonds, "bonds": {draw(st.integers(1, 7)): bonds}},
        "cash": 1e5 * rate(0, 1),
        "fee": rate(0, 0.05),
        "death": maybe(guarantee()),
        "accumulation": maybe(guarantee()),
        "income": maybe(guarantee() | {"annuity_rate": rate(0, 0.15)}),
        "withdrawal": maybe({"rate": rate(0, 0.4), "for_life": draw(st.booleans())}),
        "lapses": maybe({"base": rate(0, 1), "slope": rate(0, 3)}),
    }
    return RICH_ANNUITY | mortality | own | {"policies": annuity_book(size, draw(st.booleans()), 8, seed)}


@given(
    random_books(), st.sampled_from(RATES), st.floats(0.01, 0.35), st.sampled_from(["none", "shock", "lapse"])
)
def test_no_money_leaks(config, rates, volatility, event):
    """Each year's surprise has mean 0, and is 0 on every path when the market holds no risk."""
    business = joined(SAVINGS_MARKET, config).business
    if event == "lapse":
        business = business.under_stress(LifeStress("lapse", mass_lapse=0.4), None) or business
    shock = Shock({"equity": -0.4}, lambda years: -0.035 * years) if event == "shock" else None

    riskless = {"rates": RATES[3] | {"volatility": 0}, "equity": black_scholes(0.05, 0)}
    model = Projection(Market.model_validate(riskless), business, shock)
    scale = 1 + model.assets
    assert np.abs(model.components(noise_from_today(model, 2))[1:]).max() < 1e-11 * scale

    model = Projection(
        Market.model_validate({"rates": rates, "equity": black_scholes(0.05, volatility)}), business, shock
    )
    directions = brownian_directions(model.shape(today=True))
    direct, indirect = (
        Simulation(model, 1).value_today(
            2048, "leak", Plan(np.full(model.term, weight), True, directions, 32)
        )
        for weight in (0.0, 1.0)
    )
    assert (
        abs(direct.mean - indirect.mean)
        < 3.5 * (direct.variance**0.5 + indirect.variance**0.5) + 1e-9 * scale
    )
