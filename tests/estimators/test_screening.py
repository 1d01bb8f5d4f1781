import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import t as student

from nestedscr.errors import InputError
from nestedscr.estimators.base import Target
from nestedscr.estimators.losses import Losses
from nestedscr.estimators.nested import Nested
from nestedscr.estimators.screening import Screening
from nestedscr.estimators.screening.elimination import Contest, screen
from tests.estimators.contract import EstimatorContract
from tests.estimators.running import OPTIONS, TARGETS, advised, assert_sound, run, true_losses
from tests.toys import GaussianToy, Jump

SIZES = {"outer": 8_000, "first_inner": 64, "time_zero": 40_000, "budget": 1_000_000}


class TestEqual(EstimatorContract):
    estimator = Screening(**SIZES)


class TestByVariance(EstimatorContract):
    estimator = Screening(**SIZES, allocation="variance", antithetic=True, valuation="control_variate")


class TestChosenOuter(EstimatorContract):
    estimator = Screening(budget=1_000_003)


class TestSobol(EstimatorContract):
    estimator = Screening(outer=4_000, budget=400_000, sampling="sobol")


def plain_survivors(losses, variances, freedom, tail, risk):
    """Every pair, by Welch's test as it is written."""
    own, other = variances[:, None], variances[None, :]
    with np.errstate(invalid="ignore"):
        welch = np.nan_to_num(freedom * (own + other) ** 2 / (own**2 + other**2), nan=freedom)
    distinct, places = np.unique(welch, return_inverse=True)
    margins = student.isf(risk, distinct)[places].reshape(welch.shape) * np.sqrt(own + other)
    return (losses[None, :] - losses[:, None] > margins).sum(axis=1) < tail


@st.composite
def contests(draw):
    """Large enough to be halved several times, with ties, zeros and variances of very different sizes."""
    count, random = draw(st.integers(2, 220)), np.random.default_rng(draw(st.integers(0, 2**32)))
    losses = random.normal(size=count).round(draw(st.sampled_from([1, 9])))
    variances = draw(st.sampled_from([1e-4, 1e-2, 0.1])) * np.exp(
        draw(st.sampled_from([0, 0.3, 3])) * random.normal(size=count) + draw(st.integers(-1, 1)) * losses
    )
    variances[random.random(count) < draw(st.sampled_from([0, 0.3, 1]))] = 0
    tail = draw(st.integers(1, max(count // draw(st.sampled_from([1, 10])), 1)))
    freedom, risk = draw(st.sampled_from([1, 4, 15, 149])), draw(st.sampled_from([0.04, 1e-4, 1e-10]))
    return Contest(losses, variances, freedom, tail, risk)


@settings(max_examples=120)
@given(contests())
def test_prescreening_never_changes_the_survivors_of_the_plain_pairwise_test(contest):
    plain, candidates = plain_survivors(**vars(contest)), contest.prescreen()
    assert candidates[plain].all()
    np.testing.assert_array_equal(contest.survivors(candidates), plain)
    np.testing.assert_array_equal(contest.survivors(np.ones_like(candidates)), plain)


def test_the_test_takes_its_ranks_and_risks_from_the_confidence():
    random, count = np.random.default_rng(1), 1_000
    losses, variances = random.normal(size=count), random.integers(1, 40, count) / 2_000
    screened = screen(Losses(losses, variances, np.full(count, 49.0)), Target(0.95, 0.9))
    # Ranks 934 and 966 are the closest around 950 to hold 98% of Binomial(1000, 0.95); 67 rank from 934 up.
    plain = plain_survivors(losses, variances, 49, 67, 0.04 / (67 * 933))
    np.testing.assert_array_equal(screened.survived, plain)
    assert 0 < screened.prescreened < count - plain.sum()


@pytest.fixture(scope="module")
def screened():
    return run(Screening(**SIZES))


def test_the_true_tail_survives_and_the_table_accounts_for_every_path(screened):
    estimate, paths = screened
    table, details = estimate.tables["scenarios"], estimate.details
    kept = table["survived"]
    assert kept[np.argsort(true_losses(estimate, GaussianToy()))[-60:]].all()
    assert details["survivors"] == kept.sum() and details["screened_share"] == 1 - kept.mean() > 0.7
    assert table["paths"].sum() + 40_000 == paths > SIZES["budget"] - kept.sum()
    assert set(table["paths"][~kept]) == {64} and set(table["paths"][kept]) == {64 + details["second_inner"]}
    assert estimate.scr == np.sort(table["loss"][kept])[7_960 - (~kept).sum() - 1]


def test_the_second_stage_forgets_the_first(screened):
    estimate = screened[0]
    table, truth = estimate.tables["scenarios"], true_losses(estimate, GaussianToy())
    first, second = ((table[name] - truth)[table["survived"]] for name in ("first_stage_loss", "loss"))
    assert abs(np.corrcoef(first, second)[0, 1]) < 3.5 / np.sqrt(first.size)


def test_the_conservative_interval_is_shorter_than_nested_simulations(screened):
    ours, theirs = screened[0].details, run(Nested(outer=8_000, inner=120, time_zero=40_000))[0].details
    assert ours["conservative_low"] < GaussianToy().scr() < ours["conservative_high"]
    assert ours["conservative_high"] - ours["conservative_low"] < 0.8 * (
        theirs["conservative_high"] - theirs["conservative_low"]
    )


def test_the_conservative_interval_holds_at_a_jump_in_the_loss():
    details = run(Screening(**SIZES), Jump())[0].details
    assert details["conservative_low"] < Jump().scr() < details["conservative_high"]


def test_allocation_by_variance_follows_the_first_stages_variance():
    equal, uneven = (
        run(Screening(**SIZES | {"first_inner": 32, "budget": 2e6}, allocation=name))[0].tables["scenarios"]
        for name in ("equal", "variance")
    )
    kept = uneven["survived"]
    np.testing.assert_array_equal(kept, equal["survived"])
    # The toy's first-stage variances are chi-squared on 31 degrees of freedom, and steer 90% of the paths.
    second = uneven["paths"][kept] - 32
    assert second.std() / second.mean() == pytest.approx(0.9 * np.sqrt(2 / 31), rel=0.1)


def test_a_first_stage_that_screens_nothing_says_so():
    estimate, _ = run(Screening(outer=20_000, first_inner=6, time_zero=20_000, budget=220_000))
    assert any("Only 0% were screened out, so `nested` does better" in text for text in estimate.warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (SIZES | {"first_inner": 120}, "8,000 x 120 paths leaves too little .* use 60, or a larger budget"),
        (SIZES | {"first_inner": 1}, "at least 2 paths; it screens well with 16"),
        (SIZES | {"first_inner": 63, "antithetic": True}, "such as 64"),
        (SIZES | {"budget": 50_000}, "too small for both stages and time zero; use at least 568_000"),
        ({"budget": 100}, "use at least 3_470"),
    ],
)
def test_bad_sizes_are_refused_with_a_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        Screening(**keys).check(Target(), 3)


@settings(max_examples=80)
@given(
    st.fixed_dictionaries(
        {"budget": st.integers(1, 60_000), "allocation": st.sampled_from(["equal", "variance"])},
        optional={
            "outer": st.integers(2, 2_000),
            "first_inner": st.integers(1, 70),
            "time_zero": st.integers(4, 9_999),
        },
    ),
    OPTIONS,
    TARGETS,
)
def test_any_budget_is_kept_or_names_sizes_that_work(sizes, options, target):
    assert_sound(advised(Screening, **sizes, **options), target)
