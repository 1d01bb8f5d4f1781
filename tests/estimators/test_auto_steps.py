"""`auto` on awkward losses and on many risks. Its intervals are at 99.9% here, about 3.5 standard errors."""

import json

import numpy as np
import pytest
from scipy.stats import norm

from nestedscr.estimators.auto import Auto
from nestedscr.estimators.auto.distribution import sum_error
from nestedscr.estimators.base import Target
from nestedscr.simulation.simulation import Simulation
from tests.awkward import AWKWARD
from tests.custom_risks import SHAPES, ManyRisks
from tests.toys import GaussianToy, Island


def run(model, seed=1, budget=100_000, **target):
    return Auto(budget=budget).estimate(Simulation(model, seed), Target(**{"confidence": 0.999} | target))


@pytest.mark.parametrize("name", ["knock-in", "band", "floor", "thin layer", "staircase", "heavy scenarios"])
def test_all_three_intervals_hold_the_truth_and_are_narrow(name):
    case = AWKWARD[name]
    estimate = run(case.model(), thresholds=(case.threshold,))
    (scr, shortfall, probability), (found,) = case.truth, estimate.exceedance
    assert 0.85 * scr < estimate.ci_low < scr < estimate.ci_high < 1.15 * scr
    assert estimate.expected_shortfall_low < shortfall < estimate.expected_shortfall_high < 1.3 * shortfall
    assert found.ci_low < probability < found.ci_high < 2 * probability
    assert "rare_inner_paths" not in [warning.code for warning in estimate.warnings]


def test_an_atom_is_seen_as_rough():
    assert run(AWKWARD["floor"].model()).details["roughness"] == 1


def test_screening_finds_an_island_that_the_proxy_lacks():
    estimate = run(Island(), budget=400_000)
    assert estimate.details["proxy_scr"] < estimate.ci_low < Island().scr() < estimate.ci_high


def test_thresholds_anywhere_in_the_distribution_keep_their_order():
    thresholds = (300.0, -1e6, 0.0, 200.0, 1e6, -150.0)
    found = run(GaussianToy(), thresholds=thresholds).exceedance
    assert tuple(one.threshold for one in found) == thresholds
    for one in found:
        truth = norm.sf(one.threshold / 100)
        assert one.ci_low <= truth <= one.ci_high
        assert one.probability == pytest.approx(truth, rel=0.12, abs=1e-12)
    assert (found[1].probability, found[4].probability) == (1, 0)


def test_a_threshold_on_an_atom_counts_all_of_it():
    case = AWKWARD["floor"]
    (found,) = run(case.model(), thresholds=(case.truth[0] - 1e-6,)).exceedance
    # The loss is at its cap wherever equity falls by a quarter or more.
    assert found.ci_low < norm.cdf((np.log(0.75) - 0.04) / 0.2) < found.ci_high


@pytest.mark.parametrize("level", [0.5, 0.99999])
def test_extreme_levels_and_many_thresholds_give_finite_figures(level):
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        estimate = run(GaussianToy(), budget=20_000, level=level, thresholds=tuple(range(-300, 400, 35)))
    assert estimate.ci_low < GaussianToy().scr(level) < estimate.ci_high
    assert json.dumps([estimate.details, [vars(one) for one in estimate.exceedance]], allow_nan=False)


@pytest.mark.parametrize("shape", SHAPES)
def test_thirty_risks_cost_little_precision(shape):
    business = ManyRisks(shape=shape, risks=30)
    estimate = run(business.projection())
    assert abs(estimate.scr - business.scr()) < 3.5 * estimate.standard_error < 0.01 * business.scr()


def test_sections_give_the_error_of_one_run_and_of_a_difference():
    pairs = [[run(GaussianToy(spread), seed, 20_000) for spread in (100, 101)] for seed in range(1, 9)]
    pairs = [pair for pair in pairs if all(one.sections is not None for one in pair)]
    assert len(pairs) > 4

    def typical(values):
        return np.sqrt(np.mean(np.square(values)))

    alone = typical([first.standard_error for first, _ in pairs])
    assert typical([first.sections.std(ddof=1) / 4 for first, _ in pairs]) == pytest.approx(alone, rel=0.35)
    apart = typical([(second.sections - first.sections).std(ddof=1) / 4 for first, second in pairs])
    actual = typical([second.scr - first.scr - norm.ppf(0.995) for first, second in pairs])
    assert actual < 2 * apart < 2 * alone


def test_the_error_of_an_evenly_spaced_sample_ignores_its_trend():
    noise = np.random.default_rng(1).normal(size=4000)
    trend = 20 * np.sin(np.linspace(0, np.pi, 4000))
    assert sum_error(trend + noise).size == pytest.approx(np.sqrt(4000), rel=0.05)
    assert (sum_error(np.eye(9)[4]).size, sum_error(np.eye(9)[4]).freedom) == pytest.approx((1, 4))


@pytest.mark.parametrize("drivers", [0.0, 1.0])
def test_many_drivers_may_be_constant_or_idle(drivers):
    class Crowded(GaussianToy):
        outer_draws = 12

        def describe(self, shocks):
            return super().describe(drivers * shocks)

    estimate = run(Crowded(spread=0, noise=0), budget=20_000)
    assert np.abs([estimate.ci_low, estimate.ci_high]).max() < 1e-6
