import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError
from scipy.stats import norm

from nestedscr.business.products.variable_annuity.model import VariableAnnuity
from nestedscr.simulation.breakdown import best_estimate_split
from nestedscr.simulation.simulation import Simulation
from tests.book_cases import ANNUITY, MAKEHAM, SAVINGS_MARKET, annuity_book, joined, yearly_figures
from tests.cases import black_scholes
from tests.plain_books import PlainAnnuity, makeham_rate

DYNAMIC = {
    "lapses": {"base": 0.06, "slope": 1.5, "floor": 0.01, "cap": 0.09},
    "surrender_charges": [0.07, 0.05, 0.02],
}
RATCHET = {
    "death": {"level": 0.9, "roll_up": 0.01, "ratchet": True},
    "accumulation": {"level": 1, "ratchet": True},
}
INCOME = {"income": {"level": 1, "roll_up": 0.03, "ratchet": True, "annuity_rate": 0.08}}
OPTIONS = {
    "death_guarantee": {"policy_expenses": 60, "expense_inflation": 0.03, "fee": 0.015},
    "accumulation_guarantee": RATCHET,
    "withdrawal_guarantee": {"withdrawal": {"rate": 0.12}},
    "withdrawal_guarantee for life": {"withdrawal": {"rate": 0.15, "for_life": True}, **RATCHET},
    "income_guarantee": INCOME,
    "surrender_charges static": DYNAMIC | {"lapses": {"base": 0.06}},
    "surrender_charges dynamic": DYNAMIC,
    "surrender_charges with everything": DYNAMIC | RATCHET | INCOME | {"withdrawal": {"rate": 0.09}},
}


def assert_matches_plain(config):
    ours = yearly_figures(joined(SAVINGS_MARKET, config))
    plain = yearly_figures(joined(SAVINGS_MARKET, PlainAnnuity(config)))
    for name, values in plain.items():
        assert_allclose(ours.get(name, 0), values, rtol=1e-10, atol=1e-6, err_msg=name)
    return ours


@pytest.mark.parametrize("in_force", [False, True])
@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_matches_the_plain_implementation(option, in_force):
    ours = assert_matches_plain(
        ANNUITY | OPTIONS[option] | {"policies": annuity_book(25, in_force, longest=12)}
    )
    assert np.abs(ours[option.split()[0]]).sum(axis=0).mean() > 1000


@pytest.mark.parametrize("lapses", [{}, DYNAMIC])
def test_terms_differ_by_policy(lapses):
    own_terms = [
        {"death_level": 0, "accumulation_level": 0},
        {"death_level": 1.2, "death_roll_up": 0.04, "death_ratchet": False},
        {"death_level": 0.8},
        {"fee": 0.03, "lapse_rate": 0.02},
        {"accumulation_ratchet": False, "accumulation_roll_up": 0.02},
        {"withdrawal_rate": 0.2},
        {"withdrawal_rate": 0.2, "withdrawal_for_life": True, "account": 0},
        {"income_level": 1.1, "income_annuity_rate": 0.1},
        {"age": 117},
        {"premium": 0, "account": 0},
        {"count": 0},
    ]
    policies = [
        policy | terms for policy, terms in zip(annuity_book(33, longest=9), own_terms * 3, strict=True)
    ]
    assert_matches_plain(ANNUITY | RATCHET | lapses | {"policies": policies})


def test_guarantees_are_sums_of_black_scholes_puts():
    rate, volatility, fee = 0.02, 0.25, 0.01
    market = {"rates": {"model": "flat", "rate": rate}, "equity": black_scholes(0.06, volatility)}
    policies = [{"age": 70, "term": 8, "premium": 100}, {"age": 62, "term": 5, "premium": 50, "account": 40}]
    model = joined(market, ANNUITY | {"fund": {"equity": 1}, "fee": fee, "policies": policies})

    def put(spot, strike, years):
        forward, spread = spot * (1 - fee) ** years / model.discount**years, volatility * math.sqrt(years)
        d = math.log(forward / strike) / spread + spread / 2
        return model.discount**years * (strike * norm.cdf(spread - d) - forward * norm.cdf(-d))

    exact = {"units": 140, "death_guarantee": 0, "accumulation_guarantee": 0, "fees": 0}
    for policy in policies:
        alive, premium, spot = 1, policy["premium"], policy.get("account", policy["premium"])
        for year in range(1, policy["term"] + 1):
            dying = alive * makeham_rate(MAKEHAM["makeham"], policy["age"] + year - 1)
            exact["death_guarantee"] += dying * put(spot, premium * 1.02**year, year)
            exact["fees"] -= alive * fee * spot * (1 - fee) ** (year - 1)
            alive -= dying
        exact["accumulation_guarantee"] += alive * put(spot, premium, policy["term"])
    split = best_estimate_split(Simulation(model, 1))
    for name, value in exact.items():
        assert abs(split[name]["value"] - value) < 3.5 * split[name]["standard_error"] < 3e-3 * abs(value)


def test_a_book_is_the_sum_of_its_policies():
    config = ANNUITY | OPTIONS["surrender_charges with everything"] | {"cash": 0}
    policies = annuity_book(6, in_force=True, longest=8)
    book = yearly_figures(joined(SAVINGS_MARKET, config | {"policies": policies}))
    total = np.zeros_like(book["policyholders"])
    for row, policy in enumerate(policies):
        alone = yearly_figures(joined(SAVINGS_MARKET, config | {"policies": [policy]}))
        total[: policy["term"]] += alone["policyholders"]
        assert_allclose(book["by_policy"][: policy["term"], row], alone["by_policy"][:, 0], atol=1e-6)
    assert_allclose(book["policyholders"], total, rtol=1e-11)


def test_a_ratchet_remembers_the_highest_value_before_today():
    policy = {"age": 60, "term": 1, "premium": 100, "account": 90, "highest_value": 400}
    config = ANNUITY | RATCHET | {"expenses": 0, "policies": [policy]}
    assert_allclose(yearly_figures(joined(SAVINGS_MARKET, config))["policyholders"], 400)


def test_new_business_shares_one_row_of_state_whatever_its_options():
    config = ANNUITY | OPTIONS["surrender_charges with everything"] | {"policies": annuity_book(200)}
    assert joined(SAVINGS_MARKET, config).initial["persistency"].size == 1


def test_policies_in_force_share_their_units_though_each_lapses_in_its_own_way():
    state = joined(SAVINGS_MARKET, ANNUITY | DYNAMIC | {"policies": annuity_book(200, in_force=True)}).initial
    assert (state["units"].size, state["persistency"].size) == (1, 200)


def test_the_curve_must_reach_the_last_bond_and_the_last_annuity_payment():
    assert VariableAnnuity.model_validate(ANNUITY).curve_years == 14
    assert VariableAnnuity.model_validate(ANNUITY | INCOME).curve_years == 61


def test_last_years_expenses_are_on_todays_fund_and_policies():
    policies = [{"age": 60, "term": 5, "premium": 100, "account": 200, "count": 3}]
    business = VariableAnnuity.model_validate(ANNUITY | {"policy_expenses": 7, "policies": policies})
    assert business.last_years_expenses == pytest.approx(3 * (1 + 7))


@pytest.mark.parametrize(
    ("change", "own_terms", "message"),
    [
        ({"fund": {"equity": 0.5, "cash": 0.4}}, {}, "add up to 90%"),
        ({"fee": 0.5}, {}, "write 0.5%"),
        ({"lapses": {"base": 0.05, "floor": 0.2, "cap": 0.1}}, {}, "above the cap"),
        ({"death": None}, {"death_roll_up": 0.02}, "death_level`: it is missing"),
        ({}, {"income_level": 1}, "income_annuity_rate`: it is missing"),
    ],
)
def test_terms_that_cannot_be_meant_are_refused(change, own_terms, message):
    with pytest.raises(ValidationError, match=message):
        VariableAnnuity.model_validate(ANNUITY | change | {"policies": [ANNUITY["policies"][0] | own_terms]})
