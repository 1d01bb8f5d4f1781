import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.optimize import minimize_scalar
from scipy.stats import norm

from nestedscr.errors import InputError
from nestedscr.estimators.base import Target
from nestedscr.estimators.nested import Nested
from nestedscr.simulation.simulation import Simulation
from tests.cases import BASE, PUT
from tests.estimators.contract import EstimatorContract
from tests.estimators.running import OPTIONS, TARGETS, advised, assert_sound, run
from tests.toys import GaussianToy

SIZES = {"outer": 20_000, "inner": 32, "time_zero": 50_000}


class TestGivenSizes(EstimatorContract):
    estimator = Nested(**SIZES)


class TestJackknife(EstimatorContract):
    estimator = Nested(**SIZES, jackknife=2, antithetic=True, valuation="control_variate")


class TestBudget(EstimatorContract):
    estimator = Nested(budget=700_001, valuation="yearly_controls")


class TestShortestInterval(EstimatorContract):
    estimator = Nested(budget=1_000_000, objective="interval", antithetic=True)


class TestSobol(EstimatorContract):
    estimator = Nested(budget=300_000, sampling="sobol")


def test_the_figures_are_those_of_the_stored_losses():
    estimate, paths = run(Nested(outer=1_100, inner=7, time_zero=101))
    losses = np.sort(estimate.tables["scenarios"]["loss"])
    assert paths == 1_100 * 7 + 101
    assert estimate.scr == losses[1_095 - 1]  # floor(0.995 x 1,100 + 0.5)
    assert estimate.expected_shortfall == pytest.approx((losses[-5:].sum() + losses[-6] / 2) / 5.5)


def test_the_bias_and_the_errors_match_the_toys_closed_forms():
    toy, outer, inner, time_zero = GaussianToy(), 300_000, 9, 10_000
    estimate, _ = run(Nested(outer=outer, inner=inner, time_zero=time_zero))
    spread = np.hypot(toy.spread, toy.noise / np.sqrt(inner))
    outer_error = np.sqrt(0.995 * 0.005 / outer) * spread / norm.pdf(norm.ppf(0.995))
    assert estimate.standard_error == pytest.approx(np.hypot(outer_error, toy.noise / 100), rel=0.06)
    assert estimate.bias == pytest.approx(toy.nested_bias(inner), rel=0.12)
    details = estimate.details
    assert details["expected_shortfall_bias"] == pytest.approx(
        toy.shortfall() * (spread / toy.spread - 1), rel=0.12
    )
    assert details["variances"]["inner"]["direct"] == pytest.approx((150 / 0.95) ** 2, rel=0.01)
    assert any("exceeds the standard error" in text and "jackknife: 2" in text for text in estimate.warnings)


@pytest.mark.parametrize("keys", [{"inner": 1}, {"inner": 2, "antithetic": True}])
def test_one_inner_draw_gives_no_bias_and_no_interval(keys):
    estimate, _ = run(Nested(**SIZES | keys))
    assert estimate.bias is estimate.ci_low is estimate.ci_high is None
    assert estimate.details["conservative_low"] is None
    assert estimate.standard_error > 0
    assert "no inner variance" in estimate.warnings[0]


def test_a_thin_tail_is_warned_of():
    (warning,) = run(Nested(outer=1_000, inner=200, time_zero=1_000))[0].warnings
    assert "only 5 of the 1,000" in warning and "at least 4,000" in warning


@pytest.mark.parametrize("keys", [{"inner": 2}, {"inner": 4}, {"inner": 2, "jackknife": 2}])
def test_where_noise_swamps_the_losses_the_interval_widens_and_the_run_warns(keys):
    estimate, _ = run(Nested(**SIZES | keys), PUT.projection())
    assert estimate.ci_low < PUT.scr < estimate.scr - estimate.bias - 5 * estimate.standard_error
    assert any("only rough" in text for text in estimate.warnings)


@pytest.mark.parametrize(("sections", "sampling"), [(2, "pseudo_random"), (4, "pseudo_random"), (2, "sobol")])
def test_the_jackknife_removes_the_bias_at_the_price_of_noise(sections, sampling):
    toy, sizes = GaussianToy(), {"outer": 100_000, "inner": 8, "time_zero": 200_000, "sampling": sampling}
    plain, jackknifed = run(Nested(**sizes))[0], run(Nested(**sizes, jackknife=sections))[0]
    assert jackknifed.details["plain_scr"] == pytest.approx(plain.scr)
    assert plain.scr - toy.scr() > 7 * plain.standard_error
    assert abs(jackknifed.scr - toy.scr()) < 3.5 * jackknifed.standard_error
    assert jackknifed.standard_error / plain.standard_error > 1.1
    error = jackknifed.details["expected_shortfall_error"]
    assert abs(jackknifed.expected_shortfall - toy.shortfall()) < 3.5 * error


def test_the_jackknife_is_the_formula_on_sections_of_the_paths():
    nested, simulation = (
        Nested(outer=1_000, inner=12, time_zero=100, jackknife=3),
        Simulation(GaussianToy(), 1),
    )
    estimate = run(nested)[0]
    scenarios, plan = simulation.scenarios(1_000, "outer"), nested.plans(simulation).inner
    means = np.array([simulation.value(scenarios, 4, "inner", plan, first).mean for first in (0, 4, 8)])

    def scr(sections):
        return np.sort(estimate.own_funds - 0.95 * (50 + sections.mean(axis=0)))[994]

    fewer = np.mean([scr(np.delete(means, section, axis=0)) for section in range(3)])
    assert estimate.scr == pytest.approx(3 * scr(means) - 2 * fewer)


def test_a_pilot_finds_the_toys_best_sizes_and_counts_against_the_budget():
    toy, budget = GaussianToy(), 30_000_000
    nested, simulation = Nested(budget=budget), Simulation(toy, 1)
    choice = nested.choose(simulation, nested.plans(simulation), Target())
    outer_deviation = np.sqrt(0.995 * 0.005) * toy.spread / norm.pdf(norm.ppf(0.995))

    def least_error(inner):
        return np.hypot(
            (toy.noise + outer_deviation * np.sqrt(inner)) / np.sqrt(budget), toy.nested_bias(inner)
        )

    best, sizes = minimize_scalar(least_error, bounds=(2, 2_000)).fun, choice.sizes
    variance = toy.noise**2 / sizes.time_zero + outer_deviation**2 / sizes.outer
    assert np.sqrt(variance + toy.nested_bias(sizes.inner) ** 2) < 1.06 * best
    assert choice.details["predicted_error"] == pytest.approx(best, rel=0.15)
    assert 0.999 * budget < simulation.paths + sizes.outer * sizes.inner + sizes.time_zero <= budget


def test_each_objective_wins_by_its_own_measure():
    by_error, by_length = (run(Nested(budget=2e6, objective=name))[0] for name in ("mse", "interval"))
    wide, short = (
        one.details["conservative_high"] - one.details["conservative_low"] for one in (by_error, by_length)
    )
    assert short < 0.8 * wide
    assert by_error.standard_error < 0.8 * by_length.standard_error


def test_controls_report_each_valuations_variance():
    estimate, _ = run(Nested(outer=100, inner=2, time_zero=100, valuation={"controls": [[3], [2, 3], [2]]}))
    variances = estimate.details["variances"]["time_zero"]
    shares = {name: variance / 150**2 for name, variance in variances.items()}
    expected = {"direct": 1, "indirect": 5.2, "control_variate": 0.88, "yearly_controls": 0.64}
    assert shares == pytest.approx(expected | {"controls": 0.64}, rel=0.03)


def test_sobol_points_cut_the_bias_on_the_base_case():
    sizes = {"outer": 5_000, "inner": 64, "time_zero": 16_384}
    plain, sobol = (
        run(Nested(**sizes, sampling=one), BASE.projection())[0] for one in ("pseudo_random", "sobol")
    )
    assert sobol.bias < plain.bias / 2
    assert abs(sobol.scr - sobol.bias - BASE.scr) < 3.5 * sobol.standard_error


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "give outer, inner and time_zero, or only a budget"),
        ({"outer": 10, "inner": 2}, "time_zero missing"),
        ({"budget": 1e6, "inner": 2}, "leave out either budget or inner"),
        (SIZES | {"objective": "interval"}, "an objective needs a budget"),
        ({"budget": 9_999}, "too small for a pilot and a run; use at least 10_000"),
        (SIZES | {"inner": 33, "antithetic": True}, "even number of paths, such as 34"),
        (SIZES | {"jackknife": 3}, "use a multiple of 3, such as 33"),
        (SIZES | {"inner": 6, "jackknife": 2, "antithetic": True}, "multiple of 4, such as 8"),
        (SIZES | {"outer": 5e7, "inner": 1e6}, "use at most 19_999 inner paths"),
        (SIZES | {"outer": 5e7, "jackknife": 4}, "at most 25_000_000 scenarios"),
        (SIZES | {"valuation": {"mixed": [4]}}, "no year 4"),
    ],
)
def test_bad_sizes_are_refused_with_a_remedy(keys, message):
    with pytest.raises((InputError, ValidationError), match=message):
        Nested(**keys).check(Target(), 3)


SECTIONS = st.none() | st.integers(2, 7)


@settings(max_examples=60)
@given(st.integers(2, 300), st.integers(1, 23), st.integers(4, 99), SECTIONS, OPTIONS, TARGETS)
def test_any_sizes_run_or_name_sizes_that_do(outer, inner, time_zero, sections, options, target):
    keys = {"outer": outer, "inner": inner, "time_zero": time_zero, "jackknife": sections}
    assert_sound(advised(Nested, **keys, **options), target)


@settings(max_examples=60)
@given(
    st.integers(1, 60_000), st.sampled_from(["mse", "interval"]), SECTIONS | st.just(100), OPTIONS, TARGETS
)
def test_any_budget_is_kept_or_names_one_that_works(budget, objective, sections, options, target):
    assert_sound(advised(Nested, budget=budget, objective=objective, jackknife=sections, **options), target)
