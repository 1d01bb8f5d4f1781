"""Quantiles, their errors, and the ordinary and the conservative interval."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, norm
from scipy.stats import t as student

from nestedscr.estimators.base import Target
from nestedscr.estimators.conservative import bracketing_ranks, conservative_interval
from nestedscr.estimators.intervals import Error, combined, interval
from nestedscr.estimators.losses import Losses
from nestedscr.estimators.quantiles import (
    fit_tail,
    noise_bias,
    order_statistic,
    quantile_and_shortfall,
    quantile_rank,
)


def evenly_normal(count):
    return norm.ppf((np.arange(count) + 0.5) / count)


@pytest.mark.parametrize(
    ("level", "count", "rank"),
    [(0.995, 320_000, 318_400), (0.995, 100, 100), (0.995, 300, 299), (0.995, 301, 299), (0.5, 2, 1)],
)
def test_the_rank_rounds_half_up(level, count, rank):
    assert quantile_rank(level, count) == rank


@given(st.integers(1, 20_000), st.floats(0, 1), st.sampled_from(["random", "ties", "periodic"]))
def test_an_order_statistic_is_that_of_the_sorted_values(count, share, kind):
    values = np.random.default_rng(count).normal(size=count)
    if kind == "ties":
        values = values.round()
    elif kind == "periodic":
        values[::64] += 100
    rank = max(round((1 - share**4) * count), 1)
    assert order_statistic(values, rank) == np.sort(values)[rank - 1]


@pytest.mark.parametrize("level", [0.6, 0.995])
def test_the_tail_of_a_lognormal_loss(level):
    losses, score = np.exp(0.5 * evenly_normal(400_000)), norm.ppf(level)
    tail, quantile = fit_tail(losses, level), math.exp(0.5 * score)
    assert tail.quantile == pytest.approx(quantile, rel=1e-4)
    assert tail.shortfall == pytest.approx(math.exp(0.125) * norm.sf(score - 0.5) / (1 - level), rel=1e-3)
    assert tail.density == pytest.approx(norm.pdf(score) / (0.5 * quantile), rel=0.01)
    assert tail.curvature == pytest.approx(0.5, rel=0.05)
    assert quantile_and_shortfall(losses[::-1], level) == pytest.approx((tail.quantile, tail.shortfall))
    assert fit_tail(losses[-380_000:], level, 400_000).density == tail.density


@pytest.mark.parametrize("growth", [0, 1, 4])
def test_the_bias_allows_for_noise_that_grows_with_the_loss(growth):
    """With v(u) = v exp(g (u - z)) and a standard normal loss, -(f v)' / 2f = v (z - g) / 2 at u = z."""
    losses, score = evenly_normal(2_000_000), norm.ppf(0.9999)
    variances = 1e-3 * np.exp(growth * (losses - score) / 4)
    found = noise_bias(fit_tail(losses, 0.9999), losses, variances)
    assert found.bias == pytest.approx(1e-3 * (score - growth / 4) / 2, rel=0.02)


def test_errors_combine_by_satterthwaites_formula():
    error = combined([Error(3, 4), Error(4), Error(0, 1)])
    assert (error.size, error.freedom) == pytest.approx((5, 5**4 / (3**4 / 4)))


def test_the_interval_is_centred_on_the_corrected_scr_and_holds_the_scr():
    half = 2 * student.ppf(0.95, 7)
    assert interval(100, 1, [Error(2, 7)], 0.9) == pytest.approx((99 - half, 99 + half))
    assert interval(100, 10, [Error(2, 7)], 0.9) == pytest.approx((90 - half, 100))


@given(st.sampled_from([0.5, 0.9, 0.995]), st.integers(2, 400_000), st.sampled_from([0.1, 0.02, 1e-4]))
def test_the_bracketing_ranks_are_the_closest_that_hold(level, count, risk):
    def held(low, high):
        return binom.cdf(high - 1, count, level) - binom.cdf(low - 1, count, level)

    low, high = bracketing_ranks(level, count, risk)
    assert low + high == 2 * quantile_rank(level, count)
    assert held(low + 1, high - 1) < 1 - risk <= held(low, high)


@pytest.mark.parametrize("dropped", [0, 9_000])
def test_the_conservative_interval_follows_its_four_steps(dropped):
    random, count = np.random.default_rng(1), 10_000 - dropped
    values, deviations = random.normal(size=count), random.uniform(0.01, 0.2, count)
    freedom = random.choice([9.0, 299.0], count)
    bounds = conservative_interval(
        Losses(values, deviations**2, freedom), Error(0.05, 999), Target(0.995, 0.9), 10_000 * (dropped > 0)
    )
    each = 1 - ((1 - 0.08) / (1 - 0.001) / (1 - 0.04 * (dropped > 0))) ** (1 / count)
    half = student.isf(0.0005, 999) * 0.05 + student.isf(each / 2, freedom) * deviations
    low, high = (rank - dropped - 1 for rank in bracketing_ranks(0.995, 10_000, 0.02))
    assert (bounds.low, bounds.high) == pytest.approx(
        (np.sort(values - half)[low], np.sort(values + half)[high])
    )


def test_too_few_scenarios_leave_the_upper_side_unbounded():
    losses = Losses(evenly_normal(200), np.full(200, 0.01), np.full(200, 99.0))
    bounds = conservative_interval(losses, Error(0.01, 99), Target())
    assert bounds.low < norm.ppf(0.995) and bounds.high is None and not bounds.notes()
