import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.stats import norm

from nestedscr.errors import InputError
from nestedscr.estimators.base import Target
from nestedscr.estimators.mlmc import Mlmc
from nestedscr.estimators.mlmc.ladder import Ladder
from nestedscr.estimators.mlmc.sampler import Sampler
from nestedscr.estimators.mlmc.sharing import ErrorSources
from nestedscr.estimators.mlmc.tally import LossGrid, Tally, Terms
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan
from tests.estimators.contract import EstimatorContract
from tests.toys import OWN_FUNDS, GaussianToy


class TestGeometric(EstimatorContract):
    estimator = Mlmc(budget=3_000_000, variant="geometric")


class TestAntithetic(EstimatorContract):
    estimator = Mlmc(budget=1_000_000, variant="antithetic", antithetic=True)


class TestAdaptive(EstimatorContract):
    estimator = Mlmc(budget=1_000_000, variant="adaptive", valuation="control_variate")


class TestWeighted(EstimatorContract):
    estimator = Mlmc(budget=2_000_000, weighted=True)


class TestSobol(EstimatorContract):
    estimator = Mlmc(budget=1_500_000, variant="adaptive", sampling="sobol")


class TestTolerance(EstimatorContract):
    estimator = Mlmc(tolerance=0.03)


def run(model=None, level=0.995, **keys):
    simulation, estimator = Simulation(model or GaussianToy(), 1), Mlmc(**keys)
    estimator.check(Target(level), simulation.model.term)
    return estimator.estimate(simulation, Target(level)), simulation.paths


@pytest.mark.parametrize("variant", ["geometric", "antithetic"])
def test_the_levels_and_the_bias_match_the_toys_closed_forms(variant):
    toy = GaussianToy()
    estimate, paths = run(toy, 0.95, budget=6_000_000, variant=variant, first_inner=4)
    table = estimate.tables["levels"]
    beyond = norm.sf(
        (estimate.scr - estimate.own_funds + OWN_FUNDS) / np.hypot(100, 150 / table["inner"] ** 0.5)
    )
    errors = np.sqrt(table["variance"] / table["outer"])
    assert np.all(np.abs(table["mean"] - np.diff(beyond, prepend=0)) < 3.5 * errors)
    assert estimate.bias < estimate.standard_error
    assert abs(estimate.bias - toy.nested_bias(table["inner"][-1], 0.95)) < estimate.standard_error
    assert abs(estimate.expected_shortfall - toy.shortfall(0.95)) < 3.5 * 1.2 * estimate.standard_error
    assert 0.9 * paths < table["paths"].sum() + estimate.details["time_zero"] <= paths
    assert paths > 0.999 * 6_000_000


def test_weights_remove_a_bias_that_the_finest_level_has():
    toy = GaussianToy()
    estimate, _ = run(toy, 0.95, budget=12_000_000, weighted=True, first_inner=4)
    assert toy.nested_bias(estimate.details["finest_inner"], 0.95) > 5 * estimate.standard_error
    assert abs(estimate.scr - toy.scr(0.95)) < 3.5 * estimate.standard_error


@pytest.mark.parametrize("levels", [2, 3, 6])
def test_weights_cancel_the_powers_of_one_over_k(levels):
    weights, sizes = Ladder("antithetic", 3, weighted=True).weights(levels), 3.0 * 2 ** np.arange(levels)
    sums = [weights @ np.diff(sizes**-power, prepend=0) for power in range(levels)]
    assert sums == pytest.approx([1] + [0] * (levels - 1), abs=1e-12)


def test_adaptive_levels_spend_near_the_threshold_and_telescope():
    toy, ladder = GaussianToy(), Ladder("adaptive", 4)
    sampler = Sampler(Simulation(toy, 1), Plan(np.zeros(2)), 1)
    outer = sampler.outer(20_000, "test")
    threshold = toy.scr(0.95) - OWN_FUNDS
    gaps = np.abs(toy.loss(outer.scenarios.shocks) - toy.scr(0.95))
    level_2, level_3 = sampler._sizes(outer, ladder, 3, threshold, 150.0**2)
    assert (set(level_2), set(level_3)) == ({16, 64}, {32, 64, 256})
    assert np.mean(level_3[gaps < 10] == 256) > 0.95
    assert np.all(level_3[gaps > 250] == 32)
    # A level's sizes have one law, whether it is the coarse or the fine half of a correction.
    as_fine = sampler._sizes(outer, ladder, 2, threshold, 150.0**2)[1]
    assert np.array_equal(level_2, as_fine)


@given(st.lists(st.tuples(st.sampled_from([-1.0, 1.0]), st.sampled_from([0, 1, 2, 8])), min_size=1))
def test_a_tally_holds_the_moments_of_its_terms_at_every_edge(rows):
    signs, groups = np.array([sign for sign, _ in rows]), np.array([count for _, count in rows])
    generator = np.random.default_rng(len(rows))
    terms = Terms(generator.normal(size=len(rows)), signs, groups, generator.normal(size=groups.sum()))
    tally = Tally(grid := LossGrid(0.5, 2.0))
    tally.add(terms, 0)
    edges = grid.centre + grid.offsets
    parts = np.split(terms.group_losses[:, None] > edges, np.cumsum(groups)[:-1])
    coarse = np.array([part.sum(axis=0) / max(len(part), 1) for part in parts])
    values = signs[:, None] * ((terms.losses[:, None] > edges) - coarse)
    for power in (1, 2, 3, 4):
        assert np.allclose(tally.curve(power), (values**power).mean(axis=0))


def test_a_stray_crossing_moves_the_quantile_only_by_its_length():
    grid = LossGrid(2.0, 1.0)
    losses = grid.centre + grid.offsets
    curve = norm.sf(losses)
    assert grid.invert(curve, 0.005) == pytest.approx(norm.isf(0.005), abs=1e-5)
    assert grid.area_beyond(curve, 0.0) == pytest.approx(norm.pdf(0), rel=1e-4)
    curve[(losses > 1.0) & (losses < 1.1)] = 0
    assert grid.invert(curve, 0.005) == pytest.approx(norm.isf(0.005) - 0.1, abs=0.005)


def test_samples_follow_the_root_of_variance_over_cost_and_never_fall():
    sources = ErrorSources(np.array([16.0, 4.0, 1.0]), np.array([1.0, 4.0, 1.0]), np.array([1.0, 1.0, 200.0]))
    assert sources.samples(1000) == pytest.approx([400, 100, 200])
    assert sources.paths_for(sources.standard_error(1000), 5000) == pytest.approx(1000, rel=0.01)


@pytest.mark.parametrize(
    "keys",
    [
        {"variant": "adaptive"},
        {"variant": "adaptive", "first_inner": 6, "antithetic": True, "sampling": "sobol"},
        {"weighted": True, "antithetic": True, "valuation": "yearly_controls"},
    ],
)
@pytest.mark.parametrize("level", [0.5, 0.995])
def test_the_least_budget_that_is_named_runs_within_itself(keys, level):
    with pytest.raises(InputError, match="at least") as refusal:
        run(level=level, budget=100, **keys)
    least = int(str(refusal.value).split("at least ")[1].split()[0].replace(",", ""))
    estimate, paths = run(level=level, budget=least, **keys)
    assert paths <= least
    assert abs(estimate.scr - estimate.bias - GaussianToy().scr(level)) < 3.5 * estimate.standard_error
    assert level == 0.5 or any("too few" in warning for warning in estimate.warnings)


def test_a_tolerance_is_met_without_much_waste():
    estimate, _ = run(tolerance="1.5%", variant="adaptive")
    assert 0.01 < estimate.standard_error / estimate.scr <= 0.015
    assert not estimate.warnings


def test_an_scr_of_zero_is_run_to_the_floor():
    estimate, paths = run(level=0.5, tolerance=0.02)
    assert estimate.details["tolerance_met"]
    assert abs(estimate.scr) < 3.5 * estimate.standard_error < 3.5 * 0.02 * 100
    assert paths < 5_000_000


def test_a_tolerance_out_of_reach_ends_at_the_limit_with_a_warning():
    estimate, paths = run(tolerance=1e-5, max_paths=1_000_000)
    assert 990_000 < paths <= 1_000_000
    assert "tolerance was not met" in estimate.warnings[0]
    assert abs(estimate.scr - estimate.bias - GaussianToy().scr()) < 3.5 * estimate.standard_error


def test_noise_that_hides_the_loss_is_warned_of():
    estimate, _ = run(GaussianToy(spread=0), budget=1_000_000)
    assert any("may be understated" in warning for warning in estimate.warnings)


class CappedToy(GaussianToy):
    def loss(self, shocks):
        return np.minimum(super().loss(shocks), 150.0)


def test_a_quantile_on_an_atom_is_found():
    estimate, _ = run(CappedToy(noise=0), budget=200_000)
    assert estimate.ci_low <= 150 <= estimate.ci_high < estimate.ci_low + 1


def test_memory_does_not_grow_with_the_scenarios(monkeypatch):
    monkeypatch.setattr("nestedscr.estimators.mlmc.sampler._MOST_SCENARIOS", 2**14)

    def peak(budget):
        tracemalloc.start()
        estimate, _ = run(GaussianToy(noise=1), budget=budget, first_inner=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert len(estimate.tables["scenarios"]["loss"]) <= 50_000
        return size

    assert peak(5_000_000) < 1.2 * peak(1_500_000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "either a budget"),
        ({"budget": 1e6, "tolerance": 0.01}, "max_paths limits"),
        ({"budget": 1e6, "variant": "adaptive", "weighted": True}, "leave out weighted"),
        ({"tolerance": 1}, "write 1%"),
        ({"tolerance": 0}, "greater than 0"),
    ],
)
def test_keys_that_cannot_work_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Mlmc(**keys)
