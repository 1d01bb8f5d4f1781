"""A business in a market of many risks: what it reads, what it costs, and what the commands show."""

import math

import numpy as np
import pytest
from scipy.stats import norm

import nestedscr
from nestedscr import Business, Flows, InputError, RunError
from nestedscr.market.factors.credit import Credit
from nestedscr.market.factors.index import IndexModel
from nestedscr.market.factors.inflation import Inflation
from nestedscr.market.market import Market
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan
from nestedscr.workflows.check import check
from tests import proxy_files
from tests.many_risks import EQUITY, EVERY_RISK, RATES, RISKS
from tests.running import every_estimator, invoke, write_config

PLAIN = {"rates": RATES["flat"], "equity": EQUITY}


class Claims(Business):
    """Holds cash, and pays in its last year 100 times a claims level, and a call on property."""

    term: int = 3

    def start(self, market):
        return {"assets": 200.0, "property": 1.0}

    def step(self, state, market):
        state["property"] *= market.growth("property")
        paid = (market.year == self.term) * (100 * market.level("claims") + 10 * state["property"])
        state["assets"] = state["assets"] * market.cash_growth - paid
        return Flows(paid, 0.0)


class Everything(Business):
    """Holds a rolling risky bond and foreign property, and pays indexed expenses that feel the life risks."""

    term: int = 4

    def start(self, market):
        return {"assets": 100.0, "price": market.zero_bond(5, "corporate", "BBB")}

    def step(self, state, market):
        bond = market.survival("corporate", "BBB") * market.zero_bond(4, "corporate", "BBB") / state["price"]
        shares = market.growth("property") * market.growth("usd") + market.equity_growth
        life = market.life
        factor = life.expense_factor * life.mortality_factor * life.lapse_factor
        paid = market.level("inflation") * factor + 10 * life.mass_lapse + 100 * life.extra_deaths
        state["assets"] = state["assets"] * (0.8 * bond + 0.1 * shares) - paid
        state["price"] = market.zero_bond(5, "corporate", "BBB")
        return Flows(paid, 0.0)


def claims_market(**more):
    risks = {
        "claims": {"model": "custom", "normal": 0.1, "neutral": 1},
        "property": EQUITY | {"volatility": 0},
    }
    return PLAIN | {"risks": risks | more}


def test_a_plain_loss_and_a_custom_risk_add_up_as_correlated_normals(tmp_path):
    """The loss is held at 0 only far from the quantile, where its high correlation keeps the sum away."""
    market = claims_market(fraud={"model": "loss", "quantiles": {0.5: 30, norm.cdf(1): 35}})
    config = {"market": market | {"correlations": {"claims": {"fraud": 0.5}}}, "business": Claims()}
    run = nestedscr.run(config | {"estimators": every_estimator(100_000)}, tmp_path)
    claims, fraud = 10 * math.exp(-0.06), 5 * math.exp(-0.02)
    spread = math.sqrt(claims**2 + fraud**2 + claims * fraud)
    exact = 30 * math.exp(-0.02) + 10 * math.expm1(0.04) + norm.ppf(0.995) * spread
    for row in run.rows:
        assert row["scr"] == pytest.approx(exact, abs=4 * row["standard_error"]), row["name"]


def test_a_risk_that_nothing_reads_is_named_and_costs_no_inner_draws(tmp_path):
    idle = {
        name: RISKS[name] for name in ("corporate", "defaults", "inflation", "lapses", "equity_volatility")
    }
    lean, full = (Projection(Market.model_validate(claims_market(**more)), Claims()) for more in ({}, idle))
    assert full.shape(today=False) == lean.shape(today=False)
    config = {"market": claims_market(**idle), "business": Claims()}
    run = nestedscr.run(config | {"estimators": [{"method": "nested", "budget": 20_000}]}, tmp_path)
    assert [name for name in idle if any(f"reads the risk {name}," in each for each in run.warnings)] == [
        *idle
    ]
    assert not [each for each in run.warnings if "claims" in each or "property" in each]
    assert Projection(Market.model_validate(EVERY_RISK), Everything()).economy.unread == ()


def test_a_process_that_is_read_on_rare_paths_only_is_never_silently_stale():
    class Rare(Claims):
        def step(self, state, market):
            if state["assets"].size > 100:
                market.level("inflation")
            return super().step(state, market)

    model = Projection(Market.model_validate(claims_market(inflation=RISKS["inflation"])), Rare())
    with pytest.raises(RunError, match=r"reads the risk 'inflation' on some paths only.*once in `start`"):
        Simulation(model, 1).value_today(10_000, "today", Plan(np.zeros(3)))


def test_a_life_risk_cannot_be_confined_to_a_fund_that_is_not_there():
    market = Market.model_validate(claims_market(lapses=RISKS["lapses"] | {"funds": ["savings"]}))
    with pytest.raises(InputError, match="no fund 'savings'; it is no company"):
        Projection(market, Claims())


def test_pairs_and_sobol_points_value_a_scenario_as_plain_paths_do(tmp_path):
    sizes = {"method": "nested", "outer": 4000, "inner": 16, "time_zero": 20_000}
    estimators = [sizes, sizes | {"name": "fine", "sampling": "sobol", "antithetic": True}]
    config = {"market": EVERY_RISK, "business": Everything(), "estimators": estimators}
    run = nestedscr.run(config, tmp_path)
    plain, fine = (run.table(f"tables/{name}/scenarios") for name in ("nested", "fine"))
    assert set(RISKS) < set(plain.column_names)
    errors = [row["standard_error"] for row in run.rows]
    assert run.rows[0]["scr"] == pytest.approx(run.rows[1]["scr"], abs=4 * math.hypot(*errors))
    assert np.mean(plain["loss"]) == pytest.approx(
        np.mean(fine["loss"]), abs=4 * math.sqrt(2 / 4000) * np.std(plain["loss"])
    )


def test_proxy_writes_every_risk_in_its_users_unit(tmp_path):
    sizes = {"fitting": 64, "validation": 16, "outer": 16_384}
    assert (
        invoke(
            "proxy",
            write_config(tmp_path, {"market": EVERY_RISK, "generate": sizes}),
            "--out",
            tmp_path / "runs",
            "--export",
            tmp_path,
        ).exit_code
        == 0
    )
    outer = proxy_files.read_csv(tmp_path / "outer_scenarios.csv")
    assert set(RISKS) < set(outer)
    assert np.quantile(outer["mass_lapse"], 0.995) == pytest.approx(0.2, abs=0.02)


def _failed_tests(folder):
    run = check({"market": EVERY_RISK}, folder, paths=20_000, years=50, workers=1)
    return {row["test"] for row in run.table("checks").to_pylist() if row["verdict"] == "fail"}


def test_every_claim_passes_its_check_and_fails_when_its_drift_is_put_wrong(tmp_path, monkeypatch):
    assert _failed_tests(tmp_path) == set()

    def put_wrong(model, is_wrong):
        growth = model.growth

        def wrong(self, year, rating):
            return growth(self, year, rating) * (1.003 if year.year and is_wrong(year.name, rating) else 1)

        monkeypatch.setattr(model, "growth", wrong)

    put_wrong(IndexModel, lambda name, _: name == "property")
    put_wrong(Inflation, lambda *_: True)
    put_wrong(Credit, lambda _, rating: rating == "AA")
    wrong = ("property", "inflation", "corporate_AA")
    assert _failed_tests(tmp_path) == {*wrong, *(f"{name}_return" for name in wrong)}
