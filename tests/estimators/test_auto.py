import numpy as np
import pytest
from pydantic import ValidationError

from nestedscr.errors import InputError
from nestedscr.estimators.auto import Auto
from nestedscr.estimators.auto.outer import subsample, widened
from nestedscr.estimators.base import Target
from nestedscr.execution.executor import Threads
from nestedscr.market.market import Market
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from tests.cases import BASE, PUT, TARGET_BONUS
from tests.estimators.contract import EstimatorContract
from tests.puts import EDGE_OF_JUMPS, RARE_JUMPS
from tests.toys import MISLEADING, GaussianToy
from tests.what_if_cases import LINEAR_MARKET, LINEAR_SCR, Linear


def run(model, seed=1, workers=1, **keys):
    simulation = Simulation(model, seed, Threads(workers))
    return Auto(**keys).estimate(simulation, Target()), simulation.paths


class TestToABudget(EstimatorContract):
    estimator = Auto(budget=200_000)


class TestToATolerance(EstimatorContract):
    estimator = Auto(tolerance=0.002)


class TestWithEverythingStated(EstimatorContract):
    estimator = Auto(budget=200_001, valuation="control_variate", antithetic=True, sampling="pseudo_random")


@pytest.mark.parametrize("case", [BASE, TARGET_BONUS, PUT, RARE_JUMPS], ids=range(4))
def test_finds_the_reference_values_to_a_tenth_of_a_percent(case):
    estimate, _ = run(case.projection(), budget=500_000)
    error = np.hypot(estimate.standard_error, case.error)
    assert abs(estimate.scr - estimate.bias - case.scr) < 3.5 * error < 0.0035 * case.scr
    if case.shortfall:
        error = np.hypot(estimate.details["expected_shortfall_error"], case.error)
        assert abs(estimate.expected_shortfall - case.shortfall) < 3.5 * error


@pytest.mark.parametrize("toy", MISLEADING, ids=lambda toy: type(toy).__name__)
def test_is_not_misled_by_its_proxy(toy):
    estimate, _ = run(toy, budget=200_000)
    assert abs(estimate.scr - estimate.bias - toy.scr()) < 3.5 * estimate.standard_error < 0.035 * toy.scr()


def test_a_smooth_loss_gets_no_warning_and_no_allowance():
    estimate, _ = run(GaussianToy(), budget=200_000)
    assert (estimate.warnings, estimate.details["roughness"]) == ((), 0)


def test_says_when_a_few_paths_carry_the_result():
    estimate, _ = run(PUT.projection(strike=15, term=2), budget=200_000)
    assert any("rare" in warning for warning in estimate.warnings)


def test_an_scr_that_noise_hides_behind_the_crowd_gets_a_wide_interval():
    for seed in range(1, 5):
        estimate, _ = run(EDGE_OF_JUMPS.projection(), seed, budget=100_000)
        assert estimate.ci_low <= EDGE_OF_JUMPS.scr <= estimate.ci_high
        assert [warning.code for warning in estimate.warnings] == ["wide_interval"]


@pytest.mark.parametrize("budget", [20_000, 20_001, 33_333, 77_777])
@pytest.mark.parametrize("term", [1, 2, 60])
def test_accounts_for_every_path_and_keeps_to_the_budget(budget, term):
    estimate, paths = run(BASE.projection(term=term), budget=budget, antithetic=budget % 2 == 1)
    assert sum(estimate.details["paths"].values()) == paths <= budget


def test_the_sources_of_error_add_up():
    estimate, _ = run(BASE.projection(), budget=50_000)
    errors = estimate.details["errors"]
    assert list(errors) == ["time_zero", "outer", "inner", "proxy"]
    assert np.linalg.norm(list(errors.values())) == pytest.approx(estimate.standard_error)


def test_the_stored_scenarios_show_no_impossible_gain():
    estimate, _ = run(PUT.projection(), budget=20_000)
    # The writer gains at most today's value of the put.
    assert estimate.tables["scenarios"]["loss"].min() > -(50 - PUT.own_funds) - 1


def test_spends_more_until_a_tolerance_is_met():
    estimate, paths = run(BASE.projection(), tolerance=0.0002)
    assert estimate.standard_error <= 0.0002 * estimate.scr
    assert sum(estimate.details["paths"].values()) == paths > 100_000


def test_a_tolerance_out_of_reach_ends_with_the_best_result_and_a_warning():
    estimate, paths = run(BASE.projection(), tolerance=1e-6, max_paths=300_000)
    assert 200_000 < paths <= 300_000
    assert estimate.details["tolerance_met"] is False
    assert "not met within max_paths" in estimate.warnings[0]
    assert abs(estimate.scr - BASE.scr) < 3.5 * estimate.standard_error


def test_a_business_with_no_risk_stops_at_once():
    market = PUT.market | {"equity": PUT.market["equity"] | {"drift": 0.02, "volatility": 0}}
    estimate, paths = run(type(PUT)(market, PUT.business | {"strike": 150}, 0, 0).projection())
    assert abs(estimate.scr) < 1e-9
    assert estimate.solvency_ratio is None
    assert paths <= 60_000
    assert ["all have the same loss" in warning for warning in estimate.warnings] == [True]


def test_workers_change_no_bit_on_a_real_model():
    one, five = (run(BASE.projection(), workers=workers, budget=300_007)[0] for workers in (1, 5))
    assert (one.scr, one.ci_high, one.details) == (five.scr, five.ci_high, five.details)


@pytest.mark.parametrize(
    ("keys", "message"), [({"budget": 1000}, "20000"), ({"budget": 1e6, "tolerance": 0.01}, "not both")]
)
def test_refuses_sizes_that_cannot_work(keys, message):
    with pytest.raises((ValidationError, InputError), match=message):
        Auto(**keys)


def test_widened_scenarios_weigh_up_to_the_real_world():
    scenarios, weights = widened(Simulation(GaussianToy(), 1), 2**14, 0.995, "wide")
    beyond = scenarios.shocks[0] > 2.5758293
    assert beyond.mean() > 0.03
    assert (weights.sum(), weights @ beyond) == pytest.approx((1, 0.005), rel=0.01)


def test_a_picked_sample_stands_for_the_whole_set():
    rng = np.random.default_rng(1)
    weights, losses, priorities = rng.random(500), rng.normal(size=500), rng.random(500) ** 8 + 0.02
    order, totals = np.argsort(losses), np.zeros(500)
    for start in (np.arange(4000) + 0.5) / 4000:
        chosen, stands_for = subsample(weights, priorities, order, 100, start)
        assert chosen.size <= 100
        totals[chosen] += stands_for / 4000
    assert totals.sum() == pytest.approx(weights.sum(), rel=0.01)
    assert totals[weights > 0.2] == pytest.approx(weights[weights > 0.2], rel=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_a_loss_that_is_linear_in_several_risks_and_free_of_noise_is_found_all_but_exactly(seed):
    model = Projection(Market.model_validate(LINEAR_MARKET), Linear())
    estimate = Auto(budget=20_000).estimate(Simulation(model, seed), Target())
    assert estimate.standard_error < 1e-3 * LINEAR_SCR
    assert estimate.scr == pytest.approx(LINEAR_SCR, abs=4 * estimate.standard_error)
