"""Intervals for the SCR, the shortfall and thresholds, on smooth losses and on atoms, jumps and islands."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from nestedscr.estimators.added_noise import NoiseResponse
from nestedscr.estimators.base import Target
from nestedscr.estimators.intervals import Error
from nestedscr.estimators.losses import Losses
from nestedscr.estimators.lsmc import LeastSquares
from nestedscr.estimators.lsmc.breaks import broken_trend_scrs
from nestedscr.estimators.mlmc import Mlmc
from nestedscr.estimators.nested import Nested
from nestedscr.estimators.revalued_shortfall import RevaluedShortfall, far_tail_places
from nestedscr.estimators.screening import Screening
from nestedscr.estimators.sequential import Sequential
from tests.estimators.running import OPTIONS, TARGETS, assert_sound, run
from tests.toys import OWN_FUNDS, GaussianToy, Island

METHODS = [
    Nested(budget=1e6),
    Nested(outer=30_000, inner=32, time_zero=50_000, jackknife=2),
    Screening(budget=1e6, outer=10_000),
    Sequential(budget=5e5),
    Mlmc(budget=2e6),
    LeastSquares(outer=20_000, inner=16, time_zero=100_000),
]
every_method = pytest.mark.parametrize("estimator", METHODS, ids=lambda estimator: estimator.method)
NEAR_CERTAINTY = 0.999
"""Tests of single runs use this confidence, so that a right method passes them on nearly any seed."""


@every_method
def test_a_normal_loss_gets_true_and_useful_intervals(estimator):
    toy, thresholds = GaussianToy(), (200.0, -50.0, 1e6)
    estimate, _ = run(estimator, target=Target(confidence=NEAR_CERTAINTY, thresholds=thresholds))
    assert 0.75 < estimate.expected_shortfall_low / toy.shortfall() < 1
    assert 1 < estimate.expected_shortfall_high / toy.shortfall() < 1.25
    assert (
        abs(estimate.own_funds - OWN_FUNDS)
        < 3.5 * estimate.own_funds_standard_error
        < 3.5 * estimate.standard_error
    )
    *within, beyond = estimate.exceedance
    # Sequential stops early on each scenario, so its interval must also allow for an atom that this hides.
    lowest = 0.1 if isinstance(estimator, Sequential) else 0.25
    for one, threshold in zip(within, thresholds, strict=False):
        truth = norm.sf(threshold / toy.spread)
        assert lowest * truth < one.ci_low < truth < one.ci_high < 2 * truth
        assert one.probability == pytest.approx(truth, rel=0.25)
    assert beyond.probability == beyond.ci_low == 0 < beyond.ci_high < 0.003


@every_method
def test_without_risk_a_loss_of_0_is_certain(estimator):
    estimate, _ = run(estimator, GaussianToy(spread=0, noise=0), Target(thresholds=(0.0, 0.001)))
    assert [one.probability for one in estimate.exceedance] == [1, 0]
    assert abs(estimate.expected_shortfall_low) + abs(estimate.expected_shortfall_high) < 1e-6


def test_one_inner_path_gives_a_probability_without_an_interval():
    estimate, _ = run(Nested(outer=1000, inner=1, time_zero=100), target=Target(thresholds=(100.0,)))
    (one,) = estimate.exceedance
    assert one.probability == np.mean(estimate.tables["scenarios"]["loss"] >= 100)
    assert one.ci_low is one.ci_high is estimate.expected_shortfall_low is None


def coverage(bend, threshold, samples=100, size=20_000, noise=0.2):
    """Of the band's three intervals, where the loss is a rising function of a normal score."""
    scores = norm.ppf((np.arange(10**6) + 0.5) / 10**6)
    truths = bend(norm.ppf(0.995)), bend(scores[-5000:]).mean(), np.mean(bend(scores) >= threshold)
    random, target, hits = np.random.default_rng(1), Target(thresholds=(threshold,)), []
    for _ in range(samples):
        values = bend(random.normal(size=size)) + noise * random.normal(size=size)
        response = NoiseResponse.of(Losses(values, np.full(size, noise**2), np.full(size, 30.0)), target)
        band = response.band(Error(0.0))
        (one,) = band.exceedance(target, 1.0)
        found = band.at(0.995), response.shortfall_interval(Error(0.0)), (one.ci_low, one.ci_high)
        hits.append([low <= truth <= high for (low, high), truth in zip(found, truths, strict=True)])
    return np.mean(hits, axis=0)


@pytest.mark.parametrize(
    ("bend", "threshold"),
    [(lambda z: np.minimum(z, 2.0), 1.99), (lambda z: z + 2.0 * (z > 2.6), 3.5), (np.exp, 5.0)],
    ids=["an atom at a cap", "a gap at the quantile", "a heavy tail"],
)
def test_the_band_holds_the_truth_where_the_density_is_not_smooth(bend, threshold):
    # Of 100 samples, a true 95% covers fewer than 87 once in 2,000 tries.
    assert coverage(bend, threshold).min() >= 0.87


class GapAtTheQuantile(GaussianToy):
    def loss(self, shocks):
        smooth = super().loss(shocks)
        return smooth + 300 * (smooth > self.scr())


@pytest.mark.parametrize("estimator", METHODS[:5], ids=lambda estimator: estimator.method)
def test_an_interval_reaches_across_a_gap_in_the_losses(estimator):
    toy = GapAtTheQuantile(noise=50)
    estimate, _ = run(estimator, toy, Target(confidence=NEAR_CERTAINTY))
    assert estimate.ci_low < toy.scr() + 15 < toy.scr() + 285 < estimate.ci_high


def test_lsmc_finds_large_losses_far_from_its_proxys_tail():
    estimate, _ = run(LeastSquares(outer=20_000, inner=8, time_zero=200_000), Island())
    assert estimate.ci_low < Island().scr() < estimate.ci_high
    assert np.count_nonzero(estimate.tables["suspects"]["loss"] > 400) >= 3
    assert any(one.code == "poor_proxy" and "misses large losses" in one for one in estimate.warnings)


def test_a_kink_in_the_proxys_error_gives_a_second_opinion_and_a_parabola_none():
    offsets, noise = 0.8 * np.linspace(-1, 1, 60) ** 3, np.random.default_rng(1).normal(0, 0.01, 60)
    assert not broken_trend_scrs(10.0, 10.0, offsets, offsets**2 + noise)
    gaps = 3 * np.abs(offsets) + noise
    smeared = 10 + np.polyfit(offsets, gaps, 2)[-1]
    opinions = [scr for scr, _ in broken_trend_scrs(10.0, smeared, offsets, gaps)]
    assert min(opinions) == pytest.approx(10, abs=0.09)
    assert smeared > 10.2


def test_revaluing_mends_the_shortfall_of_a_proxy_that_explodes():
    true = norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    proxy = true + 20 * np.maximum(true - 3, 0) ** 2
    places = far_tail_places(proxy, 0.995, 30)
    found = RevaluedShortfall.of(proxy, 0.995, norm.ppf(0.995), proxy[places], true[places], None)
    truth = norm.pdf(norm.ppf(0.995)) / 0.005
    assert proxy[-1000:].mean() > truth + 0.5
    assert (found.low, found.high) == pytest.approx((truth, truth), abs=0.02)


@settings(max_examples=15)
@given(st.integers(20, 300), st.sampled_from([100, 4096]), OPTIONS, TARGETS)
def test_the_least_lsmc_runs_give_sound_intervals(outer, fresh, options, target):
    assert_sound(LeastSquares(outer=outer, time_zero=64, fresh_outer=fresh, **options), target)


@settings(max_examples=10)
@given(st.sampled_from(["geometric", "antithetic", "adaptive"]), OPTIONS, st.sampled_from([0.5, 0.995]))
def test_the_least_mlmc_runs_give_sound_intervals(variant, options, level):
    assert_sound(Mlmc(budget=50_000, variant=variant, **options), Target(level, 0.95, (0.0, 250.0, 1e18)))
