"""Users' classes with and without the optional methods, and the mistakes that those can hold."""

import math

import numpy as np
import pytest
from pytest import approx

import nestedscr
from nestedscr import Business, Flows
from nestedscr.errors import InputError
from tests.capital_cases import MARKET, RATE

ESTIMATORS = [{"method": "nested", "outer": 1000, "inner": 2, "time_zero": 100}]


class Bare(Business):
    """Term assurance of 1000 and a pure endowment of 100 on two lives, backed by a zero bond."""

    term: int = 3
    rates: list[float] = [0.01, 0.02]  # noqa: RUF012

    def start(self, market):
        return {"assets": 200 * market.zero_bond(self.term), "nominal": 200, "alive": np.ones(2)}

    def step(self, state, market):
        dying = state["alive"] * self.death_rates(market.year)[:, None]
        state["alive"] -= dying
        each = np.array([1000 * dying[0], 100 * state["alive"][1] * (market.year == self.term)])
        price = market.zero_bond(self.term - market.year)
        state["nominal"] -= each.sum(axis=0) / price
        state["assets"] = state["nominal"] * price
        return Flows(each.sum(axis=0), 0.0, by_policy=each)

    def death_rates(self, year):
        return np.array(self.rates)


class Marked(Bare):
    def mark_to_market(self, state, market):
        state["assets"] = state["nominal"] * market.zero_bond(self.term)


class Full(Marked):
    first_year: tuple[float, float] = (0, 0)
    earned_premiums: float = 15

    def death_rates(self, year):
        return np.array(self.rates) + np.array(self.first_year) * (year == 1)

    def under_stress(self, stress, policies):
        if stress.risk != "mortality":
            return None
        hit = np.full(2, True) if policies is None else policies
        rates = list(self.rates * np.where(hit, stress.factor, 1))
        return self.model_copy(update={"rates": rates, "first_year": tuple(hit * stress.first_year_addition)})


class Pooled(Full):
    def step(self, state, market):
        return Flows(super().step(state, market).policyholders, 0.0)


class ForgetsBonds(Full):
    def mark_to_market(self, state, market):
        pass


class TakesAYear(Full):
    def mark_to_market(self, state, market):
        state["assets"] = state["nominal"] * market.zero_bond(self.term - 1)


class ChangesItself(Full):
    def under_stress(self, stress, policies):
        self.rates[0] *= stress.factor
        return self.model_copy()


class DropsItsOwnRates(Full):
    def under_stress(self, stress, policies):
        return self.model_copy(update={"rates": [0.03 * stress.factor] * 2})


class IgnoresFlags(Full):
    def under_stress(self, stress, policies):
        return super().under_stress(stress, None)


class RunsLonger(Full):
    def under_stress(self, stress, policies):
        return self.model_copy(update={"term": 4})


class Fails(Full):
    def under_stress(self, stress, policies):
        return {}[stress.risk]


class HalfDone(Full):
    def start(self, market):
        return super().start(market) | {"nominal": 0, "assets": 200}

    def step(self, state, market):
        grown = state["assets"] * market.equity_growth
        flows = super().step(state, market)
        state["assets"] = grown - flows.policyholders
        return flows

    def mark_to_market(self, state, market):
        pass

    def death_rates(self, year):
        return np.array(self.rates)


def run(business, folder, **section):
    config = {"market": MARKET, "business": business, "estimators": ESTIMATORS}
    return nestedscr.run(config | {"capital": {"rules": 2016, "max_paths": 128} | section}, folder, workers=1)


def provisions(factor):
    assured, endowed = 0.01 * factor, 0.02 * factor
    deaths = sum(assured * (1 - assured) ** (year - 1) * math.exp(-RATE * year) for year in (1, 2, 3))
    return np.array([1000 * deaths, 100 * (1 - endowed) ** 3 * math.exp(-3 * RATE)])


def surrender_value(stored):
    cells = stored.table("capital/templates").to_pylist()
    return [cell["value"] for cell in cells if cell["row_label"] == "Surrender value"][-1]


def test_a_class_with_every_method_gets_every_charge(tmp_path):
    stored = run(Full(), tmp_path)
    assert surrender_value(stored) == 0
    standard, internal = stored.figures("capital")["positions"]
    charges = standard["charges"]
    assert charges["mortality"]["charge"] == approx((provisions(1.15) - provisions(1))[0])
    assert charges["longevity"]["charge"] == approx((provisions(0.8) - provisions(1))[1])
    assert charges["interest_up"]["charge"] > 0 == charges["equity"]["charge"]
    assert charges["lapse"]["status"] == charges["expense"]["status"] == "not_applicable"
    assert charges["operational"]["charge"] == approx(0.04 * 15)
    assert standard["complete"] and internal["complete"]
    assert not [warning for warning in stored.warnings if warning.startswith("capital")]


def test_policies_that_offset_each_other_are_warned_of(tmp_path):
    stored = run(Pooled(), tmp_path)
    charges = stored.figures("capital")["positions"][0]["charges"]
    assert charges["mortality"]["charge"] == approx(sum(provisions(1.15) - provisions(1)))
    assert any("no flows by policy" in warning for warning in stored.warnings)


def test_stresses_that_a_class_ignores_are_warned_of(tmp_path):
    warnings = run(HalfDone(), tmp_path).warnings
    assert any("exactly the same under equity, catastrophe;" in warning for warning in warnings)


def test_the_smallest_class_gets_an_incomplete_position_and_no_zeros(tmp_path):
    stored = run(Bare(), tmp_path)
    standard, internal = stored.figures("capital")["positions"]
    assert standard["scr"] is standard["solvency_ratio"] is None
    assert surrender_value(stored) is None
    assert {standard["charges"][name]["status"] for name in ("equity", "life", "scr")} == {"not_offered"}
    assert internal["charges"]["market"]["charge"] == max(stored.rows[0]["scr"], 0)
    assert not standard["complete"] and not internal["complete"]
    assert any("`mark_to_market` and `under_stress`" in warning for warning in stored.warnings)


def test_typed_charges_complete_what_a_class_lacks(tmp_path):
    life = ("longevity", "expense", "lapse_up", "lapse_down", "lapse_mass", "catastrophe")
    stored = run(Marked(), tmp_path, charges=dict.fromkeys(life, 0) | {"mortality": 4})
    for position in stored.figures("capital")["positions"]:
        assert position["complete"] and position["charges"]["life"]["charge"] == 4


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (ForgetsBonds, "interest_up: .*leaks money.*mark_to_market revalue"),
        (TakesAYear, "mark_to_market changes own funds under a stress of size zero"),
        (ChangesItself, "mortality: ChangesItself.under_stress changes the unstressed business"),
        (DropsItsOwnRates, "under_stress changes own funds under a stress of size zero"),
        (IgnoresFlags, "flag in `policies` is False"),
        (RunsLonger, "changes the term from 3 to 4"),
        (Fails, "(?s)Fails.under_stress.*KeyError"),
    ],
)
def test_mistakes_are_refused_before_anything_is_stored(kind, words, tmp_path):
    with pytest.raises(InputError, match=words):
        run(kind(), tmp_path / "runs")
    assert not (tmp_path / "runs").exists()


class ReturnsANewState(HalfDone):
    def mark_to_market(self, state, market):
        return {**state, "assets": state["assets"] * market.equity_growth}


class ReturnsItsState(Full):
    def mark_to_market(self, state, market):
        super().mark_to_market(state, market)
        return state


def test_a_shocked_state_that_is_returned_is_not_lost(tmp_path):
    with pytest.raises(InputError, match=r"ReturnsANewState\.mark_to_market: it must change `state` itself"):
        run(ReturnsANewState(), tmp_path)
    charges = run(ReturnsItsState(), tmp_path).figures("capital")["positions"][0]["charges"]
    assert charges["interest_up"]["charge"] > 0
