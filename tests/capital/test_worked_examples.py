"""Each step of the standard formula on figures that were worked out apart from the package."""

import math

import numpy as np
import pytest
from pytest import approx

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.capital import own_funds
from nestedscr.capital.accounts import DeferredTax, OtherItems, OwnFundItems
from nestedscr.capital.counterparty import Exposure, reinsurance_exposures, type_1_charge, type_2_charge
from nestedscr.capital.formula import (
    GROSS,
    NET,
    Volumes,
    absorbed_by_provisions,
    basic_tree,
    both,
    operational,
)
from nestedscr.capital.market_risk import concentration_losses, equity_fall, spread_fall
from nestedscr.capital.ratings import credit_step
from nestedscr.capital.risk_margin import cost_of_holding
from nestedscr.capital.rules import published
from nestedscr.capital.volatility_adjustment import adjustment_from
from tests.capital_cases import MARKET, assessed, charges, fixed_fund, net_tree
from tests.cases import black_scholes

RULES = published(2016)


def to_four_places(figure):
    return approx(figure, abs=5.1e-5)


@pytest.mark.parametrize(("rule_set", "expected"), [(2016, 81.5974), (2027, 84.5217)])
def test_equity_of_several_classes_that_follow_one_index(rule_set, expected):
    holdings = [
        {"market_value": 100},
        {"market_value": 30, "strategic": True},
        {"market_value": 40, "class": "type_2"},
        {"market_value": 20, "class": "infrastructure"},
    ]
    fund = fixed_fund([], [{"kind": "index", "risk": "equity"} | holding for holding in holdings])
    found = charges(MARKET, fund, rules=rule_set, symmetric_adjustment=0.12, max_paths=128)
    assert found["equity"]["charge"] == to_four_places(expected)
    assert equity_fall(RULES, "infrastructure_corporate", -0.05) == approx(0.36 - 0.046)


@pytest.mark.parametrize(
    ("bond_class", "step", "duration", "percent"),
    [
        ("corporate", 1, 0.5, 1.1),
        ("corporate", 2, 7, 8.4),
        ("corporate", 3, 12, 22),
        ("corporate", 4, 25, 49.1),
        ("corporate", None, 8, 20.1),
        ("covered", 0, 7, 4.5),
        ("other_government", 2, 12, 9.4),
        ("covered", 2, 7, 8.4),
        ("government", 4, 7, 0),
        ("corporate", 4, 20, 46.5),
        ("corporate", 6, 100, 100),
    ],
)
def test_spread(bond_class, step, duration, percent):
    assert 100 * spread_fall(RULES, bond_class, step, duration) == approx(percent)


@pytest.mark.parametrize(
    ("rating", "step"),
    [
        ("AA-", 1),
        ("Baa3", 3),
        ("aaa", 0),
        ("B+", 5),
        ("Caa1", 6),
        ("NR", None),
        ("AAA/A1/BB", 2),
        ("CQS 4", 4),
        ("own", 2),
    ],
)
def test_ratings(rating, step):
    assert credit_step(rating, {"own": 2}) == step


def test_concentration():
    def held(value, issuer="", rating="", asset_class="corporate", kind="bond", **keys):
        return HeldAsset(
            id="",
            kind=kind,
            asset_class=asset_class,
            market_value=value,
            issuer=issuer,
            rating=rating,
            **keys,
        )

    holdings = [
        *(held(40, "First plc", "AA"), held(20, "FIRST  PLC", "A"), held(40, "Second", "BBB")),
        *(held(180, "Second", "AAA", "covered"), held(130, "Tower", "", "property", "index")),
        *(held(300, "France", "AA", "government"), held(290)),
        *(held(500, "Bank", "A", "cash", "cash"), held(500, "Third", is_unit_linked=True)),
    ]
    assert math.hypot(*concentration_losses(RULES, holdings, {}).values()) == to_four_places(10.5438)


@pytest.mark.parametrize(
    ("rule_set", "stress", "expected"),
    [(2016, "up", 151.4513), (2016, "down", 170.6971), (2027, "down", 167.1451)],
)
def test_the_market_module(rule_set, stress, expected):
    losses = {f"interest_{stress}": 40, "equity": 70, "property": 25, "spread": 60, "concentration": 10}
    losses |= {"currency.usd.up": -9, "currency.usd.down": 10, "currency.chf.up": 5, "currency.chf.down": 1}
    assert net_tree(published(rule_set), **losses)["market"] == to_four_places(expected)


def test_counterparty_default():
    def type_1(*names):
        exposures = [
            Exposure(str(at), loss, RULES.default_probabilities[step])
            for at, (loss, step) in enumerate(names)
        ]
        return type_1_charge(RULES, exposures)

    first, second = (
        type_1((100, 2), (50, 2), (30, 3)),
        type_2_charge(RULES, OtherItems(overdue_receivables=2, receivables=20)),
    )
    assert (first, second) == to_four_places((10.9702, 4.8))
    assert net_tree(RULES, default_type_1=first, default_type_2=second)["default"] == to_four_places(14.9121)
    assert (type_1((100, 4)), type_1((100, 5)), type_1()) == to_four_places((54.4426, 100, 0))
    treaty = {"name": "Re", "rating": "A", "recoverables": 100, "scr_saved": 40, "collateral": 30}
    assert list(reinsurance_exposures(RULES, OtherItems(reinsurance=[treaty]), {})) == [("Re", 45, 0.0005)]


def test_cash_without_a_name_is_the_limit_of_ever_more_banks():
    many = [Exposure(str(bank), 0.1, 0.005) for bank in range(1000)]
    assert type_1_charge(RULES, [Exposure("", 100, 0.005)]) == approx(type_1_charge(RULES, many), rel=1e-3)


def test_the_life_module_and_the_choice_of_scenario_by_its_net_charge():
    losses = {
        "mortality": 10,
        "longevity": 30,
        "disability": 5,
        "expense": 12,
        "revision": 2,
        "catastrophe": 4,
    }
    assert net_tree(RULES, lapse_up=40, **losses)["life"] == to_four_places(65.0538)
    lapses = {"lapse_up": np.array([30, 50]), "lapse_mass": np.array([20, 90])}
    assert basic_tree(RULES, lapses, False)["lapse"].tolist() == [30, 50]
    tied = {"lapse_up": np.array([-3, 50]), "lapse_mass": np.array([-1, 40])}
    assert basic_tree(RULES, tied, False)["lapse"].tolist() == [0, 50]


def test_from_modules_to_the_scr():
    modules = {"market": np.array([90, 170]), "life": np.array([45, 65])}
    others = {"default": 15, "health": 10, "non_life": 5, "intangibles": RULES.intangibles_charge * 5}
    basic = basic_tree(RULES, modules | {name: both(charge) for name, charge in others.items()}, False)[
        "basic_scr"
    ]
    assert (basic[GROSS], basic[NET]) == to_four_places((210.1856, 124.6752))
    absorbed, charge = (
        absorbed_by_provisions(basic, 70),
        operational(RULES, basic[GROSS], Volumes(200, 150, 1500, 4)),
    )
    assert (absorbed, charge) == approx((70, 9.8))
    tax, before_tax = DeferredTax(rate=0.25, liabilities=20), basic[GROSS] - absorbed + charge
    relief = own_funds.tax_adjustment(tax, own_funds.tax_balances(tax, 0), before_tax)
    assert (relief, before_tax - relief) == to_four_places((20, 129.9856))
    assert operational(RULES, 1e4, Volumes(200, 150, 1500), Volumes(100, 50, 80)) == approx(8.8 + 0.03 * 140)


def test_deferred_taxes_from_the_tax_base():
    tax = DeferredTax(rate=0.25, tax_base=100, recoverable=8)
    assert [own_funds.tax_balances(tax, excess) for excess in (180, 80, 0)] == [
        (0, 20, 28),
        (5, 0, 3),
        (8, 0, 0),
    ]


def test_the_mcr():
    linear = own_funds.linear_mcr(RULES, own_funds.McrVolumes(1200, 70, 500, 230, 3000))
    assert [own_funds.combined_mcr(RULES, linear, scr) for scr in (100, 120, 240)] == approx([45, 51.19, 60])


def test_the_limits_on_tiers():
    available = own_funds.available_tiers(OwnFundItems(restricted_tier_1=30, tier_2=40), 120, 20)
    assert own_funds.eligible_for_scr(RULES, available, 120) == approx((100, 25, 45, 15))
    assert sum(own_funds.eligible_for_mcr(RULES, available, 51.19)) == approx(135.238)


def test_the_2027_volatility_adjustment():
    full = published(2027).volatility_adjustment_share * 0.0067
    found = [adjustment_from(full, *falls) for falls in ((30, 50), (60, 50), (30, -1), (-1, 50))]
    assert found == approx([0.0034, 0.0057, 0.0057, 0])


@pytest.mark.parametrize(("rule_set", "expected"), [(2016, 6.1194), (2027, 4.7260)])
def test_the_risk_margin(rule_set, expected):
    rules, by_year = published(rule_set), {"longevity": [30, 24, 15], "lapse_up": [40, 20, 4]}
    tree = basic_tree(rules, {name: np.array([each, each]) for name, each in by_year.items()}, False)
    assert cost_of_holding(rules, tree["basic_scr"][NET], 1.03 ** -np.arange(1, 4)) == to_four_places(
        expected
    )


def test_bonuses_absorb_no_more_than_they_are_worth():
    market = {"rates": {"model": "flat", "rate": 0.03}, "equity": black_scholes(0.05, 0.01)}
    contract = {
        "model": "participating",
        "account": 10_000,
        "reserve_quota": 0.1,
        "term": 20,
        "guarantee": 0.025,
        "participation": 0.9,
        "book_share": 0.5,
        "lapse_rate": 0.03,
        "bonus": {"rule": "target", "rate": 0.04, "corridor": [0.05, 0.3], "dividend_share": 0.05},
    }
    [position] = assessed(market, contract, max_paths=4096).records()
    found = position["charges"]
    gross = [found[name]["gross"] for name in ("interest_down", "equity", "lapse_mass", "basic_scr")]
    assert gross == approx([1332, 4290, 308, 5174], abs=1.5)
    assert (found["basic_scr"]["charge"], position["scr"]) == approx((3565, 3820), abs=1.5)
    assert position["adjustment_provisions"] == position["discretionary_benefits"] == approx(1402, abs=1)
