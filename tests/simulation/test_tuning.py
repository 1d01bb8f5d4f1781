from dataclasses import replace

import numpy as np
import pytest

from nestedscr.simulation.pilot import make_plans
from nestedscr.simulation.sampling.directions import brownian_directions
from nestedscr.simulation.sampling.noise import Shape
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tuning import best_plan
from tests import cases
from tests.book_cases import SAVINGS, SAVINGS_MARKET


@pytest.mark.parametrize(("case", "directions"), [(cases.BASE, "by_year"), (cases.PUT, "principal")])
def test_tuned_directions_beat_the_default_and_keep_the_mean(case, directions):
    simulation = Simulation(case.projection(), 1)
    tuned = best_plan(simulation, 40_000, "tuning")
    assert simulation.paths <= 40_000
    ours = simulation.value_today(2**17, "today", tuned.plan)
    default = simulation.value_today(
        2**17, "today", make_plans(simulation, "direct", False, sobol=True).today
    )
    assert tuned.directions == directions
    assert ours.variance[0] < default.variance[0] / 3
    assert abs(ours.mean[0] - case.own_funds) < 4 * np.hypot(np.sqrt(ours.variance[0]), case.error / 4 + 5e-6)


@pytest.mark.parametrize("paths", [256, 1000])
@pytest.mark.parametrize("term", [1, 2, 60])
def test_a_small_pilot_keeps_to_its_paths_on_any_term(paths, term):
    simulation = Simulation(cases.BASE.projection(term=term), 1)
    tuned = best_plan(simulation, paths, "tuning", simulation.scenarios(5, "outer"), "yearly_controls", True)
    assert simulation.paths <= paths
    assert np.isfinite([tuned.variance, *tuned.plan.weights]).all()


@pytest.mark.parametrize("years", [1, 9, 40])
def test_the_default_directions_are_orthonormal(years):
    directions = brownian_directions(Shape(years, 5, 3))
    np.testing.assert_allclose(directions.T @ directions, np.eye(min(3 * years, 64)), atol=1e-6)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_valuation_whose_mean_rests_on_unseen_paths_is_refused(seed):
    """At this volatility nearly every path of the assets ends near 0, so the indirect value hardly varies."""
    market = SAVINGS_MARKET | {"equity": SAVINGS_MARKET["equity"] | {"volatility": 1.0}}
    simulation = Simulation(cases.Case(market, SAVINGS, 0, 0).projection(), seed)
    tuned = best_plan(simulation, 600, "tuning", market_controls=True)
    ours, direct = (
        simulation.value_today(4096, "today", replace(tuned.plan, weights=weights))
        for weights in (tuned.plan.weights, np.zeros(simulation.model.term))
    )
    assert tuned.valuation in ("direct", "market_controls")
    assert abs(ours.mean[0] - direct.mean[0]) <= 3.5 * np.sqrt(ours.variance[0] + direct.variance[0])


def test_market_controls_are_chosen_where_they_earn_their_cost_and_only_if_offered():
    rates = {
        "model": "hull_white",
        "curve": {"rates": {1: 0.03, 70: 0.03}},
        "speed": 0.01,
        "volatility": 0.01,
    }
    long_put = replace(cases.PUT, market=cases.PUT.market | {"rates": rates}).projection(term=60)

    def chosen(model, offered):
        return best_plan(Simulation(model, 1), 3000, "tuning", market_controls=offered).valuation

    assert chosen(long_put, True) == "market_controls"
    assert "market_controls" not in (chosen(long_put, False), chosen(cases.BASE.projection(), True))
