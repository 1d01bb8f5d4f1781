import numba
import numpy as np
from scipy.special import ndtri

from nestedscr.numerics.vector_maths import cos_sin32, exponential, log32, normal_quantile32

ENDS = np.arange(1000)
WORDS = np.concatenate([np.arange(0, 2**32, 4099), ENDS, 2**31 - 500 + ENDS, 2**32 - 1 - ENDS]).astype(
    np.uint32
)


@numba.njit
def each(function, values):
    return [function(value) for value in values]


def test_exp_matches_numpy_over_its_whole_range():
    x = np.concatenate([np.linspace(-708, 709.4, 1_000_001), np.linspace(-1, 1, 100_001)])
    np.testing.assert_allclose(exponential(x), np.exp(x), rtol=1e-14)


def test_exp_overflows_underflows_and_keeps_nan():
    x = np.array([0, -750, -1e300, -np.inf, 710, 1e300, np.inf, np.nan] * 8)
    np.testing.assert_array_equal(exponential(x), [1, 0, 0, 0, np.inf, np.inf, np.inf, np.nan] * 8)


def test_log_matches_numpy_for_every_size_of_float():
    x = np.concatenate([np.geomspace(1.2e-38, 3e38, 500_000), np.linspace(0.5, 1.5, 500_001)]).astype(
        np.float32
    )
    np.testing.assert_allclose(each(log32, x), np.log(x.astype(float)), rtol=4e-7)


def test_cos_and_sin_cover_the_circle():
    cos, sin = np.array(each(cos_sin32, WORDS)).T
    angle = (WORDS | 1).astype(np.int32) * np.pi / 2**32
    np.testing.assert_allclose(cos, np.cos(angle) * np.where(WORDS & 1, -1, 1), atol=4e-7)
    np.testing.assert_allclose(sin, np.sin(angle), atol=4e-7)


def test_the_normal_quantile_matches_scipy_into_both_tails():
    np.testing.assert_allclose(
        each(normal_quantile32, WORDS), ndtri((WORDS + 0.5) / 2**32), rtol=1e-6, atol=1e-7
    )
