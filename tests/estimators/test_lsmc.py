"""Least-squares Monte Carlo: its validation, its shortcuts and its refusals."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from nestedscr.estimators.base import Target
from nestedscr.estimators.lsmc import LeastSquares
from nestedscr.estimators.lsmc.outer import PiecewiseScenarios
from nestedscr.estimators.lsmc.shortcuts import shortcuts
from nestedscr.estimators.regression import Proxy, parse_basis
from nestedscr.simulation.simulation import Simulation
from tests import running
from tests.cases import BASE, PUT, PUT_200
from tests.estimators.contract import EstimatorContract
from tests.toys import BothTails, GaussianToy

Z = norm.ppf(0.995)


class TestSelected(EstimatorContract):
    estimator = LeastSquares(outer=50_000, inner=8, time_zero=200_000)


class TestOnSobolPairsWithControls(EstimatorContract):
    estimator = LeastSquares(
        outer=20_000,
        inner=8,
        time_zero=65_536,
        antithetic=True,
        sampling="sobol",
        valuation="control_variate",
    )


class HiddenDriver(GaussianToy):
    """No proxy can see the second driver. The best one errs by 0 on average, with a spread of 60."""

    def describe(self, shocks):
        description = super().describe(shocks)
        return replace(description, drivers={"driver_1": description.drivers["driver_1"]})


def estimate(model, **keys):
    estimator = LeastSquares(**({"outer": 100_000, "time_zero": 200_000} | keys))
    estimator.check(Target(), model.term)
    return estimator.estimate(Simulation(model, 1), Target())


@pytest.mark.parametrize("case", [BASE, PUT, PUT_200], ids=["base", "put", "put at 200"])
def test_agrees_with_the_reference_values(case):
    one = estimate(case.projection())
    assert abs(one.scr - one.bias - case.scr) < 3.5 * one.standard_error < 0.07 * case.scr
    assert bool(one.warnings) == (abs(one.bias) > one.standard_error)


def test_a_basis_that_is_wrong_by_over_200_warns_and_still_covers_the_truth():
    one = estimate(BASE.projection(), outer=320_000, time_zero=1_500_000, basis=["assets"])
    assert one.scr == pytest.approx(1007.3, abs=3.5 * one.standard_error)
    assert one.ci_low < BASE.scr < one.ci_high < BASE.scr + 30
    assert "The proxy is poor in the tail" in one.warnings[0]


@pytest.mark.parametrize(
    ("model", "basis"), [(GaussianToy(), ["driver_1"]), (HiddenDriver(), "auto")], ids=["left out", "hidden"]
)
def test_an_error_with_no_mean_shows_by_its_spread(model, basis):
    one = estimate(model, basis=basis, validation_outer=2000, validation_inner=200)
    assert one.scr == pytest.approx(80 * Z, abs=10)
    assert one.bias == pytest.approx(-20 * Z, rel=0.2)
    assert one.ci_low < model.scr() < one.ci_high
    assert one.details["validation_spread"] > 40
    assert "The proxy is poor in the tail" in one.warnings[0]


def test_the_stored_terms_give_the_stored_losses():
    model = BASE.projection()
    one = estimate(model, outer=5000)
    terms, scenarios, validation = (one.tables[name] for name in ("coefficients", "scenarios", "validation"))
    proxy = Proxy(parse_basis(terms["term"].tolist()), terms["coefficient"])
    # The known part of own funds is the assets before the year's flow to shareholders.
    own_funds = 11_000 * scenarios["equity"] + proxy(scenarios)
    assert scenarios["loss"] == pytest.approx(one.own_funds - model.discount * own_funds, abs=1e-6)
    assert validation["proxy_loss"] == pytest.approx(scenarios["loss"][validation["scenario"]])
    assert np.median(validation["proxy_loss"]) == pytest.approx(one.scr, rel=0.01)
    assert one.tables["selection"]["terms"][-1] == one.details["terms"] == len(terms["term"]) - 1


def test_redundant_terms_are_dropped_with_a_warning():
    one = estimate(GaussianToy(), outer=2000, basis=["driver_1", 1, "driver_2", "driver_1 + driver_2"])
    assert one.details["terms"] == 2
    assert "'1' is constant" in one.warnings[0]
    assert "'driver_1 + driver_2' is collinear" in one.warnings[1]


@pytest.mark.parametrize("sobol", [False, True])
def test_scenarios_picked_from_an_outer_set_are_its_own(sobol):
    outer, numbers = (
        PiecewiseScenarios(Simulation(GaussianToy(), 1), 1001, "fresh", sobol),
        np.array([1000, 3, 512]),
    )
    assert np.array_equal(outer.pick(numbers).shocks, outer.whole().shocks[:, numbers])


def test_the_shortcuts_match_their_closed_forms():
    first, second, idle = np.random.default_rng(1).standard_normal((3, 400_000))
    drivers = {"up": first, "down": second, "idle": idle}
    beside = shortcuts(drivers, 5 + 10 * (first - second), 0.995, 5 + 10 * np.sqrt(2) * Z)
    assert beside.charges == pytest.approx({"up": 10 * Z, "down": 10 * Z}, rel=0.02)
    assert beside.square_root == pytest.approx(5 + 10 * np.sqrt(2) * Z, rel=0.02)
    assert beside.upper_bound == pytest.approx(5 + 20 * norm.ppf(np.sqrt(0.995)), rel=0.02)


def test_a_loss_that_is_not_monotone_has_no_upper_bound():
    one = estimate(BothTails(), outer=20_000)
    assert one.details["shortcuts"]["upper_bound"] is None
    assert "not monotone in driver_1" in one.notes["Shortcuts on the proxy"]["Upper bound"]


def run(tmp_path, keys, *options):
    text = running.PUT.partition("  - method")[0] + f"  - {{method: lsmc, time_zero: 1000, {keys}}}\n"
    return running.invoke("run", running.write(tmp_path, text), "--out", tmp_path / "runs", *options)


@pytest.mark.parametrize(
    ("keys", "parts"),
    [
        ("outer: 999, basis: [equity, 2*asets]", ["line 12", "basis.1", "position 3", "the names equity, "]),
        ("outer: 999, basis: [max(equity, 1)]", ["basis.0", "needs quotes"]),
        ("outer: 999, basis: [exp(1000*equity)]", ["basis.0", "overflows where equity is"]),
        ("outer: 999, basis: equity", ["a list of terms such as [equity]"]),
        ("outer: 10", ["at least 20 outer scenarios"]),
        ("outer: 999, inner: 3, antithetic: true", ["even number"]),
        ("outer: 999, selection: {criterion: mallows}", ["heteroscedastic_cp"]),
        ("outer: 999, fresh_outer: 100, validation_outer: 200", ["only 100 fresh scenarios"]),
    ],
)
def test_bad_settings_are_refused_before_the_run(tmp_path, keys, parts):
    result = run(tmp_path, keys)
    assert result.exit_code == 2
    assert all(part in " ".join(result.stderr.split()) for part in parts), result.stderr
    assert not (tmp_path / "runs").exists()


def test_a_term_that_fails_only_in_a_remote_scenario_is_refused_by_name(tmp_path):
    result = run(tmp_path, "outer: 20, basis: [log(equity - 0.4)]")
    assert result.exit_code == 2
    assert "'log(equity - 0.4)' is undefined where equity is 0." in " ".join(result.stderr.split())


def test_the_least_sizes_run(tmp_path):
    result = run(tmp_path, "outer: 20, fresh_outer: 100, basis: []", "--json")
    (row,) = json.loads(result.stdout)["results"]
    assert row["ci_low"] <= row["scr"] <= row["ci_high"]
    assert "The key is fresh_outer" in " ".join(result.stderr.split())
