import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nestedscr.errors import InputError
from nestedscr.estimators.base import Target
from nestedscr.estimators.nested import Nested
from nestedscr.estimators.quantiles import fit_tail
from nestedscr.estimators.sequential import Sequential
from nestedscr.estimators.sequential.denoising import denoise
from nestedscr.estimators.sequential.rounds import least_margins
from tests.estimators.contract import EstimatorContract
from tests.estimators.running import OPTIONS, TARGETS, advised, assert_sound, run, true_losses
from tests.toys import OWN_FUNDS, GaussianToy, Kink

SIZES = {"outer": 40_000, "time_zero": 40_000, "budget": 680_000}


class TestGivenSizes(EstimatorContract):
    estimator = Sequential(**SIZES)


class TestChosenSizes(EstimatorContract):
    estimator = Sequential(budget=500_001, antithetic=True, valuation="yearly_controls")


class TestSobol(EstimatorContract):
    estimator = Sequential(outer=10_000, budget=300_000, sampling="sobol")


@pytest.fixture(scope="module")
def outcome():
    return run(Sequential(**SIZES))


def test_paths_go_to_the_scenarios_near_the_quantile_and_all_are_accounted_for(outcome):
    estimate, paths = outcome
    table, distance = (
        estimate.tables["scenarios"],
        np.abs(true_losses(estimate, GaussianToy()) - estimate.scr),
    )
    # The rule evens out paths x distance, up to the factor 2 of a doubling.
    margins = table["paths"] * distance
    near, far = (np.median(margins[np.abs(distance / one - 1) < 0.2]) for one in (30, 240))
    assert 0.5 < near / far < 2
    assert table["paths"].sum() + 40_000 == paths > 0.999 * SIZES["budget"]
    assert (
        estimate.tables["rounds"]["paths"].sum() + 40_000 * estimate.details["first_inner"] + 40_000 == paths
    )


def test_the_same_paths_leave_far_less_bias_than_in_nested_simulation(outcome):
    """Both see the same scenarios, so their true quantile is known."""
    ours, theirs = outcome[0], run(Nested(outer=40_000, inner=16, time_zero=40_000))[0]
    truth = fit_tail(true_losses(ours, GaussianToy()) + ours.own_funds - OWN_FUNDS, 0.995)
    assert abs(ours.scr - truth.quantile) < (theirs.scr - truth.quantile) / 5
    assert abs(ours.expected_shortfall - truth.shortfall) < ours.details["expected_shortfall_error"]
    assert ours.details["plain_expected_shortfall"] > truth.shortfall + 10


def test_denoising_recovers_the_true_tail_from_uneven_noise():
    random = np.random.default_rng(1)
    true, variances = random.normal(size=200_000), random.choice([0.01, 0.5], 200_000)
    noisy = true + np.sqrt(variances) * random.normal(size=true.size)
    plain, exact = fit_tail(noisy, 0.99), fit_tail(true, 0.99)
    found = denoise(plain, noisy, variances)
    assert plain.quantile - exact.quantile > 25 * exact.standard_error
    assert abs(found.quantile - exact.quantile) < 3.5 * exact.standard_error
    assert abs(found.shortfall - exact.shortfall) < 3.5 * exact.standard_error
    assert found.slope == pytest.approx(1, rel=0.06)


def test_a_run_that_has_not_settled_widens_its_interval():
    """At a kink the normal prior gets even the sign of the bias wrong."""
    estimate, _ = run(Sequential(outer=100_000, time_zero=100_000, budget=800_000), Kink())
    assert estimate.ci_low < Kink().scr() < estimate.scr - estimate.bias - 1.96 * estimate.standard_error


def test_without_inner_noise_the_rounds_stop_at_once():
    estimate, paths = run(Sequential(**SIZES), GaussianToy(noise=0))
    assert (estimate.details["rounds"], estimate.bias, paths) == (0, 0, 40_000 + 2 * 40_000)


@given(st.lists(st.tuples(st.floats(1, 1e15), st.integers(1, 64)), max_size=50), st.integers(0, 800))
def test_a_round_takes_the_least_margins_that_it_can_pay_for(scenarios, draws):
    margins, costs = np.array(scenarios, np.float64).reshape(-1, 2).T.copy()
    chosen = least_margins(margins, costs, float(draws), 32.0)
    passed_over = np.setdiff1d(np.flatnonzero(costs <= 32), chosen)
    assert costs[chosen].sum() <= draws and (costs[chosen] <= 32).all()
    if passed_over.size:
        assert margins[chosen].max(initial=1) <= 1.016 * margins[passed_over].min()
        assert costs[chosen].sum() + costs[passed_over].max() > draws


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (SIZES | {"budget": 100_000}, "every scenario 4 paths.* use at least 200_000"),
        (SIZES | {"time_zero": 101, "antithetic": True}, "such as 102"),
        ({"budget": 5_000}, "use at least 10_000"),
    ],
)
def test_bad_sizes_are_refused_with_a_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        Sequential(**keys).check(Target(), 3)


@settings(max_examples=60)
@given(
    st.fixed_dictionaries(
        {"budget": st.integers(1, 60_000)},
        optional={"outer": st.integers(2, 3_000), "time_zero": st.integers(4, 20_000)},
    ),
    OPTIONS,
    TARGETS,
)
def test_any_budget_is_kept_or_names_one_that_works(sizes, options, target):
    assert_sound(advised(Sequential, **sizes, **options), target)
