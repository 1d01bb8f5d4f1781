import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import baseline
from nestedscr.business.base import Business, Flows
from nestedscr.errors import InputError, RunError
from nestedscr.execution.executor import Threads
from nestedscr.market.market import Market
from nestedscr.simulation.pilot import make_plans
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.runs import Runs
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.valuation import NAMED, ChosenYears, check_years
from tests import cases
from tests.market.test_models import CIR, HULL_WHITE, MERTON

VALUATIONS = [
    *NAMED,
    ChosenYears(mixed=(1, 2, 5)),
    ChosenYears(controls=((1, 2, 3), (4, 5), (1, 2, 3, 4, 5))),
]


def own_funds(model, paths=200_000, valuation="direct", antithetic=False, sobol=False):
    simulation = Simulation(model, 1)
    moments = simulation.value_today(
        paths, "test", make_plans(simulation, valuation, antithetic, sobol).today
    )
    return moments.mean[0], np.sqrt(moments.variance[0])


@pytest.mark.parametrize("valuation", VALUATIONS)
@pytest.mark.parametrize(
    ("antithetic", "sobol"), [(False, False), (True, False), (False, True), (True, True)]
)
def test_every_valuation_gives_the_reference_own_funds(valuation, antithetic, sobol):
    case = cases.TARGET_BONUS
    mean, error = own_funds(case.projection(), 65_536, valuation, antithetic, sobol)
    assert abs(mean - case.own_funds) < 4 * np.hypot(error, 0.02)


@pytest.mark.parametrize(
    "case", [cases.BASE, cases.LOW_RATES, cases.LOW_RATES_TARGET, cases.PUT, cases.PUT_200]
)
def test_sobol_points_give_the_reference_own_funds_far_more_precisely(case):
    mean, error = own_funds(case.projection(), 2**17, sobol=True)
    assert abs(mean - case.own_funds) < 4 * np.hypot(error, case.error / 2)
    assert error < own_funds(case.projection(), 2**17)[1] / 8


def test_direct_and_indirect_agree_with_premiums_lapses_and_more_draws_than_sobol_dimensions():
    case = replace(cases.TARGET_BONUS, market={"rates": CIR, "equity": MERTON, "correlation": 0.2})
    model = case.projection(term=20, premium=400, lapse_rate=0.05)
    direct = own_funds(model, 50_000)
    indirect = own_funds(model, 2**15, "indirect", sobol=True)
    assert abs(direct[0] - indirect[0]) < 4 * np.hypot(direct[1], indirect[1])


def test_inner_values_agree_with_plain_numpy():
    simulation = Simulation(cases.BASE.projection(), 1)
    scenario = simulation.scenarios(1, "outer")
    features = simulation.describe(scenario).features
    state = [np.repeat(features[name], 100_000) for name in ("rate", "assets", "account")]
    plain = -baseline.liability(np.random.default_rng(1), *state, 9)
    ours = simulation.value(scenario, 400_000, "inner", make_plans(simulation, "direct", False).inner)
    assert abs(ours.mean[0] - plain.mean()) < 4 * np.sqrt(ours.variance[0] + plain.var() / plain.size)


@pytest.mark.parametrize("today", [True, False])
def test_a_valuation_is_its_weighted_components(today):
    simulation = Simulation(cases.TARGET_BONUS.projection(lapse_rate=0.1), 1)
    model, runs = simulation.model, Runs.from_today(np.array([30, 20]))
    runs = runs if today else replace(runs, shocks=simulation.scenarios(2, "outer").shocks)
    plans = make_plans(simulation, "direct", True)
    noise = plans.today.noise(model, (1, 2), runs)
    weights = np.random.default_rng(1).normal(size=noise.shape.years)
    np.testing.assert_allclose(model.values(noise, weights), np.append(1, weights) @ model.components(noise))


def test_controls_that_depend_on_each_other_lose_nothing():
    simulation = Simulation(cases.TARGET_BONUS.projection(), 1)
    both = ChosenYears(controls=(tuple(range(1, 11)), *((year,) for year in range(1, 11))))
    plans = make_plans(simulation, both, False)
    np.testing.assert_allclose(
        plans.today.weights, make_plans(simulation, "yearly_controls", False).today.weights
    )
    assert plans.variances["time_zero"]["controls"] < 0.5 * plans.variances["time_zero"]["direct"]


def test_surprises_that_are_only_rounding_error_get_no_weight():
    plans = make_plans(Simulation(cases.LOW_RATES.projection(), 1), "yearly_controls", False)
    assert plans.today.weights.all()
    assert not make_plans(Simulation(cases.PUT.projection(), 1), "yearly_controls", False).today.weights.any()


def test_a_year_past_the_term_is_refused():
    with pytest.raises(InputError, match="no year 11"):
        check_years(ChosenYears(mixed=(1, 11)), 10)


@pytest.mark.parametrize("sobol", [False, True])
def test_workers_change_no_bit_on_sizes_that_divide_by_nothing(sobol):
    def values(workers):
        simulation = Simulation(cases.BASE.projection(), 0, Threads(workers))
        plans = make_plans(simulation, "control_variate", False, sobol)
        scenarios = simulation.scenarios(1009, "outer")
        inner = simulation.value(scenarios, 97 + np.arange(1009) % 211, "inner", plans.inner)
        today = simulation.value_today(200_003, "today", plans.today)
        return np.hstack([inner.mean, inner.variance, today.mean, today.variance, simulation.paths]).tobytes()

    assert values(1) == values(2) == values(5)


@pytest.mark.parametrize("antithetic", [False, True])
def test_sections_of_paths_add_up_to_the_whole(antithetic):
    simulation = Simulation(cases.BASE.projection(), 1)
    plan, scenarios = make_plans(simulation, "direct", antithetic).inner, simulation.scenarios(7, "outer")
    whole = simulation.value(scenarios, 20_002, "inner", plan)
    parts = simulation.value(scenarios, 6, "inner", plan) + simulation.value(
        scenarios, 19_996, "inner", plan, 6
    )
    np.testing.assert_allclose([parts.mean, parts.variance], [whole.mean, whole.variance], rtol=1e-9)
    assert simulation.paths == 2 * 7 * 20_002


@given(st.lists(st.integers(0, 30), min_size=1, max_size=12), st.integers(1, 40))
def test_pieces_are_full_and_hold_every_path_once(counts, size):
    pieces = [piece for _, piece in Runs.from_today(np.array(counts)).pieces(size)]
    starts = [
        (start, count)
        for one in pieces
        for start, count in zip(one.offsets + one.skipped, one.counts, strict=True)
    ]
    assert [path for start, count in starts for path in range(start, start + count)] == list(
        range(sum(counts))
    )
    assert all(piece.size == size for piece in pieces[:-1])


class Faulty(Business):
    term: int = 4
    year: int

    def start(self, market):
        return {"assets": 1.0, "reserve": np.zeros(3)}

    def step(self, state, market):
        if market.year == self.year:
            state["reserve"][1] = np.where(market.equity_growth > 1.1, np.nan, 0)
        return Flows(0.0, 0.0)


@pytest.mark.parametrize(
    ("year", "place"),
    [(1, "year 1 of the outer scenario with equity 1.1"), (3, r"year 3 of path \d+ from outer scenario")],
)
def test_a_nan_fails_the_run_and_says_where(year, place):
    simulation = Simulation(Projection(Market(**cases.BASE.market), Faulty(year=year)), 1)
    scenarios = simulation.scenarios(100, "outer")
    with pytest.raises(RunError, match=f"the state's 'reserve' is NaN in {place}"):
        simulation.describe(scenarios)
        simulation.value(scenarios, 10, "inner", make_plans(simulation, "direct", False).inner)


def test_a_curve_shorter_than_the_term_is_refused():
    case = replace(cases.BASE, market=cases.BASE.market | {"rates": HULL_WHITE})
    with pytest.raises(InputError, match="ends at 30 years, but rates are needed to 31"):
        case.projection(term=31)


def test_running_a_model_does_not_change_its_pickle():
    model = replace(cases.BASE, market=cases.BASE.market | {"rates": HULL_WHITE}).projection()
    before = pickle.dumps(model)
    assert own_funds(model, 1000) == own_funds(pickle.loads(before), 1000)
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("sobol", [False, True])
def test_tasks_draw_the_very_outer_scenarios_that_they_would_have_been_sent(sobol):
    simulation, sent = Simulation(cases.BASE.projection(), 1), []
    plan = make_plans(simulation, "direct", True, sobol).inner
    chosen = np.arange(1001)[::-3]
    drawn = simulation.scenarios(1001, "outer", first=7)[chosen]
    given = Scenarios(drawn.numbers, simulation.scenarios(1001, "outer", first=7).shocks[:, chosen])
    for scenarios in (drawn, given):
        moments = simulation.value(scenarios, 6, "inner", plan)
        sent.append([simulation.describe(scenarios).known, moments.mean, moments.squares])
    assert np.array_equal(*sent) and "shocks" not in vars(drawn)
    drawn.shocks[:] = 0
    assert np.ptp(simulation.describe(drawn).known) == 0
