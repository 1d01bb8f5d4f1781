"""A company is the sum of its funds, under every stress and in every command."""

import csv
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import nestedscr
from nestedscr import InputError, LifeStress
from nestedscr.business.python import as_section
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock
from nestedscr.simulation.projection import Projection
from tests import capital_cases
from tests.book_cases import (
    ANNUITY,
    SAVINGS,
    SAVINGS_MARKET,
    annuity_book,
    cohort_book,
    joined,
    noise_from_today,
)
from tests.capital.test_own_stresses import Full
from tests.capital_cases import assessed
from tests.cases import BASE
from tests.running import invoke, write_config

FUNDS = {
    "savings": SAVINGS | {"policies": cohort_book(3, longest=8)},
    "unit linked": ANNUITY | {"lapses": {"base": 0.05}, "policies": annuity_book(2, longest=5)},
    "contract": BASE.business | {"term": 3, "lapse_rate": 0.02},
    "own": as_section(Full(term=2)),
}
NESTED = [{"method": "nested", "outer": 1000, "inner": 4, "time_zero": 1000}]
CLASS_FILE = """
from nestedscr import Business, Flows
from fees import FEE


class Units(Business):
    term: int = 3

    def start(self, market):
        return {"assets": 100}

    def step(self, state, market):
        state["assets"] *= market.equity_growth
        fee = FEE * state["assets"]
        state["assets"] -= fee
        return Flows(fee, 0.0)
"""


def company(funds):
    return {"model": "company", "funds": funds}


def values(business, weight=0.0, shock=None):
    model = Projection(Market.model_validate(SAVINGS_MARKET), business, shock)
    return model.values(noise_from_today(model), np.full(model.term, weight))


@pytest.fixture(scope="module")
def model():
    return joined(SAVINGS_MARKET, company(FUNDS))


@pytest.mark.parametrize("weight", [0.0, 1.0])
@pytest.mark.parametrize("shock", [None, Shock({"equity": -0.4}, lambda years: -0.035 * years)])
def test_own_funds_add_up_on_every_path(model, weight, shock):
    apart = sum(values(fund, weight, shock) for fund in model.business.funds.values())
    assert_allclose(values(model.business, weight, shock), apart, rtol=1e-10)
    assert_allclose(
        values(pickle.loads(pickle.dumps(model.business))),
        values(model.business),
    )


def test_parts_and_policies_are_named_by_fund(model):
    for year in model.walk(noise_from_today(model), detail=True, by_policy=True):
        assert_allclose(sum(year.flows.parts.values()), year.flows.policyholders)
        assert year.flows.by_policy.shape[0] == 8
    assert model.business.policy_ids[2:] == [
        "savings.3",
        "unit linked.1",
        "unit linked.2",
        "contract",
        "own.1",
        "own.2",
    ]


@pytest.mark.parametrize("stress", [LifeStress("mortality", 1.5), LifeStress("lapse", mass_lapse=0.4)])
def test_a_life_stress_reaches_the_chosen_policies_of_each_fund(model, stress):
    next(model.walk(noise_from_today(model), detail=True, by_policy=True))
    chosen = {
        "savings": [True, False, True],
        "unit linked": [False, False],
        "contract": [True],
        "own": [False, True],
    }
    funds = model.business.funds
    apart = [
        funds[name].under_stress(stress, np.array(flags)) or funds[name] for name, flags in chosen.items()
    ]
    together = model.business.under_stress(stress, np.concatenate(list(chosen.values())))
    assert_allclose(values(together), sum(map(values, apart)), rtol=1e-10)
    assert not np.allclose(values(together), values(model.business), rtol=1e-9)


def test_a_stress_that_applies_to_no_fund_does_not_apply():
    business = joined(SAVINGS_MARKET, company({"contract": FUNDS["contract"]})).business
    assert business.under_stress(LifeStress("mortality", 1.15), None) is None


def test_a_company_of_one_fund_gives_that_funds_result(tmp_path):
    config = {
        "market": BASE.market,
        "allocation": False,
        "estimators": [*NESTED, {"method": "auto", "budget": 20_000}],
    }
    alone, wrapped = (
        nestedscr.run(config | {"business": business}, tmp_path, workers=1).rows
        for business in (BASE.business, company({"only": BASE.business}))
    )
    for name in ("scr", "standard_error", "own_funds"):
        assert [row[name] for row in wrapped] == approx([row[name] for row in alone], rel=1e-9)


@pytest.mark.parametrize(
    ("funds", "message"),
    [
        ({}, "business.funds: expected at least 1 item"),
        ({"a.b": BASE.business}, "without a dot"),
        ({"inner": company({"a": BASE.business})}, "business.funds.inner.model: unknown: 'company'"),
        ({"a": BASE.business | {"trem": 3}}, "business.funds.a.trem: unknown key; did you mean term"),
    ],
)
def test_a_faulty_fund_is_named(tmp_path, funds, message):
    with pytest.raises(InputError, match=message):
        nestedscr.run({"market": BASE.market, "business": company(funds)}, tmp_path)


def test_a_class_inside_a_company_is_copied_into_the_run(tmp_path):
    (tmp_path / "units.py").write_text(CLASS_FILE)
    (tmp_path / "fees.py").write_text("FEE = 0.01")
    funds = {"contract": BASE.business, "units": {"model": "python", "class": "units.py:Units"}}
    config = write_config(
        tmp_path,
        {"market": BASE.market, "business": company(funds), "estimators": NESTED, "allocation": False},
    )
    first = nestedscr.run(config, tmp_path / "runs", workers=1)
    for name in ("units.py", "fees.py"):
        (tmp_path / name).unlink()
    again = nestedscr.run(first.folder / "config.yaml", tmp_path / "runs", workers=1)
    assert again.rows[0]["scr"] == first.rows[0]["scr"]


def test_a_funds_warnings_and_summary_carry_its_name(tmp_path):
    policies = [{"age": 60, "term": 4, "premium": 100, "highest_value": 120}]
    funds = {"units": ANNUITY | {"policies": policies}}
    done = invoke("validate", write_config(tmp_path, {"market": BASE.market, "business": company(funds)}))
    assert "the fund units: policy 1" in done.output
    assert "Policies (units)" in done.output


def test_a_class_inside_a_company_is_tried(tmp_path):
    (tmp_path / "units.py").write_text(CLASS_FILE.replace("Flows(fee,", "Flows(0.5 * fee,"))
    (tmp_path / "fees.py").write_text("FEE = 0.01")
    funds = {"contract": BASE.business, "units": {"model": "python", "class": "units.py:Units"}}
    config = write_config(tmp_path, {"market": BASE.market, "business": company(funds)})
    with pytest.raises(InputError, match=r"business\.funds\.units: Units\.step in year 1 leaks money"):
        nestedscr.run(config, tmp_path / "runs", workers=1)


def test_a_trace_shows_each_funds_flows_and_policies(tmp_path):
    funds = {name: FUNDS[name] for name in ("savings", "unit linked", "contract")}
    config = write_config(tmp_path, {"market": SAVINGS_MARKET, "business": company(funds)})
    done = invoke(
        "trace", config, "--time-zero", "--policy", "savings.3", "--policy", "1", "--out", tmp_path / "t.csv"
    )
    assert done.exit_code == 0, done.output
    with (tmp_path / "t.csv").open(encoding="utf-8-sig") as file:
        third = list(csv.DictReader(file))[3]
    assert {name for name in third if name.startswith("cost")} == {
        "cost[savings.3]",
        "cost[savings.1]",
        "cost[unit linked.1]",
    }
    assert "state.savings.account[savings.3]" in third
    for flow in ("policyholders", "shareholders"):
        assert float(third[flow]) == approx(sum(float(third[f"fund.{name}.{flow}"] or 0) for name in funds))
    assert float(third["state.contract.assets"]) == 0


def test_the_standard_formula_charges_each_fund_as_it_would_alone():
    """Each charge falls on the policies that lose, and unit-linked provisions bear no operational charge."""
    units = ANNUITY | {"fund": {"cash": 1}, "cash": 0, "policies": [{"age": 60, "term": 3, "premium": 1000}]}
    funds = {"units": units, "own": as_section(Full(earned_premiums=0))}
    together, *apart = (
        assessed(capital_cases.MARKET, business, max_paths=128).records()[0]
        for business in (company(funds), *funds.values())
    )
    for name in ("mortality", "longevity", "expense", "operational"):
        assert together["charges"][name]["charge"] == approx(
            sum(one["charges"][name]["charge"] or 0 for one in apart)
        )
