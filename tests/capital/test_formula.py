"""The arithmetic from charges to the ratio, against published figures and sums done by hand."""

import math

import numpy as np
import pytest
from pytest import approx

from nestedscr.capital.formula import Volumes, both, operational, rates_rise, with_simulated
from nestedscr.capital.position import SimulatedScr
from nestedscr.capital.risk_margin import RunOff, by_each_method
from nestedscr.capital.rules import published
from tests.capital_cases import assessed, net_tree
from tests.cases import PUT, black_scholes, vasicek

RULES = published(2016)
YEARS = np.arange(1, 31)
PRICES = 1.03**-YEARS


def tree(simulated=None, rules=RULES, **losses):
    """Any simulated SCR covers interest and equity."""
    if simulated is not None:
        pairs, rest = {name: both(loss) for name, loss in losses.items()}, ("interest_up", "equity")
        pairs = with_simulated(rules, pairs, dict.fromkeys(rest, both(0)), simulated, rates_rise(pairs))
        losses = {name: pair[0] for name, pair in pairs.items()}
    return net_tree(rules, **losses)


def risk_margins(rules, figures, run_off, duration):
    by_year = np.full(YEARS.size, figures["unhedgeable_scr"])
    margins = by_each_method(rules, by_year, figures["scr"], run_off, duration)
    return {method: margin for method, margin in margins.items() if method != "run_off"}


def test_the_thesis_is_reproduced_from_its_charges():
    market = {"rates": {"model": "flat", "rate": math.log(1.0027)}, "equity": black_scholes(0.05, 0.2)}
    nothing_owed = {"model": "written_put", "spot": 1e6, "strike": 1, "term": 1, "cash": 21_081_800}
    typed = {"equity": 8_046_202, "mortality": 162_923, "longevity": 0, "catastrophe": 1_055_921}
    section = {"charges": typed, "risk_margin": "duration_whole_scr", "modified_duration": 8.8621}
    [position] = assessed(market, nothing_owed, **section).records()
    assert position["charges"]["life"]["charge"] == approx(1_107_939, abs=1)
    assert position["charges"]["basic_scr"]["charge"] == approx(8_392_034, abs=1)
    assert position["risk_margin"] == approx(4_450_300, abs=100)
    assert position["solvency_ratio"] == approx(1.982, abs=5e-4)


@pytest.mark.parametrize("rule_set", [2016, 2027])
def test_life_charges_are_joined_by_the_published_matrix(rule_set):
    matrix = np.array(
        [
            [1, -0.25, 0.25, 0, 0.25],
            [-0.25, 1, 0.25, 0.25, 0],
            [0.25, 0.25, 1, 0.5, 0.25],
            [0, 0.25, 0.5, 1, 0.25],
            [0.25, 0, 0.25, 0.25, 1],
        ]
    )
    sizes = np.array([2, 3, 5, 7, 11])
    lapses = {"lapse_up": 4, "lapse_down": -9, "lapse_mass": 7}
    found = tree(rules=published(rule_set), mortality=2, longevity=3, expense=5, catastrophe=11, **lapses)
    assert (found["lapse"], found["lapse_down"]) == (7, 0)
    assert found["life"] == approx(math.sqrt(sizes @ matrix @ sizes))


def test_interest_meets_equity_at_0_only_when_the_upward_stress_binds():
    assert tree(interest_up=3, interest_down=1, equity=4)["market"] == approx(5)
    assert tree(interest_up=1, interest_down=3, equity=4)["market"] == approx(math.sqrt(9 + 16 + 12))


def test_typed_modules_join_the_basic_scr_and_tax_comes_off_the_total():
    typed = {"equity": 3, "interest_up": 0, "interest_down": 0, "spread": 2, "mortality": 4, "default": 5}
    worthless = PUT.business | {"strike": 1e-9}
    section = {"charges": typed | {"tax_adjustment": 1}, "max_paths": 128}
    assessment = assessed(PUT.market, worthless, **section)
    [found], market = assessment.records(), math.sqrt(9 + 4 + 2 * 0.75 * 6)
    assert found["scr"] == approx(math.sqrt(market**2 + 16 + 25 + 0.5 * (9 * market + 20)) - 1)
    assert found["unhedgeable_scr"] == approx(4)
    assert [warning.code for warning in assessment.warnings] == ["default_not_in_risk_margin"]
    [found] = assessed(PUT.market, worthless, default_in_risk_margin=5, **section).records()
    assert found["unhedgeable_scr"] == approx(math.sqrt(16 + 25 + 0.5 * 20))


def test_the_simulated_scr_replaces_interest_and_equity():
    assert tree(10, interest_up=3, equity=4, mortality=2)["basic_scr"] == approx(math.sqrt(100 + 4 + 10))
    assert tree(-1, equity=4)["market"] == 0
    beside_spread = {"interest_up": 3, "equity": 4, "spread": 2}
    assert tree(5, **beside_spread)["market"] == approx(tree(**beside_spread)["market"])


@pytest.mark.parametrize(
    ("basic", "volumes", "expected"),
    [
        (1000, Volumes(provisions=10_000), 45),
        (100, Volumes(provisions=10_000), 30),
        (1000, Volumes(2000, 2000, 10_000), 80),
        (1000, Volumes(2000, 1000, 10_000), 80 + 32),
        (100, Volumes(unit_linked_expenses=400), 100),
    ],
)
def test_the_operational_charge(basic, volumes, expected):
    assert operational(RULES, basic, volumes) == approx(expected)


@pytest.mark.parametrize(
    ("rule_set", "cost", "weights"), [(2016, 0.06, 1.0), (2027, 0.0475, np.maximum(0.96 ** (YEARS - 1), 0.5))]
)
def test_the_risk_margins_of_a_level_annuity(rule_set, cost, weights):
    annuities = (1 - 1.03 ** -(31 - YEARS)) / 0.03
    projected = cost * 7 * np.sum(weights * annuities / annuities[0] * PRICES)
    run_off = RunOff(PRICES, PRICES, PRICES)
    assert run_off.modified_duration == approx(YEARS @ PRICES / PRICES.sum() / 1.03)
    figures = {"unhedgeable_scr": 7, "scr": 21}
    margins = risk_margins(published(rule_set), figures, run_off, run_off.modified_duration)
    # On a flat curve the shortcut is the projection, discounted for one more year.
    assert list(margins.values()) == approx([projected, projected / 1.03, 3 * projected / 1.03])


def test_the_risk_margin_is_discounted_without_the_volatility_adjustment():
    bullet = RunOff(PRICES * (YEARS == 30), PRICES, 1.02**-YEARS)
    margin = risk_margins(RULES, {"unhedgeable_scr": 1, "scr": 1}, bullet, 1)["projection"]
    assert margin == approx(0.06 * np.sum(1.03 ** (YEARS - 1) / 1.02**YEARS))


def test_a_negative_best_estimate_holds_the_scr_level():
    margin = risk_margins(RULES, {"unhedgeable_scr": 1, "scr": 1}, RunOff(-PRICES, PRICES, PRICES), 1)
    assert margin["projection"] == approx(0.06 * PRICES.sum())


def test_the_simulated_scr_brings_its_error_or_the_lack_of_one():
    market = PUT.market | {"rates": vasicek(0.02, 0.1, 0.03, 0.01, 0)}

    def internal(error):
        simulated = SimulatedScr("any", 30.0, error)
        return assessed(market, PUT.business, simulated=simulated, max_paths=4096).records()[1]

    known, unknown = internal(0.3), internal(None)
    assert known["scr"] == approx(30 + 0.0045 * known["best_estimate"])
    assert known["scr_standard_error"] == approx(0.3, rel=1e-3)
    assert known["solvency_ratio_standard_error"] == approx(0.01 * known["solvency_ratio"], rel=0.03)
    assert unknown["scr_standard_error"] is unknown["solvency_ratio_standard_error"] is None
    assert unknown["own_funds_standard_error"] > 0
