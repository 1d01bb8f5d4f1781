"""The with-profit and non-profit funds, path by path."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nestedscr.business.base import LifeStress
from nestedscr.errors import InputError
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.noise import Noise
from nestedscr.simulation.sampling.runs import Runs
from tests.book_cases import joined, noise_from_today, yearly_figures
from tests.fund_cases import (
    ASSETS,
    MARKET,
    NON_PROFIT,
    WITH_PROFITS,
    random_bonds,
    random_cohorts,
    today_of,
    with_assets,
    years_through_a_real_world_year,
)
from tests.plain_funds import PLAIN
from tests.running import write

PATHS = 32
LAPSES = WITH_PROFITS["lapses"]
LAW = {"financial": 0.85, "technical": 0.9}
BOOK_LIABILITIES = ("accounts", "profit_reserve", "capitalisation_reserve", "loss_provision")
both_funds = pytest.mark.parametrize("fund", [WITH_PROFITS, NON_PROFIT], ids=lambda fund: fund["model"])


def without(section, *keys):
    return {key: value for key, value in section.items() if key not in keys}


def with_policies(fund, **keys):
    return fund | {"policies": [policy | keys for policy in fund["policies"]]}


OPTIONS = {
    "the legal minimum": WITH_PROFITS | {"profit_share": 0.6, "legal_minimum": LAW},
    "the legal minimum on a technical loss": WITH_PROFITS
    | {"expenses": 0.02, "fee": 0.02, "profit_share": 0.1, "legal_minimum": LAW},
    "the provision for losses": WITH_PROFITS | {"loss_provision": 1},
    "no capitalisation reserve": without(WITH_PROFITS, "capitalisation_reserve"),
    "a guarantee that ends": WITH_PROFITS | {"guarantee_term": 3},
    "a cohort's own guarantee term": with_policies(WITH_PROFITS, guarantee_term=2),
    "a cohort's own last rate": with_policies(WITH_PROFITS, last_credited=0.04),
    "no last rate": without(WITH_PROFITS, "last_credited"),
    "lapses by years in force": WITH_PROFITS | {"lapses": LAPSES | {"base": {1: 0.02, 4: 0.05, 8: 0.12}}},
    "partial surrenders": WITH_PROFITS | {"lapses": LAPSES | {"partial": 0.03}},
    "everyone lapses": WITH_PROFITS | {"lapses": {"dynamic": {0: 1}}},
    "no lapses but a cohort's own": without(WITH_PROFITS, "lapses"),
    "the leavers' share": WITH_PROFITS | {"leavers_share": 0.8},
    "commissions": WITH_PROFITS | {"commissions": 0.003},
    "a fixed expense inflation": WITH_PROFITS | {"expense_inflation": 0.03},
    "no profit reserve": without(WITH_PROFITS, "profit_reserve") | {"reserve_years": 0},
    "no profit share": WITH_PROFITS | {"profit_share": 0},
    "lives that outrun the table": with_policies(WITH_PROFITS, age=116),
    "today's shares as the target": WITH_PROFITS | {"assets": without(ASSETS, "target", "new_bonds")},
    "a target of cash alone": with_assets(WITH_PROFITS, target={"cash": 1}),
    "one-year bonds": with_assets(WITH_PROFITS, new_bonds={"term": 1}),
}


def figures_of(year):
    flows = year.flows
    names = ("policyholders", "shareholders", "by_policy", "discretionary_benefits", "expenses", "premiums")
    return {name: getattr(flows, name) for name in names} | {
        name: year.state[name].copy() for name in ("assets", "book_value")
    }


def all_years(fund, market=MARKET):
    return [figures_of(year) for year in years_through_a_real_world_year(joined(market, fund), PATHS)]


def assert_matches_plain(fund, market=MARKET):
    model = joined(market, fund)
    plain = PLAIN[fund["model"]](fund, today_of(model), PATHS)
    for year in years_through_a_real_world_year(model, PATHS):
        figures = figures_of(year)
        for name, expected in plain.step(year.market).items():
            np.testing.assert_allclose(
                figures[name], expected, rtol=1e-9, atol=1e-8, err_msg=f"{name}, year {year.market.year}"
            )
        np.testing.assert_allclose(sum(year.flows.parts.values()), figures["policyholders"], atol=1e-9)
        np.testing.assert_allclose(figures["by_policy"].sum(axis=0), figures["policyholders"], atol=1e-9)


@both_funds
def test_a_fund_matches_the_plain_implementation(fund):
    assert_matches_plain(fund)


@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_matches_the_plain_implementation_and_has_an_effect(option):
    assert_matches_plain(OPTIONS[option])
    usual, changed = (
        [year["policyholders"] for year in all_years(fund)] for fund in (WITH_PROFITS, OPTIONS[option])
    )
    assert not np.allclose(usual, changed, rtol=1e-5)


def test_a_non_profit_fund_that_runs_out_of_assets_borrows_cash():
    poor = with_policies(NON_PROFIT, count=6e4)
    assert_matches_plain(poor)
    assert (all_years(poor)[-1]["assets"] < 0).all()


@st.composite
def random_cases(draw):
    """A market and a fund, with any mix of options."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    market = copy.deepcopy(MARKET)
    market["rates"] = draw(
        st.sampled_from(
            [
                MARKET["rates"] | {"volatility": random.uniform(0, 0.02)},
                {"model": "vasicek", "initial": -0.005, "speed": 0.2, "mean": 0.04, "volatility": 0.015},
            ]
        )
    )
    market["equity"]["volatility"] = random.uniform(0.05, 0.4)
    others = ASSETS["holdings"][draw(st.integers(5, 9)) :]
    assets = ASSETS | {"holdings": [*random_bonds(random, draw(st.integers(1, 6)), 1000, 12), *others]}
    shares = random.dirichlet([6, 1, 1, 1]).tolist()
    assets["target"] = dict(zip(("bonds", "equity", "property", "cash"), shares, strict=True))
    if draw(st.integers(0, 3)) == 0:
        return market, NON_PROFIT | {"assets": assets}
    options = {
        "legal_minimum": LAW,
        "loss_provision": 2,
        "capitalisation_reserve": None,
        "guarantee_term": 3,
        "leavers_share": 0.7,
        "commissions": 0.002,
        "lapses": LAPSES | {"partial": 0.02, "base": {0: 0.02, 8: 0.1}},
    }
    fund = WITH_PROFITS | {name: options[name] for name in draw(st.sets(st.sampled_from(sorted(options))))}
    policies = random_cohorts(random, draw(st.integers(1, 5)), random.uniform(500, 940), 9)
    return market, fund | {
        "assets": assets,
        "policies": policies,
        "term": 8,
        "profit_share": random.uniform(0.5, 1),
    }


@given(random_cases())
@settings(max_examples=25)
def test_a_random_fund_matches_the_plain_implementation(case):
    assert_matches_plain(case[1], case[0])


@given(random_cases().filter(lambda case: case[1]["model"] == "with_profits"), st.booleans())
@settings(max_examples=20)
def test_the_book_balance_sheet_holds_on_every_path(case, is_shocked):
    market, business = Market.model_validate(case[0]), joined(*case).business
    model = Projection(market, business)
    surplus = model.initial["book_value"] - sum(model.initial.get(name, 0) for name in BOOK_LIABILITIES)
    if is_shocked:
        stressed = business.under_stress(LifeStress("lapse", mass_lapse=0.4), None)
        model = Projection(market, stressed, Shock({"equity": -0.4, "usd": 0.2, "rates": 0.02}))
    for year in years_through_a_real_world_year(model, PATHS, detail=False):
        state = year.state
        if year.market.year < model.term:
            accounts = (state["in_force"] * state["account"]).sum(axis=0)
            assets = state["portfolio.cash"] + state["portfolio.book_values"].sum(axis=0)
            reserves = sum(state.get(name, 0) for name in BOOK_LIABILITIES[1:])
            np.testing.assert_allclose(assets - accounts - reserves, surplus.item(), atol=1e-8)


@given(random_cases())
@settings(max_examples=12)
def test_no_money_leaks(case):
    model = joined(*case)
    noise = Noise((3, 4), Runs.from_today(np.full(1, 2000)), model.shape(today=True), antithetic=True)
    leaks = model.components(noise)[1:].sum(axis=0).reshape(2, -1).mean(axis=0)
    error = leaks.std() / np.sqrt(leaks.size)
    assert error < 0.002 * model.assets
    assert abs(leaks.mean()) < 4 * error


@given(random_cases())
@settings(max_examples=12)
def test_not_a_cent_leaks_where_nothing_is_random(case):
    market, fund = copy.deepcopy(case)
    for process in (
        market["rates"],
        market["equity"],
        *(market["risks"][name] for name in ("property", "prices")),
    ):
        process["volatility"] = 0
    market["risks"]["corporate"] |= {"volatility": 0, "initial": 0.01}
    model = joined(market, fund)
    np.testing.assert_allclose(model.components(noise_from_today(model, 2))[1:], 0, atol=1e-8)


@given(random_cases(), st.floats(0.05, 0.95))
@settings(max_examples=12)
def test_splitting_holdings_and_policies_changes_nothing(case, share):
    market, fund = case
    holdings = [each | {"count": part} for part in (share, 1 - share) for each in fund["assets"]["holdings"]]
    policies = [
        each | {"count": each["count"] * part} for part in (share, 1 - share) for each in fund["policies"]
    ]
    split = with_assets(fund, holdings=holdings) | {"policies": policies}
    for whole, parts in zip(all_years(fund, market), all_years(split, market), strict=True):
        for name in ("policyholders", "shareholders", "assets", "book_value"):
            np.testing.assert_allclose(parts[name], whole[name], rtol=1e-9, atol=1e-8)


def stressed_figures(fund, stress, policies=None):
    model = joined(MARKET, fund)
    return yearly_figures(joined(MARKET, model.business.under_stress(stress, policies)))


@both_funds
def test_life_stresses_equal_the_changed_assumptions(fund):
    fund = (
        fund
        | {"expense_inflation": 0.02}
        | ({"lapses": {"base": 0.04}, "expenses": 0} if "lapses" in fund else {})
    )
    lapsing = [
        policy | {"lapse_rate": 1.5 * policy["lapse_rate"]} if "lapse_rate" in policy else policy
        for policy in fund["policies"]
    ]
    for stress, changed in (
        (LifeStress("mortality", 1.15), {"mortality": fund["mortality"] | {"factor": 1.15}}),
        (
            LifeStress("expense", 1.1, inflation_addition=0.01),
            {"policy_expenses": 4.4e-5, "expense_inflation": 0.03},
        ),
        (
            LifeStress("lapse", 1.5),
            {"policies": lapsing} | ({"lapses": {"base": 0.06}} if "lapses" in fund else {}),
        ),
    ):
        expected = yearly_figures(joined(MARKET, fund | changed))
        np.testing.assert_allclose(
            stressed_figures(fund, stress)["by_policy"], expected["by_policy"], atol=1e-9
        )


def test_a_stress_on_some_fixed_policies_leaves_the_others_alone():
    chosen = np.arange(len(NON_PROFIT["policies"])) % 2 == 1
    stress = LifeStress("mortality", 0.8)
    none, some, every = (
        stressed_figures(NON_PROFIT, stress, flags)["by_policy"] for flags in (chosen & False, chosen, None)
    )
    np.testing.assert_allclose(some, np.where(chosen[:, None], every, none), atol=1e-12)
    assert not np.allclose(none[:, chosen], every[:, chosen])


@pytest.mark.parametrize(
    ("fund", "row", "paid_each"),
    [(WITH_PROFITS, 1, 0.04 * 0.99), (NON_PROFIT, 6, 0.02)],
    ids=["savers", "endowments"],
)
def test_a_mass_lapse_pays_leavers_today_and_runs_on_with_the_rest(fund, row, paid_each):
    fund = with_assets(fund)
    chosen = np.arange(len(fund["policies"])) == row
    smaller = copy.deepcopy(fund)
    leavers = 0.4 * fund["policies"][row]["count"]
    smaller["policies"][row]["count"] -= leavers
    taken = leavers * fund["policies"][row].get("account", paid_each)
    smaller["assets"]["holdings"].append({"kind": "cash", "market_value": -taken})
    model = joined(MARKET, smaller)
    expected, growth = yearly_figures(model), next(model.walk(noise_from_today(model))).market.cash_growth
    expected["policyholders"][0] += leavers * paid_each * growth
    expected["shareholders"][0] += (taken - leavers * paid_each) * growth
    found = stressed_figures(fund, LifeStress("lapse", mass_lapse=0.4), chosen)
    for name in ("policyholders", "shareholders", "assets"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-8)


def test_an_annuity_without_a_term_runs_until_both_lives_have_ended():
    annuity = {"kind": "annuity", "age": 110, "amount": 1, "reversion": 0.5, "reversion_age": 104}
    for_life = NON_PROFIT | {"policies": [annuity]}
    model = joined(MARKET, for_life)
    assert model.term == 121 - 104 + 1
    with_term = for_life | {"policies": [annuity | {"term": model.term}]}
    assert_matches_plain(with_term)
    np.testing.assert_array_equal(
        yearly_figures(model)["by_policy"], yearly_figures(joined(MARKET, with_term))["by_policy"]
    )


def test_a_fund_without_policies_is_worth_its_assets():
    model = joined(MARKET, {"model": "non_profit", "assets": ASSETS})
    assert model.term == 1
    np.testing.assert_array_equal(model.values(noise_from_today(model), np.zeros(1)), 1047)


def test_the_state_of_fixed_policies_does_not_grow_with_their_number():
    many = NON_PROFIT | {
        "policies": [
            policy | {"amount": 0.001 * copy} for copy in range(40) for policy in NON_PROFIT["policies"]
        ]
    }
    assert (
        joined(MARKET, many).initial["in_force"].shape == joined(MARKET, NON_PROFIT).initial["in_force"].shape
    )


@both_funds
def test_a_fund_pickles_alike_before_and_after_it_has_run(fund):
    model = joined(MARKET, fund)
    before, figures = pickle.dumps(model.business), yearly_figures(model)
    assert len(pickle.dumps(model.business)) == len(before)
    assert pickle.loads(before) == model.business
    np.testing.assert_array_equal(
        yearly_figures(joined(MARKET, pickle.loads(before)))["assets"], figures["assets"]
    )


def test_terms_that_were_probably_forgotten_are_warned_of(tmp_path):
    def codes(fund):
        return [caution.code for caution in joined(MARKET, fund).business.warnings()]

    assert codes(one_policy(premium=1, deferment=5)) == ["annuity_premiums"]
    assert codes(one_policy(premium=1, deferment=5, premium_term=5)) == []
    savers = str(write(tmp_path, "age,account,tmg\n50,300,0.01\n61,420,0.02\n", "savers.csv"))
    assert codes(WITH_PROFITS | {"policies": {"file": savers}}) == ["unused_column"]
    assert codes(WITH_PROFITS | {"policies": {"file": savers, "columns": {"guarantee": "tmg"}}}) == []


def one_policy(**keys):
    return NON_PROFIT | {"policies": [{"kind": "annuity", "age": 60, "amount": 1} | keys]}


@pytest.mark.parametrize(
    ("fund", "words"),
    [
        (
            WITH_PROFITS | {"profit_reserve": [50, 50]},
            "book value of 1,027.00 is 16 short of accounts 940.00",
        ),
        (WITH_PROFITS | {"reserve_years": 2}, "it lists 3 years"),
        (WITH_PROFITS | {"expense_inflation": "cpi"}, "no inflation risk 'cpi'; it has 'prices'"),
        (without(WITH_PROFITS, "term"), "policy 3 in the list, `term`: it is missing"),
        (without(NON_PROFIT, "mortality"), "needs a life table"),
        (NON_PROFIT | {"term": 10}, "up to 14 years, so benefits would go unpaid"),
        (one_policy(lapse_rate=0.05), "`lapse_rate`: only a policy of the kind term_assurance or endowment"),
        (one_policy(kind="endowment"), "`term`: it is missing"),
        (
            one_policy(kind="endowment", term=5, indexation="prices"),
            "`indexation`: only a policy of the kind annuity",
        ),
        (
            one_policy(indexation="equity"),
            "policy 1 in the list, `indexation`: .* no inflation risk 'equity'",
        ),
        (one_policy(reversion=0.5), "`reversion_age`: it is missing"),
        (one_policy(term=10, deferment=10), "`deferment`: the annuity would never be paid"),
    ],
)
def test_a_fund_that_cannot_be_meant_is_refused(fund, words):
    with pytest.raises((InputError, ValueError), match=words):
        joined(MARKET, fund)
