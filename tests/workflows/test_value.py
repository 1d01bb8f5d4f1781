"""`value`: today's balance sheet against closed forms and plain sums, and as users see it."""

import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import nestedscr
from nestedscr import Business, Flows
from tests.book_cases import (
    ANNUITY,
    SAVINGS,
    SAVINGS_MARKET,
    annuity_book,
    cohort_book,
    joined,
    noise_from_today,
)
from tests.cases import BASE, PUT
from tests.reporting import reports
from tests.running import invoke, write_config

SPLIT = ("guaranteed_benefits", "discretionary_benefits", "expenses", "premiums")
FLAT = {
    "rates": {"model": "flat", "rate": 0.03},
    "equity": {"model": "black_scholes", "drift": 0.05, "volatility": 0.1},
}
FUNDS = {
    "savings": SAVINGS | {"policies": cohort_book(3, longest=8)},
    "units": ANNUITY | {"policy_expenses": 40, "policies": annuity_book(2, longest=5)},
    "contract": BASE.business | {"term": 3, "lapse_rate": 0.1, "premium": 500},
}


class Endowment(Business):
    """Takes 10 a year, spends 1, and pays 100 at the end. It may keep a share of its cash to itself."""

    term: int = 4
    is_split: bool = True
    kept: float = 0.0

    def start(self, market):
        return {"assets": 80.0}

    def step(self, state, market):
        paid = 100.0 * (market.year == self.term) + 1 - 10
        state["assets"] = state["assets"] * market.cash_growth * (1 - self.kept) - paid
        return Flows(paid, 0.0, expenses=1, premiums=10) if self.is_split else Flows(paid, 0.0)


def valued(folder, market, business, **options):
    run = nestedscr.value(
        {"market": market, "business": business, "report": False}, folder, workers=1, **options
    )
    return run.figures("valuation"), run.manifest["warning_codes"]


def assert_within(figures, name, expected, precision):
    assert abs(figures[name] - expected) < 4 * figures[f"{name}_standard_error"] < precision * abs(expected)


def test_a_puts_time_value_is_its_price_less_its_value_on_the_forward(tmp_path):
    figures, warnings = valued(tmp_path, PUT.market, PUT.business)
    put, rate = PUT.business, PUT.market["rates"]["rate"]
    on_the_forward = max(put["strike"] * math.exp(-rate * put["term"]) - put["spot"], 0)
    assert figures["certainty_equivalent"] == approx(put["cash"] - on_the_forward)
    assert_within(figures, "own_funds", PUT.own_funds, 0.002)
    assert figures["time_value_of_options"] == approx(figures["certainty_equivalent"] - figures["own_funds"])
    assert figures["guaranteed_benefits"] == approx(figures["best_estimate"])
    assert figures["funds"] == {} and not warnings


def test_a_contracts_guaranteed_benefits_are_those_of_an_account_without_bonuses(tmp_path):
    figures, _ = valued(tmp_path, FLAT, FUNDS["contract"])
    account, guaranteed = 10_000, []
    for share in (0.1, 0.1, 1):
        guaranteed.append(share * 1.035 * account)
        account = (1 - share) * 1.035 * account + 500
    prices = np.exp(-0.03 * np.arange(1, 4))
    assert [row["guaranteed_benefits"] for row in figures["cash_flows"]] == approx(guaranteed)
    assert figures["guaranteed_benefits"] == approx(prices @ guaranteed)
    assert figures["premiums"] == approx(prices @ [500, 500, 0])
    assert figures["discretionary_benefits"] > 100


def test_a_savings_funds_guaranteed_benefits_are_those_without_any_profit_share():
    config = FUNDS["savings"] | {"lapses": {"base": 0.05, "penalty": 0.02}}
    sharing, plain = (joined(SAVINGS_MARKET, config | {"profit_share": share}) for share in (0.8, 0))
    for ours, theirs in zip(
        *(one.walk(noise_from_today(one), detail=True) for one in (sharing, plain)), strict=True
    ):
        assert_allclose(ours.flows.split()["guaranteed_benefits"], theirs.flows.policyholders)
    assert ours.flows.discretionary_benefits.max() > 0


def test_a_users_class_splits_its_own_flows_or_is_told_how(tmp_path):
    annuity, price = sum(math.exp(-0.03 * year) for year in range(1, 5)), math.exp(-0.12)
    figures, warnings = valued(tmp_path, FLAT, Endowment())
    assert [figures[name] for name in SPLIT] == approx([100 * price, 0, annuity, 10 * annuity])
    assert (figures["time_value_of_options"], figures["leak"]) == approx((0, 0), abs=1e-9)
    assert not warnings
    plain, warnings = valued(tmp_path, FLAT, Endowment(is_split=False))
    assert plain["guaranteed_benefits"] == approx(figures["best_estimate"])
    assert warnings == ["flows_not_split"]


def test_a_leak_is_measured_and_warned_of(tmp_path):
    figures, warnings = valued(tmp_path, FLAT, Endowment(term=1, kept=0.1))
    assert figures["leak"] == approx(8)
    assert figures["own_funds"] == approx(80 - 91 * math.exp(-0.03))
    assert warnings == ["valuation_leak"]


@reports()
def test_a_companys_figures_add_up_by_fund_by_kind_and_by_year(tmp_path):
    config = write_config(
        tmp_path, {"market": SAVINGS_MARKET, "business": {"model": "company", "funds": FUNDS}}
    )
    done = invoke("value", config, "--out", tmp_path, "--json", "--workers", 1, "--paths", 4096)
    printed = json.loads(done.stdout)
    company, funds = printed["valuation"], printed["valuation"]["funds"].values()
    for name in (
        "assets",
        "best_estimate",
        "own_funds",
        *SPLIT,
        "certainty_equivalent",
        "time_value_of_options",
    ):
        assert company[name] == approx(sum(fund[name] for fund in funds))
        assert (
            company[f"{name}_standard_error"] <= sum(fund[f"{name}_standard_error"] for fund in funds) + 1e-9
        )
    for one in (company, *funds):
        assert one["own_funds"] == approx(one["assets"] - one["best_estimate"])
        assert np.dot([one[name] for name in SPLIT], [1, 1, 1, -1]) == approx(one["best_estimate"])
        assert sum(row["present_value"] for row in one["cash_flows"]) == approx(
            one["best_estimate"], rel=0.005
        )
        assert abs(one["leak"]) < 4 * one["leak_standard_error"]
    stored = nestedscr.load_run(printed["run"])
    assert sum(stored.table("cash_flows")["premiums"].to_pylist()) == approx(1000)
    assert "Expected cash flows" in stored.path("report.html").read_text() and not stored.manifest["warnings"]
    assert "Less time value of options" in invoke("show", printed["run"]).stdout
    again = invoke(
        "value", stored.path("config.yaml"), "--out", tmp_path, "--json", "--workers", 3, "--paths", 4096
    )
    assert json.loads(again.stdout)["valuation"] == company


@reports()
def test_with_capital_the_standard_formulas_position_stands_beside_it(tmp_path):
    config = {"market": BASE.market, "business": BASE.business, "capital": {"rules": 2016, "tolerance": 0.05}}
    done = invoke("value", write_config(tmp_path, config), "--out", tmp_path, "--json", "--workers", 1)
    printed = json.loads(done.stdout)
    (position,) = printed["capital"]["positions"]
    assert position["approach"] == "standard_formula" and not printed["warnings"]
    assert_within(printed["valuation"], "own_funds", BASE.own_funds, 0.002)
    assert "Standard formula" in invoke("show", printed["run"]).stdout


@pytest.mark.parametrize("paths", ["10", "many"])
def test_a_bad_number_of_paths_is_refused_before_anything_is_stored(tmp_path, paths):
    config = write_config(tmp_path, {"market": PUT.market, "business": PUT.business})
    done = invoke("value", config, "--out", tmp_path / "runs", "--paths", paths)
    assert done.exit_code == 2 and "--paths" in done.output and not (tmp_path / "runs").exists()
