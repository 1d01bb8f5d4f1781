import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nestedscr.business.base import LifeStress
from nestedscr.execution.executor import Threads
from nestedscr.simulation.breakdown import best_estimate_split, breakdown
from nestedscr.simulation.sampling.directions import brownian_directions
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan
from tests.book_cases import ANNUITY, SAVINGS, SAVINGS_MARKET, cohort_book, joined
from tests.cases import BASE

FUND = SAVINGS | {"policies": cohort_book(5, longest=8)}


@pytest.mark.parametrize("antithetic", [False, True])
@pytest.mark.parametrize("sobol", [False, True])
def test_parts_years_and_policies_add_up_on_the_paths_of_the_valuation(antithetic, sobol):
    model = joined(SAVINGS_MARKET, FUND)
    model.block = 64
    directions = brownian_directions(model.shape(today=True)) if sobol else None
    plan, direct = (Plan(np.full(model.term, weight), antithetic, directions) for weight in (0.4, 0.0))
    simulation = Simulation(model, 3)
    split = breakdown(simulation, 768, "today", plan, by_policy=True)
    assert simulation.paths == 768
    total = split.best_estimate.groups
    assert_allclose(sum(part.groups for part in split.parts.values()), total)
    assert_allclose(split.policies.groups.sum(axis=0), total)
    assert_allclose(
        model.assets - split.best_estimate.mean, simulation.value_today(768, "today", direct).mean
    )
    valued = simulation.value_today(768, "today", plan)
    assert_allclose(split.own_funds.mean, valued.mean)
    assert_allclose(split.own_funds.standard_error, valued.variance**0.5, rtol=1e-6 if sobol else 0.3)
    again = breakdown(Simulation(model, 3, Threads(2)), 768, "today", plan, by_policy=True)
    assert_array_equal(again.policies.groups, split.policies.groups)


def test_a_difference_on_common_random_numbers_has_a_small_error():
    model = joined(SAVINGS_MARKET, ANNUITY)
    stressed = joined(SAVINGS_MARKET, model.business.under_stress(LifeStress("mortality", 1.15), None))
    before, after = (
        breakdown(Simulation(one, 1), 2048, "today", Plan(np.zeros(10))).parts["death_guarantee"]
        for one in (model, stressed)
    )
    assert 0.12 < (after - before).mean / before.mean < 0.15
    assert (after - before).standard_error < 0.2 * before.standard_error


def test_the_split_counts_no_paths_and_is_empty_without_parts():
    simulation = Simulation(joined(SAVINGS_MARKET, ANNUITY), 1)
    split = best_estimate_split(simulation)
    assert list(split) == ["units", "death_guarantee", "accumulation_guarantee", "fees", "expenses", "total"]
    assert split["fees"]["value"] == pytest.approx(-split["expenses"]["value"])
    assert simulation.paths == 0
    assert best_estimate_split(Simulation(BASE.projection(), 1)) == {}
