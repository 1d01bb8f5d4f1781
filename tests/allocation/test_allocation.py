"""The allocation against closed forms, and in a run's files, terminal output and report."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtri

import nestedscr
from nestedscr.allocation.allocate import allocate
from tests import linear_company
from tests.book_cases import joined
from tests.cases import BASE, PUT
from tests.reporting import reports
from tests.running import invoke, write_config

AUTO = [{"method": "auto", "budget": 20_000}]
CHEAP = {"estimators": AUTO, "allocation": {"paths": 50_000}, "report": False}


def allocated(market, business, scr, level=0.995, paths=100_000):
    model = joined(market, business)
    return allocate(model.economy.market, model.business, level, scr, 0.0, paths, seed=1).record()


@pytest.mark.parametrize(("bet", "level", "precision"), [(0, 0.995, 0.02), (0, 0.9, 0.02), (8, 0.995, 0.2)])
def test_a_linear_gaussian_company_has_its_closed_form(bet, level, precision):
    found = allocated(
        linear_company.MARKET, linear_company.business(bet), linear_company.exact(level)[0], level
    )
    for place, (deviation, error) in linear_company.deviations(found, level).items():
        assert abs(deviation) <= 4 * error + 1e-5, place
        assert error < precision, place


def test_the_bias_of_noisy_inner_paths_is_taken_out():
    """Inner noise this large would raise a plain quantile by over 1."""
    scr = linear_company.exact()[0]
    found = allocated(linear_company.MARKET, linear_company.business(30), scr, paths=200_000)
    assert abs(found["independent_scr"] - scr) < 4 * found["independent_scr_standard_error"] < 0.7


def test_a_single_risk_bears_all_but_the_loss_when_it_does_not_move():
    found = allocated(PUT.market, PUT.business, PUT.scr)
    equity, unmoved, interaction = found["risks"].values()
    assert (
        abs(found["independent_scr"] - PUT.scr) < 4 * found["independent_scr_standard_error"] < 0.01 * PUT.scr
    )
    assert abs(interaction["contribution"]) < 4 * interaction["contribution_standard_error"] < 0.02 * PUT.scr
    assert equity["stand_alone"] + unmoved["stand_alone"] == approx(PUT.scr, rel=0.01)
    law = PUT.market["equity"]
    worst = np.exp(law["drift"] - law["volatility"] ** 2 / 2 - ndtri(0.995) * law["volatility"])
    assert equity["critical"] == approx(worst - 1, abs=4 * equity["critical_standard_error"] + 1e-3)


def test_a_plain_loss_is_a_row_of_its_own_and_no_part_of_a_funds_scr():
    fraud = {"fraud": {"model": "loss", "quantiles": {0.5: 2, 0.995: 2 + 5 * ndtri(0.995)}}}
    market = linear_company.MARKET | {"risks": linear_company.MARKET["risks"] | fraud}
    found = allocated(market, linear_company.business(0), 30.0)
    exact = linear_company.exact()[1]
    for name in linear_company.EXPOSURES:
        assert found["funds"][name]["stand_alone"] == approx(exact["funds", name, "stand_alone"], abs=0.03)
    assert found["funds"]["fraud"]["stand_alone"] == approx(2 + 5 * ndtri(0.995), abs=0.03)
    assert found["risks"]["fraud"]["stand_alone"] == approx(5 * ndtri(0.995), abs=0.03)
    assert found["risks"]["none_moves"]["contribution"] == approx(2)
    assert found["funds"]["fraud"]["contribution"] == approx(
        found["risks"]["fraud"]["contribution"] + 2, abs=1e-4
    )


def test_a_life_risk_that_is_confined_to_one_fund_costs_the_other_nothing():
    contract = BASE.business | {"term": 3, "lapse_rate": 0.1}
    market = {
        "rates": {"model": "flat", "rate": 0.05},
        "equity": {"model": "black_scholes", "drift": 0.05, "volatility": 0},
        "risks": {"lapses": {"model": "lapse_level", "lognormal": 0.5, "funds": ["hit"]}},
    }
    funds = allocated(market, {"model": "company", "funds": {"hit": contract, "spared": contract}}, 1.0)[
        "funds"
    ]
    assert funds["hit"]["stand_alone"] > 1
    assert funds["spared"]["stand_alone"] == approx(0, abs=1e-6)
    assert funds["spared"]["contribution"] == approx(0, abs=1e-6)


def test_a_company_without_any_risk_has_rows_of_nothing():
    market = {
        "rates": {"model": "flat", "rate": 0.02},
        "equity": {"model": "black_scholes", "drift": 0.02, "volatility": 0},
    }
    found = allocated(
        market, {"model": "company", "funds": {"a": PUT.business, "b": PUT.business | {"term": 1}}}, 0.0
    )
    for row in [*found["funds"].values(), *found["risks"].values()]:
        assert (row["contribution"], row["contribution_standard_error"]) == approx((0, 0), abs=1e-4)


@reports()
def test_a_run_of_a_company_shows_and_stores_rows_that_add_up_to_its_scr(tmp_path):
    funds = {"<b>contract": BASE.business | {"term": 4}, "put": PUT.business | {"spot": 5e3, "strike": 5e3}}
    config = {"market": BASE.market, "business": {"model": "company", "funds": funds}, "estimators": AUTO}
    done = invoke("run", write_config(tmp_path, config), "--out", tmp_path, "--json", "--workers", 1)
    printed = json.loads(done.stdout)
    scr, found = printed["results"][0]["scr"], printed["allocation"]
    for kind in ("funds", "risks"):
        assert sum(row["contribution"] for row in found[kind].values()) == approx(scr, rel=1e-12)
        alone = sum(row["stand_alone"] or 0 for row in found[kind].values())
        assert found["diversification"][kind] == approx(alone - scr)
    assert list(found["risks"]) == ["equity", "rates", "none_moves", "interaction"]
    stored = nestedscr.load_run(printed["run"])
    assert stored.table("allocation")["name"].to_pylist() == [*funds, *found["risks"]]
    assert printed["results"][0]["paths"] <= 20_000 < found["paths"]
    page = stored.path("report.html").read_text()
    assert page.index("Where the SCR comes from") < page.index("The loss distribution")
    assert "&lt;b&gt;contract" in page and not stored.manifest["warnings"]
    assert "Loss when none moves" in invoke("show", printed["run"]).stdout


def test_it_is_off_for_a_plain_business_unless_asked_for_and_moves_no_result(tmp_path):
    config = {
        "market": BASE.market,
        "business": BASE.business | {"term": 3},
        "estimators": AUTO,
        "report": False,
    }
    plain, asked = (nestedscr.run(config | more, tmp_path, workers=1) for more in ({}, {"allocation": True}))
    assert not plain.has("allocation.json")
    assert asked.rows[0]["scr"] == plain.rows[0]["scr"]
    only = asked.figures("allocation")["funds"]["business"]
    assert only["stand_alone"] == only["contribution"] == plain.rows[0]["scr"]


def test_it_does_not_depend_on_the_workers_and_covers_each_point_of_a_sweep(tmp_path):
    config = {
        "market": PUT.market,
        "business": PUT.business,
        "sweep": {"grid": {"business.term": [2, 3]}},
    } | CHEAP
    first, second = (nestedscr.run(config, tmp_path, workers=count) for count in (1, 3))
    assert first.figures("allocation") == second.figures("allocation")
    assert [point["scr"] for point in first.figures("allocation")["points"]] == [
        row["scr"] for row in first.rows
    ]


def test_a_biased_estimator_is_found_out(tmp_path):
    nested = [{"method": "nested", "outer": 20_000, "inner": 2, "time_zero": 20_000}]
    config = {"market": BASE.market, "business": BASE.business} | CHEAP | {"estimators": nested}
    assert "allocation_disagrees" in nestedscr.run(config, tmp_path, workers=1).manifest["warning_codes"]


def test_a_rates_critical_move_is_counted_from_todays_curve():
    rates = {"model": "hull_white", "curve": {"rates": {1: 0.04, 30: 0.04}}, "speed": 0.1, "volatility": 1e-4}
    found = allocated(PUT.market | {"rates": rates}, PUT.business, PUT.scr, paths=50_000)
    assert abs(found["risks"]["rates"]["critical"]) < 1e-4
