"""Charges as revaluations, against closed forms and reference values."""

import math

import numpy as np
import pytest
from pytest import approx

from nestedscr.capital.revaluation import Revaluer
from nestedscr.capital.tables import working_tables
from nestedscr.execution.executor import Threads
from tests import book_cases
from tests.book_cases import ANNUITY, MAKEHAM, SAVINGS, SAVINGS_MARKET, THESIS_MARKET
from tests.capital_cases import (
    MARKET,
    MIXED_BOOK,
    POLICIES,
    assessed,
    charges,
    life_charges,
    market_charges,
    provision,
    put,
    rises,
)
from tests.cases import BASE, PUT, black_scholes, vasicek

QUICK = {"max_paths": 1024}
NO_STRESS = {
    **{name: {1: 0} for name in ("interest_up", "interest_down", "interest_up_shift", "interest_down_shift")},
    **dict.fromkeys(("interest_least_rise", "ufr_shift", "equity_type_1", "catastrophe_addition"), 0),
    **dict.fromkeys(("mortality_rise", "longevity_fall", "expense_rise", "expense_inflation"), 0),
    **dict.fromkeys(("lapse_rise", "lapse_fall", "mass_lapse"), 0),
}
CURVE = {"rates": {1: 0.02, 5: 0.025, 8: 0.027}, "extrapolation": "eiopa_2027", "ufr": 0.033}
RATES = [
    {"model": "flat", "rate": 0.02},
    vasicek(0.02, 0.1, 0.03, 0.01, -0.2),
    THESIS_MARKET["rates"],
    {"model": "hull_white", "speed": 0.05, "volatility": 0.008, "curve": CURVE},
    {
        "model": "g2",
        "speeds": [0.5, 0.05],
        "volatilities": [0.01, 0.008],
        "factor_correlation": -0.7,
        "curve": CURVE,
    },
]


def agrees(row, expected):
    return abs(row["loss"] - expected) <= 3.5 * row["loss_standard_error"] + 1e-6 * abs(expected)


@pytest.mark.parametrize(
    ("section", "fall", "up", "down"),
    [
        ({}, 0.39, lambda r: r + max(0.55 * r, 0.01), lambda r: 0.54 * r),
        (
            {"rules": 2027, "equity_type": 2, "symmetric_adjustment": -0.12},
            0.37,
            lambda r: round(1.45 * r + 0.0158, 5),
            lambda r: round(0.6 * r - 0.0071, 5),
        ),
    ],
)
def test_the_put_s_charges_equal_their_closed_forms(section, fall, up, down):
    def value(spot, rate):
        return put(spot, 100, 5, (1 + rate) ** -5, 0.3)

    found, rate = charges(PUT.market, PUT.business, **section), math.expm1(0.02)
    stressed = {
        "equity": (100 * (1 - fall), rate),
        "interest_up": (100, up(rate)),
        "interest_down": (100, down(rate)),
    }
    for name, market in stressed.items():
        assert agrees(found[name], value(*market) - value(100, rate))
        assert found[name]["loss_standard_error"] < 1e-3
    assert found["interest_up"]["charge"] == 0
    assert (found["life"]["status"], found["life"]["charge"]) == ("not_applicable", None)


@pytest.mark.parametrize("rates", RATES, ids=lambda rates: rates["model"])
def test_every_rate_model_prices_a_certain_payment_on_the_stressed_curve(rates):
    market = {"rates": rates, "equity": black_scholes(0.05, 0.2)}
    payment = {"model": "written_put", "spot": 1e-9, "strike": 100, "term": 12, "cash": 100}
    assessment = assessed(market, payment, rules=[2016, 2027], max_paths=4096)
    curves = [row for row in working_tables(assessment)["curves"].to_pylist() if row["maturity"] == 12]
    for position, curve in zip(assessment.records(), curves, strict=True):
        for direction in ("up", "down"):
            expected = 100 * ((1 + curve[direction]) ** -12 - (1 + curve["base"]) ** -12)
            assert position["charges"][f"interest_{direction}"]["loss"] == approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("market", "business"),
    [
        (PUT.market, PUT.business),
        (BASE.market, BASE.business | {"lapse_rate": 0.04, "premium": 100}),
        (THESIS_MARKET, ANNUITY | {"lapses": {"base": 0.05, "slope": 1}, "policy_expenses": 50}),
        (MARKET | {"rates": RATES[3]}, MIXED_BOOK),
        (SAVINGS_MARKET, SAVINGS),
    ],
)
def test_a_stress_of_size_zero_changes_no_bit(market, business):
    for position in assessed(
        market, business, rules=[2016, 2027], overrides=NO_STRESS, max_paths=128
    ).records():
        revalued = [row for row in position["charges"].values() if row["status"] == "revalued"]
        assert len(revalued) >= 3
        assert {(row["loss"], row["loss_standard_error"]) for row in revalued} == {(0, 0)}


@pytest.mark.parametrize("factor", [1, 0.7])
def test_a_mixed_book_matches_its_policies_one_by_one(factor):
    """With a factor, the stresses compound with the user's own."""
    assessment = assessed(MARKET, MIXED_BOOK | {"mortality": MAKEHAM | {"factor": factor}}, max_paths=8192)
    [position], policies = assessment.records(), working_tables(assessment)["policies"].to_pylist()
    for name, expected in life_charges(factor).items():
        row = position["charges"][name]
        assert row["charge"] > 0 and agrees(row, expected), name
        assert row["standard_error"] < 0.01 * expected
        if name != "expense":
            hit = [one["hit"] for one in policies if one["stress"] == name]
            assert hit == list(rises(name, factor) > 0) and not all(hit)
    if factor == 1:
        assert all(agrees(position["charges"][name], exact) for name, exact in market_charges().items())
    best_estimate = sum(policy["premium"] + provision(policy, factor) for policy in POLICIES)
    assert position["best_estimate"] == approx(
        best_estimate, abs=3.5 * position["best_estimate_standard_error"]
    )
    assert position["charges"]["operational"]["charge"] == approx(0.25 * 0.004 * 14e6)
    assert assessment.warnings == ()


def test_policies_of_a_large_book_are_chosen_on_fewer_paths_than_its_charges_take():
    model = book_cases.joined(MARKET, MIXED_BOOK | {"policies": book_cases.annuity_book(2000, longest=10)})
    revaluer = Revaluer(model, 1, Threads(1))
    assert revaluer.policies == 2000
    assert revaluer.sizes_by_policy[0] <= revaluer.first_paths / 16


def test_a_stress_leaves_nothing_behind():
    business = book_cases.joined(MARKET, MIXED_BOOK).business
    every, again = (charges(MARKET, business, **QUICK) for _ in range(2))
    others = ("interest_up", "interest_down", "equity", "mortality", "longevity", "expense", "lapse_mass")
    alone = charges(MARKET, MIXED_BOOK, charges=dict.fromkeys(others, 0), **QUICK)
    assert again == every
    for name in ("lapse_up", "lapse_down", "catastrophe"):
        assert alone[name]["loss"] == every[name]["loss"]


def test_the_thesis_s_contract(shared):
    case = book_cases.variable_annuity(shared)
    found = charges(case.market, case.business)
    # The references are rounded to thousands.
    for name, reference in (("mortality", 130_000), ("longevity", -178_000)):
        assert found[name]["loss"] == approx(reference, abs=500 + 3.5 * found[name]["loss_standard_error"])
    assert found["longevity"]["charge"] == 0
    assert 0 < found["catastrophe"]["charge"] <= 0.0015 * 100e6
    assert found["lapse"]["status"] == "not_applicable"
    for row in found.values():
        assert not row["charge"] or row["standard_error"] < 0.01 * row["charge"]


def test_a_mass_lapse_gives_up_its_share_of_what_the_contract_is_worth_to_the_insurer():
    """Without reserves, the contracts that stay are a smaller copy of the whole."""
    business = BASE.business | {"reserve_quota": 0, "lapse_rate": 0.03, "guarantee": 0}
    [position] = assessed(BASE.market, business, max_paths=4096).records()
    own_funds = position["assets"] - position["best_estimate"]
    assert own_funds > 0
    assert position["charges"]["lapse_mass"]["charge"] == approx(0.4 * own_funds, rel=1e-6)


def test_a_mass_lapse_loses_the_fees_of_only_the_annuities_that_can_be_surrendered():
    """With no guarantee, a policy is worth its fees: fee x (1 - fee)^t on the share still in force."""
    free = {"age": 60, "term": 5, "premium": 1000, "lapse_rate": 0.1}
    locked = {"age": 50, "term": 8, "premium": 3000}
    business = {
        "model": "variable_annuity",
        "fund": {"cash": 1},
        "fee": 0.02,
        "mortality": MAKEHAM | {"factor": 0},
    }
    fees = 1000 * 0.02 * sum((0.98 * 0.9) ** year for year in range(5))
    alone, mixed, none = (
        charges(MARKET, business | {"policies": policies}, **QUICK)["lapse_mass"]
        for policies in ([free], [free, locked], [locked])
    )
    assert none["status"] == "not_applicable"
    assert (alone["charge"], mixed["charge"]) == approx((0.4 * fees, 0.4 * fees))
    assert mixed["policies_hit"] == 1


def test_a_cohort_that_cannot_be_surrendered_is_not_hit_though_its_provision_moves():
    cohort = {"age": 60, "term": 10, "account": 60, "guarantee": 0.01}
    business = SAVINGS | {"lapses": None, "policies": [cohort | {"lapse_rate": 0.1}, cohort]}
    table = working_tables(assessed(SAVINGS_MARKET, business, **QUICK))["policies"].to_pylist()
    locked = [row for row in table if row["stress"].startswith("lapse") and row["policy"] == "2"]
    assert any(row["provision_rise"] > 0 for row in locked)
    assert not any(row["hit"] for row in locked)


def test_premiums_enter_the_operational_charge_and_can_be_typed():
    business = BASE.business | {"premium": 2000, "term": 3}
    assert charges(BASE.market, business, **QUICK)["operational"]["charge"] == approx(80)
    typed = charges(BASE.market, business, previous_earned_premiums=1000, **QUICK)
    assert typed["operational"]["charge"] == approx(112)


def test_the_run_off_table_adds_up_to_the_risk_margin():
    assessment = assessed(SAVINGS_MARKET, SAVINGS, rules=2027, max_paths=256)
    [position], table = assessment.records(), working_tables(assessment)["run_off"].to_pydict()
    terms = np.prod([table[name] for name in ("unhedgeable_scr", "weight", "discount")], axis=0)
    assert position["risk_margin"] == approx(0.0475 * terms.sum()) and position["risk_margin"] > 0
    assert table["best_estimate"][0] == approx(position["best_estimate"])
    assert position["charges"]["expense"]["status"] == "not_applicable"
    assert any("256 paths did not bring" in warning for warning in assessment.warnings)


@pytest.mark.parametrize(
    ("keys", "is_warned"),
    [
        ({}, True),
        ({"ufr": 0.033, "extrapolation": "eiopa_2027"}, True),
        ({"rates": {1: 0.02, 30: 0.03}, "ufr": 0.033}, True),
        ({"rates": {1: 0.02, 30: 0.03}}, False),
        ({"ufr": 0.033, "last_liquid_point": 20}, False),
    ],
)
def test_a_table_that_hides_its_last_liquid_point_is_warned_of(keys, is_warned):
    curve = {"rates": {1: 0.02, 10: 0.025, 20: 0.027, 150: 0.032}} | keys
    market = MARKET | {"rates": RATES[3] | {"curve": curve}}
    warnings = assessed(market, PUT.business, rules=2027, **QUICK).warnings
    assert any("as liquid" in warning for warning in warnings) == is_warned


def test_a_long_business_is_warned_of_the_other_rule_set_s_extrapolation():
    business = PUT.business | {"term": 12}
    for method, wrong, right in (("eiopa_2027", 2016, 2027), ("smith_wilson", 2027, 2016)):
        market = MARKET | {"rates": RATES[3] | {"curve": CURVE | {"extrapolation": method}}}
        [warning] = assessed(market, business, rules=wrong, tolerance=0.2, **QUICK).warnings
        assert f"the {wrong} best estimate needs" in warning
        assert not assessed(market, business, rules=right, tolerance=0.2, **QUICK).warnings


def test_imprecise_charges_are_warned_of_once_for_both_rule_sets():
    # Rates cannot fall under the 2016 rules, so only the 2027 ones leave that charge imprecise.
    market = SAVINGS_MARKET | {"rates": {"model": "flat", "rate": -0.002}}
    assessment = assessed(market, BASE.business, rules=[2016, 2027], max_paths=128, tolerance=1e-4)
    [warning] = [warning for warning in assessment.warnings if "did not bring" in warning]
    assert "interest_down" in warning
