"""Portfolios on a market: risk-neutralising, instant shocks, falls by holding, and users' classes."""

import copy

import numpy as np
import pytest
from scipy.optimize import brentq

import nestedscr
from nestedscr.business.assets.repricing import repriced
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock
from nestedscr.simulation.projection import Projection
from tests.book_cases import ANNUITY, SAVINGS, joined, noise_from_today, yearly_figures
from tests.cases import BASE, PUT
from tests.fund_cases import (
    ASSETS,
    MARKET,
    NON_PROFIT,
    WITH_PROFITS,
    bond,
    random_bonds,
    today_of,
    with_assets,
)
from tests.running import invoke, write, write_config

FLAT = {"rates": {"model": "flat", "rate": float(np.log(1.03))}, "equity": MARKET["equity"]}
COMPANY = {"model": "company", "funds": {"savings": WITH_PROFITS, "protection": NON_PROFIT}}


def held(*holdings, market=FLAT, **keys):
    return joined(market, {"model": "non_profit", "term": 15, "assets": {"holdings": holdings, **keys}})


def shocked(market, business, shock):
    return Projection(Market.model_validate(market), joined(market, business).business, shock)


def test_a_bond_is_scaled_to_its_market_value_and_amortised_toward_the_scaled_nominal():
    model = held(bond(100, 0.03, 4, 90, 98), target={"bonds": 1})
    (holding,) = model.business.list_holdings(today_of(model))
    assert (model.assets, holding.scale) == pytest.approx((90, 0.9))
    year = next(model.walk(noise_from_today(model, 2)))
    figures = model.business.workings(year.state, 1)
    assert figures["bond_receipts"] == pytest.approx(2.7)
    assert figures["bonds_book_before_trading"] == pytest.approx(98 + (90 - 98) / 4)
    assert figures["book_income"] == pytest.approx(2.7 - 2)
    assert (figures["bonds_bought"][0], figures["new_coupon"][0]) == pytest.approx((2.7, 0.03))


def test_a_spread_stands_for_the_market_value_only_where_there_is_none():
    terms = {"kind": "bond", "nominal": 100, "coupon": 0.05, "maturity": 7, "spread": 0.02}
    assert held(terms).assets == pytest.approx(100)
    assert held(terms).initial["book_value"] == pytest.approx(100)
    assert held(terms | {"market_value": 97}).assets == 97


@pytest.mark.parametrize("value", [0.1, 60, 100, 140, 1e5])
def test_the_duration_is_that_of_the_contractual_flows_at_the_bonds_own_yield(value):
    years, flows = np.arange(1, 13), np.append(np.full(11, 4.0), 104)
    own_yield = brentq(lambda rate: flows @ (1 + rate) ** -years - value, -0.9, 100)
    model = held(bond(100, 0.04, 12, value, value), bond(1, 0, 40, 0.3, 0.3))
    duration = model.business.list_holdings(today_of(model))[0].modified_duration
    assert duration == pytest.approx(years * flows @ (1 + own_yield) ** -(years + 1) / value)


def test_an_instant_shock_revalues_each_kind_of_holding_and_no_book_value():
    plain = joined(MARKET, WITH_PROFITS)
    in_dollars = 99 + 40 + 10
    for moves, loss in (
        ({}, 0),
        ({"equity": -0.4}, 60),
        ({"property": -0.25}, 17.5),
        ({"usd": -0.2}, 0.2 * in_dollars),
        ({"usd": -0.2, "equity": -0.5}, 0.2 * in_dollars + 0.5 * (110 + 32)),
    ):
        model = shocked(MARKET, WITH_PROFITS, Shock(moves))
        assert model.assets == pytest.approx(plain.assets - loss)
        assert model.initial["book_value"] == plain.initial["book_value"]
    at_par = {"model": "non_profit", "assets": {"holdings": [bond(100, 0.03, 5, 100, 100)]}}
    assert shocked(FLAT, at_par, Shock({"rates": 0.01})).assets == pytest.approx(
        3 * (1 - 1.04**-5) / 0.04 + 100 / 1.04**5
    )


def test_a_rating_without_a_risk_is_repriced_as_risk_free():
    model = held(bond(100, 0.03, 5, 100, 100, rating="AA"))
    higher = shocked(FLAT, model.business, Shock({"rates": 0.01}))
    (after,) = repriced(model.business.list_holdings(today_of(model)), today_of(model), today_of(higher))
    assert after.market_value == pytest.approx(higher.assets)


def test_a_currency_shock_is_a_fall_of_the_holdings_in_it_and_happens_once():
    falls = [0.25 * (holding.get("currency") == "usd") for holding in ASSETS["holdings"]]
    by_risk, by_holding = (
        yearly_figures(shocked(MARKET, WITH_PROFITS, shock))
        for shock in (Shock({"usd": -0.25}), Shock(falls=falls))
    )
    for name in ("policyholders", "shareholders", "assets"):
        np.testing.assert_allclose(by_risk[name], by_holding[name], rtol=1e-10)


def test_a_fall_scales_a_bonds_flows_and_leaves_book_values_and_todays_targets():
    falls = [*np.linspace(0.3, 0, len(ASSETS["holdings"]) - 2), 0, 0]
    fund = WITH_PROFITS | {"assets": {"holdings": ASSETS["holdings"]}}
    lower = copy.deepcopy(fund)
    for holding, fall in zip(lower["assets"]["holdings"], falls, strict=True):
        holding["market_value"] *= 1 - fall
    lower["assets"]["target"] = {
        "bonds": 787 / 1047,
        "equity": 150 / 1047,
        "property": 70 / 1047,
        "cash": 40 / 1047,
    }
    found, expected = (
        yearly_figures(shocked(MARKET, fund, Shock(falls=falls))),
        yearly_figures(joined(MARKET, lower)),
    )
    np.testing.assert_allclose(found["shareholders"], expected["shareholders"], atol=1e-9)


@pytest.mark.parametrize(
    "business", [BASE.business, PUT.business, SAVINGS, ANNUITY, COMPANY], ids=lambda each: each["model"]
)
def test_every_business_lists_its_holdings_and_takes_a_fall_by_holding(business):
    model = joined(MARKET, business)
    holdings = model.business.list_holdings(today_of(model))
    values = np.array([holding.market_value for holding in holdings])
    falls = np.linspace(0.1, 0.5, values.size)
    assert values.sum() == pytest.approx(model.assets)
    fallen = shocked(MARKET, business, Shock(falls=falls.tolist()))
    assert fallen.assets == pytest.approx(values @ (1 - falls))
    surprises = fallen.components(noise_from_today(fallen, 2000))[1]
    assert abs(surprises.mean()) <= 4 * surprises.std() / np.sqrt(2000) + 1e-9
    if business is not PUT.business:
        equities = [0.3 * (holding.risk == "equity") for holding in holdings]
        models = (
            shocked(MARKET, business, each) for each in (Shock({"equity": -0.3}), Shock(falls=equities))
        )
        by_risk, by_holding = (each.components(noise_from_today(each, 4))[0] for each in models)
        np.testing.assert_allclose(by_holding, by_risk, rtol=1e-10)


def test_holdings_have_their_fund_and_usual_class():
    model = joined(MARKET, COMPANY)
    holdings = model.business.list_holdings(today_of(model))
    assert [holding.fund for holding in holdings] == ["savings"] * 10 + ["protection"] * 10
    classes = ["government"] * 2 + ["corporate"] * 3 + ["type_1", "type_1", "property", "cash", "cash"]
    assert [holding.asset_class for holding in holdings[:10]] == classes
    assert (holdings[3].currency, holdings[3].rating) == ("USD", "A")


def test_the_state_does_not_grow_with_the_number_of_bonds():
    def rows(bonds):
        model = joined(
            MARKET, with_assets(NON_PROFIT, holdings=random_bonds(np.random.default_rng(1), bonds, 900, 5))
        )
        return sum(values.size for values in model.initial.values())

    assert rows(100) == rows(1000)


OWN_CLASS = """\
from nestedscr import Amount, Business, Flows, Portfolio


class Pensions(Business):
    term: int
    assets: Portfolio
    pensions: Amount

    def start(self, market):
        return self.assets.start(market)

    def step(self, state, market):
        self.assets.earn(state, market)
        self.assets.pay(state, self.pensions)
        self.assets.rebalance(state, market)
        return Flows(policyholders=self.pensions, shareholders=0.0)

    def mark_to_market(self, state, market):
        self.assets.mark_to_market(state, market)
"""


def test_a_users_class_with_a_portfolio_is_a_fund_like_ours(tmp_path):
    file = write(tmp_path, OWN_CLASS, "pensions.py")
    own = {
        "model": "python",
        "class": f"{file}:Pensions",
        "parameters": {"term": 8, "assets": ASSETS, "pensions": 60},
    }
    immortal = {"makeham": {"a": 0, "b": 0, "c": 1}}
    ours = {
        "model": "non_profit",
        "assets": ASSETS,
        "mortality": immortal,
        "policies": [{"kind": "annuity", "age": 60, "term": 8, "amount": 60}],
    }
    shock = Shock({"rates": 0.01}, falls=np.linspace(0, 0.2, 10).tolist())
    assets = [
        [year.state["assets"].copy() for year in model.walk(noise_from_today(model))]
        for model in (shocked(MARKET, each, shock) for each in (own, ours))
    ]
    np.testing.assert_allclose(*assets, rtol=1e-12)

    nested = {"method": "nested", "outer": 400, "inner": 2, "time_zero": 100}
    config = write_config(
        tmp_path, {"seed": 1, "market": MARKET, "business": own, "estimators": [nested], "allocation": False}
    )
    assert "market 1,047.00, book 1,027.00; 10 holdings" in invoke("validate", config).output
    assert nestedscr.run(config, tmp_path / "runs", workers=1).rows[0]["scr"] > 0
    assert invoke("trace", config, "--out", tmp_path / "trace.csv").exit_code == 0
    assert "state.book_income" in (tmp_path / "trace.csv").read_text(encoding="utf-8-sig")
